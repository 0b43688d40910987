"""The table [late_potentials]: a small fast burst from the end of each QRS."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from ecgbench.core.arrays import Floats
from ecgbench.core.leads import DOWER
from ecgbench.core.settings import Settings, within
from ecgbench.synth.waves import fade, ranges

LOWEST_HZ, HIGHEST_HZ = 50, 150
_TAPER_S = 0.005
_MOST_FREQUENCIES = 8


def _direction() -> Floats:
    """A dipole of length 1 that also gives 1 in lead II, as far forward as that allows."""
    towards_ii = DOWER[:, 1] / np.linalg.norm(DOWER[:, 1])
    across = np.array([1.0, 0, -1.0])
    across -= (across @ towards_ii) * towards_ii
    along = 1 / np.linalg.norm(DOWER[:, 1])
    dipole = along * towards_ii + np.sqrt(1 - along**2) * across / np.linalg.norm(across)
    return np.concatenate([dipole @ DOWER, dipole])


LATE_LEADS = _direction()


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


class LatePotentials(Settings):
    """`amplitude_mv` is the peak in lead II and in the magnitude of X, Y, Z.

    With `varying`, each beat gets a random phase and its frequencies move by up to `spread_hz`.
    """

    amplitude_mv: Annotated[float, within(0, 1)] = 0.02
    duration_ms: Annotated[float, within(10, 150)] = 45.0
    frequencies_hz: Annotated[
        tuple[Annotated[float, within(LOWEST_HZ, HIGHEST_HZ)], ...],
        BeforeValidator(_as_list),
        Field(min_length=1, max_length=_MOST_FREQUENCIES),
    ] = (70.0,)
    varying: bool = False
    spread_hz: Annotated[float, within(0, 100)] = 15.0

    @property
    def highest_hz(self) -> float:
        return min(max(self.frequencies_hz) + self.spread_hz * self.varying, HIGHEST_HZ)


class Bursts:
    """One burst a beat, from its J point; the frequencies share the amplitude equally."""

    def __init__(
        self,
        starts_s: Floats,
        settings: Sequence[LatePotentials],
        rng: np.random.Generator,
        weights: Floats,
    ) -> None:
        self._starts_s, self._weights = starts_s, weights
        sizes = np.array([each.amplitude_mv for each in settings])
        self._lengths_s = np.array([each.duration_ms / 1000 for each in settings]) * (sizes > 0)
        width = max(len(each.frequencies_hz) for each in settings)
        hz = np.array([(*each.frequencies_hz, *[np.nan] * width)[:width] for each in settings])
        varying = np.array([[each.varying] for each in settings])
        spread = np.array([[each.spread_hz] for each in settings]) * varying
        draws = rng.random((len(settings), 2, _MOST_FREQUENCIES))[:, :, :width]
        low, high = np.maximum(hz - spread, LOWEST_HZ), np.minimum(hz + spread, HIGHEST_HZ)
        self._frequencies_hz = low + draws[:, 0] * (high - low)
        self._phases = 2 * np.pi * draws[:, 1] * varying
        self._sizes = sizes / np.isfinite(hz).sum(axis=1)

    def columns(self) -> dict[str, Floats]:
        """For the truth: each burst's start, end and frequencies; NaN for a beat without one."""
        absent = np.where(self._lengths_s > 0, 0, np.nan)
        columns = {"late_on_s": self._starts_s, "late_off_s": self._starts_s + self._lengths_s}
        for number, hz in enumerate(self._frequencies_hz.T, start=1):
            columns[f"late_{number}_hz"] = hz
        return {name: column + absent for name, column in columns.items()}

    def __call__(self, times: Floats) -> Floats:
        near = np.arange(*np.searchsorted(self._starts_s, (times[0] - 1, times[-1])))
        first = np.searchsorted(times, self._starts_s[near])
        counts = np.searchsorted(times, self._starts_s[near] + self._lengths_s[near]) - first
        rows, beats = ranges(first, counts), np.repeat(near, counts)
        half_s = self._lengths_s[beats] / 2
        from_middle_s = times[rows] - self._starts_s[beats] - half_s
        phases = (
            2 * np.pi * self._frequencies_hz[beats] * from_middle_s[:, None] + self._phases[beats]
        )
        taper = fade(half_s - np.abs(from_middle_s), 0, np.inf, _TAPER_S)
        heights = np.nansum(np.cos(phases), axis=1) * taper * self._sizes[beats]
        return np.bincount(rows, heights, minlength=len(times))[:, None] * self._weights
