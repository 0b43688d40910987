"""Read a WFDB annotation file as Annotations."""

import re
from pathlib import Path

import pandas as pd

from ecgbench.core.annotations import EPISODE_COLUMNS, Annotations
from ecgbench.core.errors import InputError
from ecgbench.core.files import PathLike
from ecgbench.formats.digests import digest
from ecgbench.formats.faults import checked_path, opening, warn
from ecgbench.formats.wfdb.header import Header, header_path, read_header
from ecgbench.formats.wfdb.marks import Marks, read_marks
from ecgbench.formats.wfdb.rhythms import episodes_of
from ecgbench.formats.wfdb.st_episodes import st_episodes_of
from ecgbench.formats.wfdb.waves import waves_of

REFERENCE_SUFFIX = ".atr"
_OVERHANG_S = 1.0  # excerpts of longer records often keep a mark just past their end


def read_annotations(record_path: PathLike, extension: str) -> Annotations:
    """Read the WFDB annotation file of a record that has this extension, such as "atr".

    Times follow the file's own time resolution, or else the rate in the record's header.
    `[` to `]` is an episode of "ventricular-fibrillation", and a shutdown one of "unreadable".
    The European ST-T Database's marks give "st-elevation" and "st-depression", with `extremum_s`.
    """
    if not isinstance(extension, str) or not re.fullmatch(r"\.?[-\w]+", extension):
        raise InputError(f"The annotation extension is {extension!r}; give one such as 'atr'.")
    record = header_path(checked_path(record_path))
    path = record.with_suffix(f".{extension.removeprefix('.')}")
    with opening(path):
        marks = read_marks(path)
        header = read_header(record) if record.is_file() else None
        if header and _is_stale(marks, header):
            raise InputError(f"{_stale_message(path, record)} Write the record again.")
        fs = header.fs if header else None
        return _annotations(path, marks, fs, _duration_s(header))


def read_reference(record: Path, frame_rate: float, duration_s: float) -> Annotations | None:
    """The `.atr` beside a header, if there is one and it belongs to the signal."""
    path = record.with_suffix(REFERENCE_SUFFIX)
    if not path.is_file():
        return None
    marks = read_marks(path)
    if _is_stale(marks, read_header(record)):
        warn(f"{_stale_message(path, record)} It is not used.")
        return None
    return _annotations(path, marks, frame_rate, duration_s)


def _annotations(
    path: Path, marks: Marks, frame_rate: float | None, duration_s: float | None
) -> Annotations:
    resolution_hz = marks.resolution_hz or frame_rate
    if resolution_hz is None:
        raise InputError(
            f"{path} has no time resolution of its own, so it needs a header "
            f"{path.with_suffix('.hea').name} that states the sampling rate."
        )
    past_last_s = (int(marks.ticks.max(initial=0)) + 1) / resolution_hz
    if duration_s is not None and past_last_s > duration_s + _OVERHANG_S:
        warn(
            f"{path} has marks up to {past_last_s:.1f} s, but the record ends at "
            f"{duration_s:.1f} s. Check that the two belong together."
        )
    beats, p_waves = waves_of(marks, resolution_hz)
    end_s = duration_s or past_last_s
    episodes = pd.DataFrame(episodes_of(marks, resolution_hz, end_s), columns=list(EPISODE_COLUMNS))
    if len(shifts := st_episodes_of(marks, resolution_hz, end_s)):
        both = pd.concat([episodes, shifts]) if len(episodes) else shifts
        episodes = both.sort_values("start_s", kind="stable")
    return Annotations(beats, p_waves=p_waves, episodes=episodes)


def _duration_s(header: Header | None) -> float | None:
    if header is None or header.fs is None:
        return None
    held = (header.frames_in(file) for file in header.signal_files if file.is_file())
    frames = header.length or next(held, None)
    return frames / header.fs if frames else None


def _is_stale(marks: Marks, header: Header) -> bool:
    files = (header.path, *header.signal_files)
    if marks.signal_digest is None or not all(file.is_file() for file in files):
        return False
    return marks.signal_digest != digest(files)


def _stale_message(path: Path, record: Path) -> str:
    return f"{path} was written for another signal than the one now in {record.name}."
