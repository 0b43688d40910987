"""Davydov's signs of bundle-branch block in one QRS complex. Each is put in words, or is None."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks

from ecgbench.core.arrays import Floats, Ints

R_TO_Q = 4.0
SECOND_PEAK_S = 0.05
S_SIDE_S = 0.01
LEAST_R, LEAST_PEAK, LEAST_NOTCH = 0.06, 0.03, 0.01
"""Prominences, of the complex from top to bottom."""


class Complex(NamedTuple):
    """A QRS complex and a little to each side, in mV against the mean line."""

    lead: str
    samples: Floats
    fs: float


def small_r(qrs: Complex) -> str | None:
    """Left block, in V1 or V2: R is less than four times Q. A QS complex has no R at all."""
    samples, peaks = qrs.samples, _peaks(qrs.samples, LEAST_R)
    if samples[peaks].max(initial=0) <= 0:
        return f"no R, and Q {-samples.min():.2f} mV" if samples.min() < 0 else None
    r = peaks[samples[peaks].argmax()]
    r_mv, q_mv = samples[r], -samples[:r].min()
    return f"R {r_mv:.2f} mV against Q {q_mv:.2f} mV" if r_mv < R_TO_Q * q_mv else None


def m_shape(qrs: Complex) -> str | None:
    """Right block, in V1 or V2: within 50 ms of S, a second peak rises higher than S is deep."""
    samples, reach = qrs.samples, round(SECOND_PEAK_S * qrs.fs)
    for r, second in pairwise(_peaks(samples, LEAST_PEAK)):
        s = r + int(samples[r:second].argmin())
        if samples[s : min(second, s + reach) + 1].max() > max(0, -samples[s]):
            return f"M shape (S {samples[s]:.2f} mV, R' {samples[second]:.2f} mV)"
    return None


def notch(qrs: Complex) -> str | None:
    """Left block, in V5 or V6: a side peak on a limb of R."""
    samples, r = qrs.samples, int(qrs.samples.argmax())
    q, s = int(samples[: r + 1].argmin()), r + int(samples[r:].argmin())
    side_peaks = [at for at in _peaks(samples, LEAST_NOTCH) if q < at < s and at != r]
    return "a notch on R" if any(samples[at] > 0 for at in side_peaks) else None


def wide_s(qrs: Complex) -> str | None:
    """Right block, in V5 or V6: 10 ms before S the signal is no higher than 10 ms after it."""
    samples, r, side = qrs.samples, int(qrs.samples.argmax()), round(S_SIDE_S * qrs.fs)
    s = r + int(samples[r:].argmin())
    if samples[s] >= 0 or not side <= s < len(samples) - side:
        return None
    return None if samples[s - side : s].max() > samples[s : s + side + 1].max() else "a wide S"


def _peaks(samples: Floats, least: float) -> Ints:
    return np.asarray(find_peaks(samples, prominence=least * np.ptp(samples))[0], dtype=np.int64)
