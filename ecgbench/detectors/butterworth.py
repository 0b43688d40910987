"""The band-pass filter of the published methods."""

import numpy as np
from scipy.signal import butter, sosfiltfilt

from ecgbench.core.arrays import Floats

_ORDER = 2


def band_pass(signal: Floats, fs: float, band_hz: tuple[float, float]) -> Floats:
    """A Butterworth band-pass, run forwards and backwards so that peaks stay where they are."""
    sections = butter(_ORDER, band_hz, "bandpass", fs=fs, output="sos")
    padding = min(len(signal) - 1, round(fs / band_hz[0]))
    return np.asarray(sosfiltfilt(sections, signal - signal[0], padtype="even", padlen=padding))
