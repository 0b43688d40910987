"""The steps of the default R detector, in order."""

from ecgbench.core.arrays import Floats, Ints
from ecgbench.detectors.r_default.complexes import find_complexes
from ecgbench.detectors.r_default.marks import place_marks
from ecgbench.detectors.r_default.network import frames
from ecgbench.detectors.r_default.slope import (
    Singles,
    band_slope,
    differences,
    levelled,
    samples_per_step,
)


def detect_default(signal: Floats, fs: float) -> Ints:
    """Mark each QRS complex at its largest deflection from the PQ level.

    The answer does not depend on the signal's unit, offset or sign. docs/detectors.md describes
    the method, what it was trained on, and its limits.
    """
    steps = differences(signal)
    slope = _upright(levelled(band_slope(steps, fs)))
    onsets_s, ends_s = find_complexes(frames(slope), fs / samples_per_step(fs))
    return place_marks(signal, fs, onsets_s, ends_s)


def _upright(slope: Singles) -> Singles:
    """The same array for a signal and its inverse, to which the network's answers differ a little."""
    return slope if (slope * slope * slope).sum() <= 0 else -slope
