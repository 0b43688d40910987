"""The spectrum of NN intervals, and its power in the LF and HF bands."""

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.signal import welch

from ecgbench.core.arrays import Floats

LF_HZ, HF_HZ = (0.04, 0.15), (0.15, 0.4)
SHORTEST_S = 120.0
"""For LF, by the 1996 Task Force."""

_SLACK_S = 4.0  # a record of two minutes starts and ends between beats
_LONGEST_HOLE_S = 4.0
_LEAST_COVER = 0.9
_GRID_HZ = 4.0
_SEGMENT_S = 120.0
_POINTS = 4096
_HIGHEST_HZ = 0.5


class Spectrum(NamedTuple):
    """A one-sided power spectral density: mV²/Hz for an ECG, ms²/Hz for intervals."""

    frequencies_hz: Floats
    density: Floats

    def power(self, low_hz: float, high_hz: float) -> float:
        inside = (self.frequencies_hz >= low_hz) & (self.frequencies_hz < high_hz)
        return float(self.density[inside].sum() * self.frequencies_hz[1])


def nn_spectrum(times_s: Floats, nn_ms: Floats) -> Spectrum | None:
    """Welch's mean over the stretches that are long and whole enough; None if there is none."""
    holes = np.flatnonzero(np.diff(times_s) - nn_ms[1:] / 1000 > _LONGEST_HOLE_S) + 1
    spectra, lengths_s = [], []
    for at_s, values in zip(np.split(times_s, holes), np.split(nn_ms, holes), strict=True):
        length_s = at_s[-1] - at_s[0] if len(at_s) > 3 else 0.0
        if length_s >= SHORTEST_S - _SLACK_S and values.sum() / 1000 >= _LEAST_COVER * length_s:
            spectra.append(_welch(at_s, values))
            lengths_s.append(length_s)
    if not spectra:
        return None
    frequencies_hz = np.linspace(0, _GRID_HZ / 2, _POINTS // 2 + 1)
    kept = frequencies_hz <= _HIGHEST_HZ
    return Spectrum(frequencies_hz[kept], np.average(spectra, axis=0, weights=lengths_s)[kept])


def _welch(times_s: Floats, nn_ms: Floats) -> Floats:
    # A spline swings wide in a hole, so a straight line stands in for the beats left out.
    steps = np.maximum(np.rint(np.diff(times_s) * 2000 / (nn_ms[1:] + nn_ms[:-1])), 1)
    numbers = np.append(0, np.cumsum(steps))
    knots_s = np.interp(np.arange(numbers[-1] + 1), numbers, times_s)
    # A cubic spline would lose a third of the power at 0.35 Hz and 60 bpm.
    spline = make_interp_spline(knots_s, np.interp(knots_s, times_s, nn_ms), k=5)
    even = spline(np.arange(times_s[0], times_s[-1], 1 / _GRID_HZ))
    size = min(len(even), round(_SEGMENT_S * _GRID_HZ))
    hops = math.ceil(2 * (len(even) - size) / size)
    hop = (len(even) - size) // hops if hops else size
    options = {"nperseg": size, "noverlap": size - hop, "nfft": _POINTS, "detrend": "linear"}
    return np.asarray(welch(even, _GRID_HZ, **options)[1])
