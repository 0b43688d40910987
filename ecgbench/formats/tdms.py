"""National Instruments' TDMS files, through npTDMS."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ecgbench.core.errors import InputError
from ecgbench.formats.columns import Columns, contents_of
from ecgbench.formats.faults import decoding
from ecgbench.formats.limits import check_channels, check_size
from ecgbench.formats.protocol import Contents, Format, Request
from ecgbench.formats.titles import Title, title_of
from ecgbench.formats.traces import Trace, assemble
from ecgbench.formats.units import per_second, rate_of_period

_WHAT = "a TDMS file"


def read_tdms(request: Request) -> Contents:
    """Read the waveforms of all groups; or, if there are none, the channels as a table."""
    from nptdms import TdmsFile

    path = request.path
    with (
        path.open("rb") as file,
        _complaints() as complaints,
        decoding(path, _WHAT, discreet=True),
    ):
        tdms = TdmsFile.open(_Bounded(file, path.stat().st_size))
        traces = [_trace(channel) for channel in _numeric_channels(path, tdms)]
        is_whole = not tdms.file_status.incomplete_final_segment
    if complaints or not is_whole:
        raise InputError(
            f"{path} is cut short, or has a scale that cannot be applied. "
            "Open it in LabVIEW and save it again, with scaled data."
        )
    if waveforms := [
        trace for trace in traces if trace.fs and not Title(trace.name, trace.unit).is_time
    ]:
        return assemble(waveforms, request)
    if len({len(trace.values) for trace in traces}) != 1:
        raise InputError(f"{path} must hold waveforms, or channels of numbers of one length.")
    titles = [Title(trace.name, trace.unit) for trace in traces]
    return contents_of(Columns(titles, np.column_stack([t.values for t in traces])), request)


def _numeric_channels(path: Path, tdms: Any) -> list[Any]:
    channels = [
        channel
        for group in tdms.groups()
        for channel in group.channels()
        if len(channel) and channel.dtype.kind in "iuf"
    ]
    check_channels(path, len(channels))
    claimed = sum(map(len, channels))
    if claimed > 8 * path.stat().st_size:
        raise InputError(f"{path} is cut short: it claims {claimed:,} values.")
    check_size(path, claimed, 1)
    return channels


def _trace(channel: Any) -> Trace:
    """With a rate of 0 if it has none. LabVIEW gives an array without timing a step of 1."""
    properties, title = channel.properties, title_of(channel.name)
    unit = properties.get("unit_string") or properties.get("NI_UnitDescription") or title.unit
    count = per_second(str(properties.get("wf_xunit_string") or "s"))
    step = float(properties.get("wf_increment", 1))
    fs = rate_of_period(step / count, 0) if count and (step != 1 or count != 1) else 0.0
    start_s = float(properties.get("wf_start_offset", 0)) / (count or 1)
    if (started := properties.get("wf_start_time")) is not None:
        start_s += float((started - np.datetime64("2020-01-01")) / np.timedelta64(1, "s"))
    return Trace(title.name, str(unit), fs, np.asarray(channel[:], dtype=np.float64), start_s)


class _Bounded:
    """A file that never takes memory for more than it holds."""

    def __init__(self, file: BinaryIO, size: int) -> None:
        self._file, self._size = file, size

    def read(self, size: int = -1) -> bytes:
        return self._file.read(min(size, self._size))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)


@contextmanager
def _complaints() -> Iterator[list[str]]:
    """npTDMS logs what it cannot read or scale, and then carries on without it."""
    said: list[str] = []

    def note(record: logging.LogRecord) -> bool:
        said.extend([record.name] * (record.levelno >= logging.WARNING))
        return False

    names = [name for name in logging.root.manager.loggerDict if name.startswith("nptdms")]
    for name in names:
        logging.getLogger(name).addFilter(note)
    try:
        yield said
    finally:
        for name in names:
            logging.getLogger(name).removeFilter(note)


TDMS = Format("TDMS", (".tdms",), read_tdms, recognises=lambda head: head.startswith(b"TDSm"))
