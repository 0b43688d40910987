"""R detection by the Hilbert transform and an adaptive threshold."""

import numpy as np
from scipy.fft import next_fast_len
from scipy.ndimage import maximum_filter1d, median_filter
from scipy.signal import find_peaks, hilbert

from ecgbench.core.arrays import Floats, Ints
from ecgbench.detectors.butterworth import band_pass

BAND_HZ = (8.0, 20.0)
REFRACTORY_S = 0.2
SEARCH_S = 0.06
LEVEL_WINDOW_S = 2.0
LEVEL_WINDOWS = 5
THRESHOLD = 0.4
"""The share of the local QRS level that a peak of the envelope must reach."""

_SILENCE = 1e-4  # of the largest peak: below it lie the tails of the filter and the transform


def detect_hilbert(signal: Floats, fs: float) -> Ints:
    """Find QRS complexes as the peaks of the envelope of the band-passed slope.

    Davydov (2016) detects R "on the basis of the Hilbert transform" and gives no steps. He cites
    Fedotov, Akulova and Akulov, "Effective QRS-Detector Based on Hilbert Transform and Adaptive
    Thresholding", IFMBE Proceedings 57, 2016, which we have not read.

    So only the outline is published: the Hilbert transform, then an adaptive threshold. The rest
    is ours, and a score of this function is not a score of either paper's program:

    - the 8 to 20 Hz band-pass and the first derivative before the transform;
    - the threshold, 0.4 of the median of the envelope's maxima in five 2 s windows;
    - the refractory time of 200 ms;
    - the mark, on the largest band-passed deflection within 60 ms of the envelope's peak.
    """
    filtered = band_pass(signal, fs, BAND_HZ)
    analytic = hilbert(np.gradient(filtered), next_fast_len(len(signal) + round(fs)))
    envelope = np.abs(analytic[: len(signal)])
    peaks = find_peaks(envelope, height=_threshold(envelope, fs), distance=REFRACTORY_S * fs)[0]
    reach = round(SEARCH_S * fs)
    around = np.clip(peaks[:, None] + np.arange(-reach, reach + 1), 0, len(signal) - 1)
    marks = around[np.arange(len(peaks)), np.abs(filtered[around]).argmax(axis=1)]
    return np.asarray(marks, dtype=np.int64)


def _threshold(envelope: Floats, fs: float) -> Floats:
    width = round(LEVEL_WINDOW_S * fs)
    centres = np.arange(min(width, len(envelope)) // 2, len(envelope), width)
    maxima = maximum_filter1d(envelope, width)[centres]
    level = median_filter(np.pad(maxima, LEVEL_WINDOWS, "symmetric"), LEVEL_WINDOWS)
    local = np.interp(np.arange(len(envelope)), centres, level[LEVEL_WINDOWS:-LEVEL_WINDOWS])
    return np.asarray(np.maximum(THRESHOLD * local, _SILENCE * envelope.max()))
