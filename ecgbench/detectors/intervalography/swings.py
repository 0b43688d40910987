"""Steady swings in a series that is sampled at uneven times."""

import math
from typing import NamedTuple

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.detectors.intervalography.carriers import Series

_TREND_TERMS = 3
_FEWEST_POINTS = 8
_LEAST_COVER = 0.7
_STEPS_A_BIN = 4
_BINS_A_SIDE = 5
_REFINEMENTS = 2
_WIDEST_SPREADS = 4.0  # a sinusoid reaches 1.4 times its median deviation
_SAME_SWING = 0.6  # of one sinusoid that another explains, at these times


class Swing(NamedTuple):
    """`evidence` is about minus the log of the chance that noise alone stands out so far."""

    hz: float
    amplitude: float = 0.0
    evidence: float = 0.0


class Swings:
    """Least-squares sinusoids on a parabola. The ends weigh less, so that drift leaks little.

    With `clip`, outliers are cut back, or a train of spikes would pass for a swing.
    """

    def __init__(self, series: Series, start_s: float, end_s: float, *, clip: bool = True) -> None:
        times_s, values = series.within(start_s, end_s)
        self._bin_hz, self._times_s = 1 / (end_s - start_s), times_s - start_s
        self.usable = len(times_s) >= _FEWEST_POINTS
        self.usable = self.usable and times_s[-1] - times_s[0] > _LEAST_COVER / self._bin_hz
        if not self.usable:
            return
        values = values - np.median(values)
        if clip:
            reach = _WIDEST_SPREADS * np.median(np.abs(values))
            values = values.clip(-reach, reach)
        steps_s = np.gradient(times_s)
        taper = 0.1 + np.sin(math.pi * self._times_s * self._bin_hz)
        self._weights = np.sqrt(np.minimum(steps_s, 3 * steps_s.mean()) * taper)
        powers = np.vander(2 * self._times_s * self._bin_hz - 1, _TREND_TERMS)
        self._trend = self._known = np.linalg.qr(powers * self._weights[:, None])[0]
        self._values = values * self._weights

    def search(self, low_hz: float, high_hz: float, clear: float) -> list[float]:
        """The frequencies of the two strongest swings, the stronger first.

        One with `clear` evidence is taken out before any other is sought or judged, so that it
        neither hides a weaker one nor comes again as its own alias.
        """
        found = self._peaks_hz(low_hz, high_hz)[:2] if self.usable else []
        if found and self.at(found[0]).evidence >= clear:
            waves = np.vstack(self._waves(np.array(found[:1]), self._trend))
            self._known = np.linalg.qr(np.column_stack([self._trend, waves.T]))[0]
            others = (hz for hz in self._peaks_hz(low_hz, high_hz) if self._is_new(hz))
            found = [found[0], *([other] if (other := next(others, None)) else [])]
        return found

    def at(self, hz: float) -> Swing:
        """The swing of this frequency, held against what is left at the frequencies around it."""
        if not self.usable:
            return Swing(hz)
        known = self._known if self._is_new(hz) else self._trend
        waves, values = np.vstack(self._waves(np.array([hz]), known)).T, _less(self._values, known)
        # Near half the rate of the series one of the two waves is hardly sampled at all.
        fit = np.linalg.lstsq(waves, values, rcond=0.1)[0]
        explained = waves @ fit
        bins = np.arange(1, _BINS_A_SIDE + 1) * self._bin_hz
        sides = [side for side in (hz - bins[hz - bins > self._bin_hz], hz + bins) if len(side)]
        # Drift grows towards low frequencies, so the louder side is the one to stand out from.
        noise = max(self._power(side, values - explained, known).mean() for side in sides)
        count = min(sum(map(len, sides)), (len(values) - known.shape[1] - 2.5) / 2)
        ratio = float(explained @ explained) / max(noise, 1e-30)
        return Swing(hz, math.hypot(*fit), count * math.log1p(ratio / count))

    def share(self, hz: float) -> float:
        """How much of the variance a swing of this frequency explains."""
        if not self.usable or not self._values.any():
            return 0.0
        values = _less(self._values, self._trend)
        return float(self._power(np.array([hz]), values, self._trend)[0] / (values @ values))

    def _is_new(self, hz: float) -> bool:
        if self._known is self._trend:
            return True
        waves = np.vstack(self._waves(np.array([hz]), self._trend))
        return bool(np.sum((waves @ self._known) ** 2) < _SAME_SWING * np.sum(waves**2))

    def _peaks_hz(self, low_hz: float, high_hz: float) -> list[float]:
        step_hz, values = self._bin_hz / _STEPS_A_BIN, _less(self._values, self._known)
        grid_hz = np.arange(low_hz - step_hz, high_hz + 2 * step_hz, step_hz)
        power = self._power(grid_hz, values, self._known)
        tops = np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:])) + 1
        tops = tops[np.argsort(-power[tops])][:2]
        return [self._refined(grid_hz[top], step_hz, values) for top in tops]

    def _refined(self, hz: float, step_hz: float, values: Floats) -> float:
        for _ in range(_REFINEMENTS):
            low, middle, high = self._power(hz + step_hz * np.arange(-1.0, 2), values, self._known)
            if low + high < 2 * middle:
                hz += step_hz * min(max((low - high) / (2 * (low - 2 * middle + high)), -1), 1)
            step_hz /= 4
        return float(hz)

    def _power(self, frequencies_hz: Floats, values: Floats, known: Floats) -> Floats:
        cos, sin = self._waves(frequencies_hz, known)
        cc, ss, cs = (np.vecdot(*pair) for pair in ((cos, cos), (sin, sin), (cos, sin)))
        c, s, ridge = cos @ values, sin @ values, 1e-9 * (self._weights @ self._weights)
        cc, ss = cc + ridge, ss + ridge
        return np.asarray((ss * c**2 - 2 * cs * c * s + cc * s**2) / (cc * ss - cs**2))

    def _waves(self, frequencies_hz: Floats, known: Floats) -> tuple[Floats, Floats]:
        phases = 2 * math.pi * np.outer(frequencies_hz, self._times_s)
        cos, sin = np.cos(phases) * self._weights, np.sin(phases) * self._weights
        return _less(cos, known), _less(sin, known)


def _less(rows: Floats, known: Floats) -> Floats:
    """What is left of each row after its fit by these orthonormal columns."""
    return np.asarray(rows - rows @ known @ known.T)
