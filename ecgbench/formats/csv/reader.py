"""Read a signal from CSV."""

import re

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.core.errors import InputError
from ecgbench.core.leads import KNOWN_LEADS, canonical_lead
from ecgbench.formats.cells import unguarded
from ecgbench.formats.channels import Channel, select
from ecgbench.formats.csv.clock import rate_from_times
from ecgbench.formats.csv.rows import Rows, read_rows
from ecgbench.formats.protocol import Contents, Request
from ecgbench.formats.units import unit_in_mv

_TIME_NAMES = ("time", "t")
_PER_SECOND = {"s": 1, "ms": 1000}
_BRACKETED_UNIT = re.compile(r"(.*)[(\[]([^()\[\]]*)[)\]]")
_TRAILING_UNIT = re.compile(r"(?:(.*)[_ ])?([^_ ]+)")


def read_csv(request: Request) -> Contents:
    """Read columns such as `time_s` and `II_mV`, or one bare column of numbers."""
    rows = read_rows(request.path)
    columns = [_name_and_unit(title) for title in rows.titles or [""]]
    clock = _clock_column(request, columns)
    if clock is None:
        _check_without_clock(request, rows, columns)
        fs = request.rate(None)
    else:
        fs = rate_from_times(
            rows.values[:, clock] / _PER_SECOND[columns[clock][1].lower()], request
        )
    others = [
        index
        for index, column in enumerate(columns)
        if index != clock and (any(column) or not np.isnan(rows.values[:, index]).all())
    ]
    chosen = select([Channel(*columns[index], fs) for index in others], request)
    kept = [others[index] for index in chosen.indices]
    for index in kept:
        if not columns[index][1]:
            _refuse_counter(request, rows, index)
    signal = rows.values.take(kept, axis=1)
    signal *= chosen.units_mv
    return Contents(signal, fs, chosen.leads, (request.path,))


def _name_and_unit(cell: str) -> tuple[str, str]:
    title = unguarded(cell)
    if bracketed := _BRACKETED_UNIT.fullmatch(title):
        return bracketed[1].strip(), bracketed[2].strip()
    if trailing := _TRAILING_UNIT.fullmatch(title):
        name, unit = (trailing[1] or "").strip(), trailing[2]
        # In `ECG_V` the V may be the chest lead of a monitor; in `II_V` it can only be volts.
        may_be_lead = unit.upper() == "V" and canonical_lead(name) not in KNOWN_LEADS
        if _is_clock(name, unit) or (unit_in_mv(unit) and not may_be_lead):
            return name, unit
    return title, ""


def _is_clock(name: str, unit: str) -> bool:
    return name.lower() in _TIME_NAMES and unit.lower() in _PER_SECOND


def _clock_column(request: Request, columns: list[tuple[str, str]]) -> int | None:
    clocks = [index for index, column in enumerate(columns) if _is_clock(*column)]
    if len(clocks) > 1:
        raise InputError(f"{request.path} has {len(clocks)} time columns. Keep one.")
    return clocks[0] if clocks else None


def _check_without_clock(request: Request, rows: Rows, columns: list[tuple[str, str]]) -> None:
    if rows.first_blank_line:
        raise InputError(
            f"{request.path}, line {rows.first_blank_line}: it is empty, and with no time column "
            "it may or may not be a sample. Delete it, or write NaN for a gap."
        )
    for index, (_, unit) in enumerate(columns):
        if not unit_in_mv(unit):
            _refuse_counter(request, rows, index)


def _refuse_counter(request: Request, rows: Rows, index: int) -> None:
    if _rises(rows.values[:, index]):
        title = repr(rows.titles[index]) if rows.titles else index + 1
        raise InputError(
            f"{request.path}: column {title} rises like a clock, so it is not a lead. "
            "Name it time_s or time_ms, or delete it."
        )


def _rises(values: Floats) -> bool:
    """A clock may wrap or stall now and then, but an ECG falls about as often as it rises."""
    steps = np.diff(values[np.isfinite(values)])
    rises = np.count_nonzero(steps > 0)
    return bool(rises >= 10 and rises > 100 * np.count_nonzero(steps < 0))
