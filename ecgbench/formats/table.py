"""The formats, and which of them a file is in."""

from collections.abc import Iterable
from pathlib import Path

from ecgbench.core.errors import InputError
from ecgbench.formats.arrays import MATLAB, NUMPY
from ecgbench.formats.dicom import DICOM
from ecgbench.formats.edf import BDF, EDF
from ecgbench.formats.lvm import LVM
from ecgbench.formats.protocol import Format
from ecgbench.formats.scp import SCP
from ecgbench.formats.tdms import TDMS
from ecgbench.formats.text import CSV, TEXT, is_text
from ecgbench.formats.wav import WAV
from ecgbench.formats.wfdb import WFDB
from ecgbench.formats.wfdb.header import header_path
from ecgbench.formats.xlsx import XLSX
from ecgbench.formats.xml import XML

FORMATS = (
    *(WFDB, EDF, BDF, CSV, TEXT, WAV, DICOM, SCP, XML),
    *(NUMPY, MATLAB, XLSX, LVM, TDMS),
)

_HEAD_BYTES = 8192
_NOT_READ = {
    b"%PDF": "a PDF document. Export the samples from the device, not its printout",
    b"\x89PNG": "a picture. Export the samples from the device, not its printout",
    b"\xff\xd8\xff": "a picture. Export the samples from the device, not its printout",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Office file. Save it as .xlsx or CSV",
    b"PK\x03\x04": "an archive or an OpenDocument file. Unpack it, or save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed by gzip. Unpack it",
    b"\x89HDF": "an HDF5 file. Export the samples as .npy, .mat or CSV",
}


def by_suffix(path: Path) -> Format | None:
    """The format that a file's extension names, in any letter case."""
    return next((each for each in FORMATS if path.suffix.lower() in each.suffixes), None)


def listed(formats: Iterable[Format]) -> str:
    """These formats and their extensions, for a message."""
    return ", ".join(f"{' or '.join(each.suffixes)} ({each.name})" for each in formats)


def format_of(path: Path) -> Format:
    """The format that a file's first bytes show, or else the one that its extension names."""
    named = by_suffix(path)
    if header_path(path).is_file() and (named in (None, WFDB, MATLAB) or not path.is_file()):
        return WFDB
    head = _head(path, named)
    if shown := next((each for each in FORMATS if each.recognises(head)), None):
        return shown
    if named is WFDB and (path.suffix.lower() == ".hea" or not is_text(head)):
        return WFDB
    if what := next((what for mark, what in _NOT_READ.items() if head.startswith(mark)), None):
        raise InputError(f"{path} is {what}.")
    if named not in (None, WFDB):
        return named or TEXT
    if is_text(head):
        return TEXT
    raise InputError(f"{path}: the format is not known. Allowed: {listed(FORMATS)}.")


def _head(path: Path, named: Format | None) -> bytes:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a file in it.")
    if not path.exists():
        as_record = "" if named else f", and no WFDB header {header_path(path).name}"
        raise InputError(f"There is no file {path}{as_record}.")
    if not path.stat().st_size:
        raise InputError(f"{path} is empty.")
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)
