"""How much a file may hold or claim. Each limit is checked before memory is taken for it."""

import zipfile
from pathlib import Path

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.core.errors import InputError

MAX_VALUES = 4_000_000_000
"""Samples times leads in one read: above a week of 12 leads at 500 Hz."""
MAX_CHANNELS = 1024
MAX_DEPTH = 64
"""Of XML elements and MATLAB structures."""
MAX_INFLATION = 100
"""Of what is compressed, or is filled in as gaps, once it is larger than `SMALL_BYTES`."""
SMALL_BYTES = 100_000_000
MAX_ARCHIVE_MEMBERS = 10_000


def empty_signal(path: Path, n_samples: int, n_leads: int) -> Floats:
    """Room for the samples of a file."""
    check_size(path, n_samples, n_leads)
    return np.empty((n_samples, n_leads))


def signal_of_gaps(path: Path, n_samples: int, n_leads: int, *, n_stored: int) -> Floats:
    """NaN, to be filled with `n_stored` values. A wrong time must not take all the memory."""
    if n_samples * n_leads * 8 > max(SMALL_BYTES, MAX_INFLATION * n_stored * 8):
        raise InputError(
            f"{path}: its times jump so far that over {1 - 1 / MAX_INFLATION:.0%} of the recording "
            "would be gaps. Correct the times, or save each part as a file of its own."
        )
    signal = empty_signal(path, n_samples, n_leads)
    signal.fill(np.nan)
    return signal


def check_size(path: Path, n_samples: int, n_leads: int) -> None:
    """Refuse a file with no samples, or with more than can be read."""
    if n_samples < 1:
        raise InputError(f"{path} holds no samples.")
    if n_samples * n_leads > MAX_VALUES:
        raise InputError(
            f"{path} holds {n_samples:,} samples of {n_leads} leads; "
            f"at most {MAX_VALUES:,} values can be read at once."
        )


def check_channels(path: Path, count: int) -> None:
    if count > MAX_CHANNELS:
        raise InputError(
            f"{path} has {count:,} channels; at most {MAX_CHANNELS:,} can be read. "
            "A table needs a row for each sample, and a column for each lead."
        )


def check_inflation(path: Path, unpacked_bytes: int) -> None:
    """Refuse a compressed file that unpacks to far more than any signal would."""
    size = path.stat().st_size
    if unpacked_bytes > max(SMALL_BYTES, MAX_INFLATION * size):
        raise InputError(
            f"{path} has {size:,} bytes and unpacks to {unpacked_bytes:,}, over {MAX_INFLATION} "
            "times as many. If it is a real recording, save it without compression or as CSV."
        )


def check_archive(path: Path, archive: zipfile.ZipFile) -> None:
    """zipfile never unpacks more than the directory announces, so that is what counts."""
    members = archive.infolist()
    if len(members) > MAX_ARCHIVE_MEMBERS:
        raise InputError(f"{path} has more than {MAX_ARCHIVE_MEMBERS:,} parts.")
    if any(
        each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for each in members
    ):
        raise InputError(f"{path} is packed by an unusual method. Save it again.")
    check_inflation(path, sum(member.file_size for member in members))
