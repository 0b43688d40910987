"""The formats, by extension."""

from pathlib import Path

from ecgbench.formats.protocol import Format
from ecgbench.formats.wfdb import WFDB

FORMATS = (WFDB,)


def by_suffix(path: Path) -> Format | None:
    """The format that a file's extension names, in any letter case."""
    return next((each for each in FORMATS if path.suffix.lower() in each.suffixes), None)
