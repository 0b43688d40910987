"""Finding records on disk, and the files that belong to each."""

import os
import re
from pathlib import Path

from ecgbench.core.errors import InputError
from ecgbench.core.leads import STANDARD_LEADS
from ecgbench.formats.companions import companion_paths
from ecgbench.formats.wfdb.annotations import REFERENCE_SUFFIX
from ecgbench.formats.wfdb.header import read_header

HEADER_SUFFIX = ".hea"
RECORD_SUFFIXES = (HEADER_SUFFIX, ".edf", ".csv", ".wav", ".dcm")
CHOSEN_BEATS_SUFFIX = ".q1c"
"""The QT Database's file of boundaries, for chosen beats."""

# Unlike the methods of Path, these say no to a name that is too long rather than raise.
is_file, is_folder = os.path.isfile, os.path.isdir


def find_record(path: Path) -> Path | None:
    """The file that stands for a record, given any of its files or its name alone."""
    if not path.name:
        return None
    candidates = [path.with_name(path.name + suffix) for suffix in RECORD_SUFFIXES]
    if is_file(path):
        candidates = [_signal_beside(path) or path, *candidates, path.with_suffix(HEADER_SUFFIX)]
    return next((file for file in candidates if _has_record_suffix(file) and is_file(file)), None)


def records_in(folder: Path) -> list[Path]:
    """The records directly in a folder. A CSV file without truth is taken for some other table."""
    try:
        files = sorted(folder.iterdir(), key=_by_number)
    except OSError as error:
        raise InputError(f"Cannot read the folder {folder}: {error.strerror}.") from error
    return [
        file
        for file in files
        if _has_record_suffix(file)
        and not file.name.startswith(".")
        and (file.suffix.casefold() != ".csv" or has_truth(file))
    ]


def has_truth(record: Path) -> bool:
    """Whether there is a file of truth or of reference annotations; it may yet be unusable."""
    return is_file(companion_paths(record).beats) or (
        _is_wfdb(record) and is_file(record.with_suffix(REFERENCE_SUFFIX))
    )


def lead_files(record: Path) -> dict[str, Path]:
    """LUDB's annotation files, one for each lead: 1.ii, or 1.atr_ii in its first release."""
    files = (
        (lead, record.with_suffix(f".{prefix}{lead.lower()}"))
        for prefix in ("atr_", "")
        for lead in STANDARD_LEADS
    )
    return {lead: file for lead, file in files if _is_wfdb(record) and is_file(file)}


def chosen_beats_file(record: Path) -> Path | None:
    file = record.with_suffix(CHOSEN_BEATS_SUFFIX)
    return file if _is_wfdb(record) and is_file(file) else None


def has_marks(record: Path) -> bool:
    """Whether any reference says where the beats are."""
    return has_truth(record) or bool(chosen_beats_file(record) or lead_files(record))


def files_of(record: Path) -> list[Path]:
    """The signal's files and those of its reference."""
    files = [record]
    if _is_wfdb(record):
        files += [*read_header(record).signal_files, record.with_suffix(REFERENCE_SUFFIX)]
    return list(filter(is_file, [*files, *companion_paths(record)]))


def _by_number(path: Path) -> tuple[str, str]:
    """Puts record 9 before 10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), path.name), path.name


def _is_wfdb(record: Path) -> bool:
    return record.suffix.casefold() == HEADER_SUFFIX


def _has_record_suffix(path: Path) -> bool:
    return path.suffix.casefold() in RECORD_SUFFIXES


def _signal_beside(path: Path) -> Path | None:
    """The signal whose truth this file holds, as a.edf for a.edf.truth.csv."""
    signal = path.with_name(path.name.rsplit(".", 2)[0] or path.name)
    return signal if path in companion_paths(signal) else None
