"""EDF and EDF+ files, and their 24-bit form BDF."""

from ecgbench.formats.edf.header import is_bdf, is_edf
from ecgbench.formats.edf.reader import read_edf
from ecgbench.formats.edf.writer import write_edf
from ecgbench.formats.protocol import Format

EDF = Format("EDF", (".edf",), read_edf, write_edf, is_edf)
BDF = Format("BDF", (".bdf",), read_edf, recognises=is_bdf)
