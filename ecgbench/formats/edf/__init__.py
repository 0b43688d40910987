"""EDF and EDF+ files."""

from ecgbench.formats.edf.reader import read_edf
from ecgbench.formats.edf.writer import write_edf
from ecgbench.formats.protocol import Format

EDF = Format("EDF", (".edf",), read_edf, write_edf)
