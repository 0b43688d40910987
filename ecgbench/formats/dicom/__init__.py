"""DICOM waveforms, through pydicom."""

from ecgbench.formats.dicom.reader import is_dicom, read_dicom
from ecgbench.formats.dicom.writer import write_dicom
from ecgbench.formats.protocol import Format

DICOM = Format("DICOM", (".dcm",), read_dicom, write_dicom, is_dicom)
