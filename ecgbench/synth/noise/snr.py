"""Signal and noise power by the two definitions of SNR: the mean square, and WFDB's `nst`."""

import numpy as np

from ecgbench.core.annotations import Annotations
from ecgbench.core.arrays import Floats
from ecgbench.core.recording import BLOCK_SAMPLES, block_spans
from ecgbench.synth.waves import Signal

# How much of the start of the clean signal each definition looks at. That is fixed, whatever the
# record's length, or a record would not be the start of a longer one.
SIGNAL_SPAN_S = {"mean-square": 60.0, "nst": 600.0}
SNR_DEFINITIONS = tuple(SIGNAL_SPAN_S)
NST_NOISE_S = 300

_NST_BEATS = 300
_NST_HALF_WINDOW_S = 0.05
_NST_TRIM = 0.05
_NORMAL_LABELS = list("NLRBAaJSjen")


def mean_square(signal: Signal, lead: Floats, count: int, fs: float) -> float:
    """The mean square of the first `count` samples, gaps aside."""
    total, known = 0.0, 0
    for start, stop in block_spans(count, BLOCK_SAMPLES):
        samples = _one_lead(signal(np.arange(start, stop) / fs), lead)
        total, known = total + np.nansum(samples**2), known + np.isfinite(samples).sum()
    return float(total / known) if known else 0.0


def nst_signal_power(signal: Signal, lead: Floats, truth: Annotations | None, fs: float) -> float:
    """App²/8, from the peak-to-peak size of the first 300 normal beats, or of any if none is."""
    if truth is None or truth.beats.empty:
        return 0.0
    normal = truth.beats[truth.beats["label"].isin(_NORMAL_LABELS)]
    peaks_s = (truth.beats if normal.empty else normal)["r_peak_s"].to_numpy()[:_NST_BEATS]
    half = round(_NST_HALF_WINDOW_S * fs)
    windows = np.rint(peaks_s * fs)[:, None] + np.arange(-half, half + 1)
    sizes = np.array([np.ptp(_one_lead(signal(window / fs), lead)) for window in windows])
    sizes = sizes[np.isfinite(sizes)]
    return float(_trimmed_mean(sizes) ** 2 / 8) if len(sizes) else 0.0


def nst_noise_power(noise: Signal, lead: Floats, first: int, count: int, fs: float) -> float:
    """The square of the trimmed mean of the RMS of each second, about that second's own mean."""
    second = max(1, min(round(fs), count))
    starts = range(first, first + max(count, 1) - second + 1, second)
    sizes = [np.std(_one_lead(noise(np.arange(at, at + second) / fs), lead)) for at in starts]
    return float(_trimmed_mean(np.array(sizes)) ** 2)


def _one_lead(channels: Floats, lead: Floats) -> Floats:
    used = lead != 0  # a gap in another lead must not spread
    return np.asarray(channels[:, used] @ lead[used])


def _trimmed_mean(values: Floats) -> float:
    # scipy.stats has this, but takes longer to import than a record takes to make.
    dropped = int(_NST_TRIM * len(values))
    return float(np.sort(values)[dropped : len(values) - dropped].mean())
