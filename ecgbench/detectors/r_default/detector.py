"""The steps of the default R detector, in order."""

import numpy as np

from ecgbench.core.arrays import Floats, Ints
from ecgbench.detectors.r_default.complexes import find_complexes
from ecgbench.detectors.r_default.marks import place_marks
from ecgbench.detectors.r_default.network import frames
from ecgbench.detectors.r_default.slope import band_slope, levelled, samples_per_step
from ecgbench.detectors.r_default.spikes import shrink_spikes
from ecgbench.detectors.r_default.windows import Singles

_WIDEST_UNIT = 1e15


def detect_default(signal: Floats, fs: float) -> Ints:
    """Mark each QRS complex at its largest deflection from the PQ level.

    The answer does not depend on the signal's unit, offset or sign. docs/r-detectors.md describes
    the method, what it was trained on, and its limits.
    """
    signal, slope = _in_range(signal, fs)
    if (shrunk := shrink_spikes(signal, fs, slope)) is not signal:
        slope = band_slope(shrunk, fs)
    judged = frames(_upright(levelled(slope)))
    onsets_s, ends_s = find_complexes(judged, slope, fs / samples_per_step(fs))
    return place_marks(shrunk, fs, onsets_s, ends_s)


def _in_range(signal: Floats, fs: float) -> tuple[Floats, Singles]:
    """The signal and its slope, rescaled if single precision cannot hold them as they are."""
    with np.errstate(over="ignore", invalid="ignore"):
        slope = band_slope(signal, fs)
    if 1 / _WIDEST_UNIT < max(slope.max(), -slope.min()) < _WIDEST_UNIT or not signal.any():
        return signal, slope
    signal = signal / np.abs(signal).max()
    return signal, band_slope(signal, fs)


def _upright(slope: Singles) -> Singles:
    """One array for a signal and its inverse, so that both get the very same answer."""
    if np.einsum("i,i,i", slope, slope, slope) > 0:
        np.negative(slope, out=slope)
    return slope
