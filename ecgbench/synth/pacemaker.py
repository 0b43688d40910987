"""The table [pacemaker]: the shape of pacing pulses, and pulses that capture nothing."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator
from scipy.special import log_ndtr, ndtr

from ecgbench.core.arrays import Floats
from ecgbench.core.leads import with_frank_leads
from ecgbench.core.settings import Settings, within
from ecgbench.synth.rhythms.base import Rate
from ecgbench.synth.waves import ranges

# A pulse is often shorter than a sample. Smoothed by a Gaussian this wide, its area is exact at
# any sampling phase, its height varies by 5.4 % at most, and 2e-5 is left at the Nyquist rate.
_SMOOTHING_SAMPLES = 1.5
_SMOOTHING_REACH_SD = 7
_OVERSHOOT_REACH_TAU = 16
_FIRST_ASYNCHRONOUS_S = 0.2

PULSE_LEADS = with_frank_leads(np.array([0.4, 1, 0.6, 0.9, 1.1, 1.1, 0.9, 0.6]))


class Pacemaker(Settings):
    """A pulse in lead II, and its tail of the opposite sign with time constant `overshoot_ms`.

    `asynchronous_bpm` adds pulses that ignore the heart, each with a twin `pair_ms` later.
    """

    pulse_mv: Annotated[float, within(-1000, 1000)] = 5.0
    pulse_ms: Annotated[float, within(0.01, 5)] = 1.0
    overshoot_mv: Annotated[float, within(0, 20)] = 0.0
    overshoot_ms: Annotated[float, within(1, 100)] = 20.0
    asynchronous_bpm: Rate | None = None
    pair_ms: Annotated[float, within(10, 500)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.pair_ms is not None and self.pair_ms >= 60_000 / (self.asynchronous_bpm or np.inf):
            raise ValueError("pair_ms needs asynchronous_bpm, and must be shorter than its cycle")
        return self

    def asynchronous_pulses(self, end_s: float) -> list[tuple[float, str]]:
        if self.asynchronous_bpm is None:
            return []
        starts = np.arange(_FIRST_ASYNCHRONOUS_S, end_s, 60 / self.asynchronous_bpm)
        delays = [0.0] if self.pair_ms is None else [0.0, self.pair_ms / 1000]
        return [(start + delay, "asynchronous") for start in starts.tolist() for delay in delays]


class Pulses:
    """Band-limited pulses with their leading edges at these times."""

    def __init__(
        self, pacemaker: Pacemaker, starts_s: Sequence[float], fs: float, weights: Floats
    ) -> None:
        self._pacemaker, self._starts_s, self._weights = pacemaker, np.sort(starts_s), weights
        self._sd_s = _SMOOTHING_SAMPLES / fs
        self._before_s = _SMOOTHING_REACH_SD * self._sd_s
        tail_ms = _OVERSHOOT_REACH_TAU * pacemaker.overshoot_ms * bool(pacemaker.overshoot_mv)
        self._after_s = self._before_s + (pacemaker.pulse_ms + tail_ms) / 1000

    def __call__(self, times: Floats) -> Floats:
        reach = (times[0] - self._after_s - 1, times[-1] + self._before_s + 1)
        starts_s = self._starts_s[slice(*np.searchsorted(self._starts_s, reach))]
        first = np.searchsorted(times, starts_s - self._before_s)
        counts = np.searchsorted(times, starts_s + self._after_s) - first
        rows = ranges(first, counts)
        heights = self._shape(times[rows] - np.repeat(starts_s, counts))
        return np.bincount(rows, heights, minlength=len(times))[:, None] * self._weights

    def _shape(self, since_start_s: Floats) -> Floats:
        pacemaker, sd_s = self._pacemaker, self._sd_s
        since_end_s = since_start_s - pacemaker.pulse_ms / 1000
        shape = pacemaker.pulse_mv * (ndtr(since_start_s / sd_s) - ndtr(since_end_s / sd_s))
        if pacemaker.overshoot_mv:
            tau_s = pacemaker.overshoot_ms / 1000
            exponent = (sd_s / tau_s) ** 2 / 2 - since_end_s / tau_s
            tail = np.exp(exponent + log_ndtr(since_end_s / sd_s - sd_s / tau_s))
            shape -= np.copysign(pacemaker.overshoot_mv, pacemaker.pulse_mv) * tail
        return np.asarray(shape)
