"""From the channels of a file to the leads of a recording."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.core.errors import InputError
from ecgbench.core.leads import KNOWN_LEADS, canonical_lead
from ecgbench.formats.faults import warn
from ecgbench.formats.protocol import Request
from ecgbench.formats.units import unit_in_mv

MAX_VALUES = 4_000_000_000
"""Samples times leads in one read: above a week of 12 leads at 500 Hz."""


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
    fs: float


def select(channels: Sequence[Channel], request: Request) -> Selection:
    """Pick the voltages that share one rate, and warn of the channels left out.

    A channel without a unit counts as a voltage if the user gave a unit, if it is named as a
    lead, or if there is no other.
    """
    names = lead_names([channel.name for channel in channels])
    stated = [unit_in_mv(channel.unit) for channel in channels]
    take_blank = request.units is not None or not any(stated)
    voltages = [
        index
        for index, channel in enumerate(channels)
        if stated[index] or (not channel.unit and (take_blank or _is_ecg(names[index])))
    ]
    if not voltages:
        found = f" It has {_listed(channels, names, [])}." if channels else ""
        raise InputError(f"{request.path} has no signal in V, mV, uV or nV.{found}")
    fs = channels[next((i for i in voltages if _is_ecg(names[i])), voltages[0])].fs
    kept = [index for index in voltages if channels[index].fs == fs]
    units = tuple(request.unit_mv(stated[index], names[index]) for index in kept)
    if len(kept) < len(channels):
        warn(
            f"{request.path}: only the voltages sampled at {fs:g} Hz are read. "
            f"Left out: {_listed(channels, names, kept)}."
        )
    return Selection(tuple(kept), tuple(names[index] for index in kept), units, fs)


def lead_names(names: Sequence[str]) -> tuple[str, ...]:
    """Distinct names: a channel with none, or with one that is used twice, gets its number."""
    spelled = [canonical_lead(name) for name in names]
    uses = Counter(spelled)
    return tuple(
        name if name and uses[name] == 1 else f"{name} ch{number}".strip()
        for number, name in enumerate(spelled, start=1)
    )


def empty_signal(path: Path, n_samples: int, n_leads: int) -> Floats:
    """Room for the samples of a file."""
    check_size(path, n_samples, n_leads)
    return np.empty((n_samples, n_leads))


def check_size(path: Path, n_samples: int, n_leads: int) -> None:
    """Refuse a file with no samples, or with more than can be read."""
    if n_samples < 1:
        raise InputError(f"{path} holds no samples.")
    if n_samples * n_leads > MAX_VALUES:
        raise InputError(
            f"{path} holds {n_samples:,} samples of {n_leads} leads; "
            f"at most {MAX_VALUES:,} values can be read at once."
        )


def _is_ecg(name: str) -> bool:
    return name in KNOWN_LEADS or "ecg" in name.casefold() or "ekg" in name.casefold()


def _listed(channels: Sequence[Channel], names: Sequence[str], kept: Sequence[int]) -> str:
    return ", ".join(
        f"{names[index]} ({channel.unit or 'no unit'}, {channel.fs:g} Hz)"
        for index, channel in enumerate(channels)
        if index not in kept
    )
