"""From the channels of a file to the leads of a recording."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ecgbench.core.arrays import Floats
from ecgbench.core.errors import InputError
from ecgbench.core.leads import FRANK_LEADS, canonical_lead
from ecgbench.formats.faults import warn
from ecgbench.formats.limits import check_channels
from ecgbench.formats.names import is_ecg, is_other_signal, lead_names, says_ecg
from ecgbench.formats.protocol import Contents, Request, same
from ecgbench.formats.units import COUNTS, is_counts, unit_in_mv, unit_name

_MOST_LISTED = 12


@dataclass(frozen=True)
class Channel:
    """One signal as a file describes it. The name and the unit may be empty."""

    name: str
    unit: str
    fs: float


@dataclass(frozen=True)
class Selection:
    """The channels that make up the recording."""

    indices: tuple[int, ...]
    leads: tuple[str, ...]
    units_mv: tuple[float, ...]
    """1 for raw counts."""
    ratios: tuple[int, ...]
    """How many of a channel's samples make one of the recording."""
    fs: float
    unit: str

    def converted(self, column: int, values: Floats) -> Floats:
        """A channel's values in mV, at the recording's rate."""
        if (ratio := self.ratios[column]) > 1:
            values = values[: len(values) // ratio * ratio].reshape(-1, ratio).mean(axis=1)
        return values * self.units_mv[column]

    def contents(self, signal: Floats, *files: Path) -> Contents:
        return Contents(signal, self.fs, self.leads, files, self.unit)


def select(channels: Sequence[Channel], request: Request) -> Selection:
    """Pick the ECG out of a file's channels, at one rate, and warn of those left out."""
    check_channels(request.path, len(channels))
    names = lead_names([channel.name for channel in channels])
    wanted = _ecg_channels(channels, request)
    if not wanted:
        found = f" It has {_listed(channels, names, [])}." if channels else ""
        raise InputError(f"{request.path} has no signal in V, mV, uV or nV.{found}")
    fs = _rate([channels[index].fs for index in wanted], request)
    ratios = {index: channels[index].fs / fs for index in wanted}
    kept = [index for index, ratio in ratios.items() if same(ratio, round(ratio))]
    sizes = [_size_mv(channels[index], names[index], request) for index in kept]
    if all(is_other_signal(channels[index].name) for index in kept):
        warn(f"{request.path}: by their names, none of the channels is an ECG.")
    if len(kept) < len(channels):
        warn(
            f"{request.path}: only the ECG, at {fs:g} Hz, is read. "
            f"Left out: {_listed(channels, names, kept)}."
            + " --fs picks the leads of another rate."
            * (len(kept) < len(wanted))
        )
    if faster := [index for index in kept if round(ratios[index]) > 1]:
        warn(
            f"{request.path}: {', '.join(names[index] for index in faster)} is averaged down to "
            f"{fs:g} Hz. --fs {channels[faster[0]].fs:g} reads it at its own rate."
        )
    units = (unit_name(size) if size and all(sizes) else COUNTS for size in sizes)
    return Selection(
        tuple(kept),
        tuple(names[index] for index in kept),
        tuple(size or 1.0 for size in sizes),
        tuple(round(ratios[index]) for index in kept),
        fs,
        " and ".join(dict.fromkeys(units)),
    )


def _ecg_channels(channels: Sequence[Channel], request: Request) -> list[int]:
    """Names decide first, and then units: a voltage goes before counts and before no unit."""
    possible = {
        index: channel
        for index, channel in enumerate(channels)
        if not channel.unit or unit_in_mv(channel.unit) or is_counts(channel.unit)
    }
    named = [index for index, channel in possible.items() if is_ecg(channel.name)]
    volts = [index for index, channel in possible.items() if unit_in_mv(channel.unit)]
    if any(says_ecg(channel.name) for channel in possible.values()):
        pool = named
    else:
        pool = [
            index
            for index, channel in possible.items()
            if index in named
            or not (is_other_signal(channel.name) or (named and index not in volts))
        ]
    if not set(pool) & set(volts):
        return pool or volts or [index for index in possible if not possible[index].unit]

    def counts_as_voltage(index: int) -> bool:
        is_axis = canonical_lead(possible[index].name) in FRANK_LEADS  # perhaps of a motion sensor
        is_lead = index in named and not is_axis
        return not possible[index].unit and (is_lead or request.units is not None)

    return [index for index in pool if index in volts or counts_as_voltage(index)]


def _rate(rates: Sequence[float], request: Request) -> float:
    """The rate that the user names, if any lead has it, or else that of most leads."""
    if not all(0 < fs < math.inf for fs in rates):
        raise InputError(f"{request.path} is damaged: its sampling rate is not above 0.")
    asked = [fs for fs in rates if request.fs and same(fs, request.fs)]
    return Counter(asked or rates).most_common(1)[0][0]


def _size_mv(channel: Channel, name: str, request: Request) -> float | None:
    if is_counts(channel.unit) and request.units is None:
        return None
    return request.unit_mv(unit_in_mv(channel.unit), name)


def _listed(channels: Sequence[Channel], names: Sequence[str], kept: Sequence[int]) -> str:
    others = [
        f"{names[index]} ({channel.unit or 'no unit'}, {channel.fs:g} Hz)"
        for index, channel in enumerate(channels)
        if index not in kept
    ]
    more = f" and {len(others) - _MOST_LISTED} more" if len(others) > _MOST_LISTED else ""
    return ", ".join(others[:_MOST_LISTED]) + more
