"""Finding records on disk, and the files that belong to each."""

import os
from pathlib import Path

from ecgbench.core.errors import InputError
from ecgbench.formats.wfdb.header import read_header

RECORD_EXTENSIONS = (".hea", ".edf", ".csv", ".wav")


def find_record(path: Path) -> Path | None:
    """The file that stands for a record, given any of its files or its name alone."""
    exists = os.path.isfile  # unlike Path's, it never raises
    if not path.name:
        return None
    if exists(path) and _is_signal(path):
        return path
    stems = [path.name, path.stem] if exists(path) else [path.name]
    for stem in stems:
        for extension in RECORD_EXTENSIONS:
            if exists(record := path.with_name(stem + extension)):
                return record
    return None


def records_in(folder: Path) -> list[Path]:
    """The records directly in a folder."""
    try:
        files = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"Cannot read the folder {folder}: {error.strerror}.") from error
    return [file for file in files if _is_signal(file) and not file.name.startswith(".")]


def _is_signal(path: Path) -> bool:
    return path.suffix.casefold() in RECORD_EXTENSIONS


def has_marks(record: Path) -> bool:
    return record.with_suffix(".atr").is_file()


def files_of(record: Path) -> list[Path]:
    return [record, *read_header(record).signal_files, record.with_suffix(".atr")]
