"""R detection by the maxima of the local maxima."""

import numpy as np
from scipy.signal import find_peaks

from ecgbench.core.arrays import Floats, Ints
from ecgbench.detectors.butterworth import band_pass

BAND_HZ = (0.5, 25.0)
WINDOW_S = 20.0


def detect_maxima(signal: Floats, fs: float) -> Ints:
    """Find upright R waves without a set threshold.

    From the paper on PQ intervalography in Программные системы и вычислительные методы 2(11),
    2015, doi:10.7256/2305-6061.2015.2.15235. Band-pass the signal, take its local maxima, then
    the local maxima of that series, and keep each whose distance below the largest is less than
    its own height. The paper claims 100 % of R waves, in lead II at 120 Hz or more.

    Departures:

    - The paper works on the 20 s that it displays. A longer record is cut into equal windows of
      about that length, each with its own largest peak.
    - The paper gives no filter order. Ours is 2, run in both directions.
    - The paper brings in the comparison with the largest for R waves that are neighbours among the
      local maxima, and does not say how to tell those from an R and its T. We ask both rules of
      every peak, so of two R waves with no maximum between them the lower is lost.
    - The first and last local maxima have one neighbour, and are compared with that one alone.
    """
    filtered = band_pass(signal, fs, BAND_HZ)
    maxima = find_peaks(filtered)[0]
    peaks = maxima[find_peaks(np.pad(filtered[maxima], 1, constant_values=-np.inf))[0] - 1]
    heights = filtered[peaks]
    n_windows = max(1, round(len(signal) / (WINDOW_S * fs)))
    windows = peaks * n_windows // len(signal)
    largest = np.full(n_windows, -np.inf)
    np.maximum.at(largest, windows, heights)
    return np.asarray(peaks[largest[windows] - heights < heights], dtype=np.int64)
