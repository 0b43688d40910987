"""The formats, by extension."""

from collections.abc import Iterable
from pathlib import Path

from ecgbench.formats.csv import CSV
from ecgbench.formats.edf import EDF
from ecgbench.formats.protocol import Format
from ecgbench.formats.wav import WAV
from ecgbench.formats.wfdb import WFDB

FORMATS = (WFDB, EDF, CSV, WAV)


def by_suffix(path: Path) -> Format | None:
    """The format that a file's extension names, in any letter case."""
    return next((each for each in FORMATS if path.suffix.lower() in each.suffixes), None)


def listed(formats: Iterable[Format]) -> str:
    """These formats and their extensions, for a message."""
    return ", ".join(f"{' or '.join(each.suffixes)} ({each.name})" for each in formats)
