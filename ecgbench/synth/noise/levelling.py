"""Keeps a random noise at its level over every ten seconds, not merely on average.

Left to chance, the RMS of ten seconds of slow noise is off by several dB. Scaling the whole record
would mend that, but make its start depend on its length. So time is cut into windows, and each
gets the gain that makes its RMS exact. The gain returns to 1 at the edges, so nothing jumps.
"""

import math

import numpy as np

from ecgbench.core.arrays import Floats, Ints
from ecgbench.synth.noise.base import Noise
from ecgbench.synth.waves import fade

WINDOW_S = 10.0
_EDGE_SHARE = 0.08
_LOWEST_GAIN = 0.1


class Windows:
    """Numbers the windows. Each burst is cut into equal ones of about WINDOW_S."""

    def __init__(self, noise: Noise) -> None:
        self._start_s, self._every_s = noise.start_s, noise.every_s
        endless = noise.length_s == math.inf
        self._per_burst = 2**40 if endless else max(1, round(noise.length_s / WINDOW_S))
        self.length_s = WINDOW_S if endless else noise.length_s / self._per_burst

    def number(self, times: Floats) -> Ints:
        since_s, burst = np.maximum(times - self._start_s, 0), np.zeros(len(times))
        if self._every_s:
            burst = np.floor(since_s / self._every_s + 1e-9)
            since_s = since_s - burst * self._every_s
        inside = np.clip(since_s // self.length_s, 0, self._per_burst - 1)
        return np.asarray(burst * self._per_burst + inside).astype(np.int64)

    def start_s(self, numbers: Ints) -> Floats:
        burst, inside = np.divmod(numbers, self._per_burst)
        return np.asarray(self._start_s + burst * (self._every_s or 0.0) + inside * self.length_s)


def taper(shares: Floats) -> Floats:
    """How much of a window's correction applies at each share of its length."""
    return fade(shares, 0, 1, _EDGE_SHARE)


def correction(probes: Floats, tapers: Floats) -> Floats:
    """The k for which `probes * (1 + k * tapers)` has an RMS of 1 along its last axis but one."""
    squares = probes**2
    a, b, c = (tapers**power @ squares / len(tapers) for power in (2, 1, 0))
    root = np.sqrt(np.maximum(b**2 - a * (c - 1), 0))
    k = np.divide(root - b, a, out=np.zeros_like(a), where=a > 0)
    return np.asarray(np.maximum(k, _LOWEST_GAIN - 1))
