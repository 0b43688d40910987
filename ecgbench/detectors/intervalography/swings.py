"""Steady swings in a series that is sampled at uneven times."""

import math
from typing import NamedTuple

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.detectors.intervalography.carriers import Series

_TREND_TERMS = 3
_FEWEST_POINTS = 8
_STEPS_A_BIN = 4
_BINS_A_SIDE = 5
_REFINEMENTS = 2


class Swing(NamedTuple):
    """`evidence` is about minus the log of the chance that noise alone stands out so far."""

    hz: float
    amplitude: float
    evidence: float


class Swings:
    """Least-squares sinusoids on a parabola. The ends weigh less, so that drift leaks little."""

    def __init__(self, series: Series, start_s: float, end_s: float) -> None:
        times_s, values = series.within(start_s, end_s)
        self.usable = len(times_s) >= _FEWEST_POINTS and np.ptp(times_s) > 0.7 * (end_s - start_s)
        if not self.usable:
            return
        self._bin_hz, self._times_s = 1 / (end_s - start_s), times_s - start_s
        steps_s = np.gradient(times_s)
        taper = 0.1 + np.sin(math.pi * self._times_s * self._bin_hz)
        self._weights = np.sqrt(np.minimum(steps_s, 3 * steps_s.mean()) * taper)
        powers = np.vander(2 * self._times_s * self._bin_hz - 1, _TREND_TERMS)
        self._trend = np.linalg.qr(powers * self._weights[:, None])[0]
        self._values = self._detrended((values - values.mean()) * self._weights)

    def peaks_hz(self, low_hz: float, high_hz: float, most: int) -> list[float]:
        """The frequencies of the strongest swings, strongest first."""
        if not self.usable:
            return []
        step_hz = self._bin_hz / _STEPS_A_BIN
        grid_hz = np.arange(low_hz - step_hz, high_hz + 2 * step_hz, step_hz)
        power = self._power(grid_hz, self._values)
        tops = np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:])) + 1
        return [
            self._refined(grid_hz[top], step_hz) for top in tops[np.argsort(-power[tops])][:most]
        ]

    def at(self, hz: float) -> Swing:
        """The swing of this frequency, held against what is left at the frequencies around it."""
        if not self.usable:
            return Swing(hz, 0.0, 0.0)
        waves = np.column_stack([wave[0] for wave in self._waves(np.array([hz]))])
        # Near half the rate of the series one of the two waves is hardly sampled at all.
        fit = np.linalg.lstsq(waves, self._values, rcond=0.1)[0]
        explained = waves @ fit
        bins = np.arange(1, _BINS_A_SIDE + 1) * self._bin_hz
        sides = [hz - bins[hz - bins > self._bin_hz], hz + bins]
        left = [self._power(side, self._values - explained) for side in sides]
        # Drift grows towards low frequencies, so the louder side is the one to stand out from.
        noise = max(each.mean() for each in left if len(each))
        count = min(sum(map(len, left)), (len(self._values) - _TREND_TERMS - 3) / 2)
        ratio = float(explained @ explained) / max(noise, 1e-30)
        return Swing(hz, math.hypot(*fit), count * math.log1p(ratio / count))

    def share(self, hz: float) -> float:
        """How much of the variance a swing of this frequency explains."""
        if not self.usable or not self._values.any():
            return 0.0
        return float(self._power(np.array([hz]), self._values)[0] / (self._values @ self._values))

    def _refined(self, hz: float, step_hz: float) -> float:
        for _ in range(_REFINEMENTS):
            low, middle, high = self._power(hz + step_hz * np.array([-1, 0, 1]), self._values)
            if low + high < 2 * middle:
                hz += step_hz * np.clip((low - high) / (2 * (low - 2 * middle + high)), -1, 1)
            step_hz /= 4
        return float(hz)

    def _power(self, frequencies_hz: Floats, values: Floats) -> Floats:
        cos, sin = self._waves(frequencies_hz)
        cc, ss, cs = (np.einsum("ft,ft->f", *pair) for pair in ((cos, cos), (sin, sin), (cos, sin)))
        c, s, ridge = cos @ values, sin @ values, 1e-9 * (self._weights @ self._weights)
        cc, ss = cc + ridge, ss + ridge
        return np.asarray((ss * c**2 - 2 * cs * c * s + cc * s**2) / (cc * ss - cs**2))

    def _waves(self, frequencies_hz: Floats) -> tuple[Floats, Floats]:
        phases = 2 * math.pi * np.outer(frequencies_hz, self._times_s)
        cos, sin = np.cos(phases) * self._weights, np.sin(phases) * self._weights
        return self._detrended(cos), self._detrended(sin)

    def _detrended(self, rows: Floats) -> Floats:
        return np.asarray(rows - rows @ self._trend @ self._trend.T)
