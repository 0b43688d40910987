"""Pacing pulses so tall that they would hide the beats around them."""

import numpy as np
from scipy.signal import find_peaks

from ecgbench.core.arrays import Floats, Ints
from ecgbench.detectors.r_default.slope import samples_per_step
from ecgbench.detectors.r_default.windows import Singles, windows

LEAST_FS_HZ = 240.0
"""Below this rate a band-limited pulse is as wide as a QRS."""

_STRETCH = 200  # samples of the slope
_SLOPE_LAG_S = 0.02  # from a pulse to the steepest point of its low-passed image, at most
_SHARPNESS = 2.3  # the steepest step against the steepest slope; a QRS stays below it
_LOWEST_TIP = 0.25  # of the stretch's highest
_REACH_S = 0.005
_REACH_SAMPLES = 6
_AROUND_S = np.linspace(-0.5, 0.5, 101)
_AROUND_RANK = 0.92  # leaves out other pulses, but not a QRS or a T wave
_FLANK = 0.1  # of its height: how near to flat the signal is on both sides of a pulse
_TALLEST = 3.0  # times the waves around
_LEAST_GAIN = 1e-3


def shrink_spikes(signal: Floats, fs: float, slope: Singles) -> Floats:
    """The signal with each tall, narrow, lone spike scaled down; the same array if it has none.

    Spikes are not erased, since a very narrow QRS can pass for one. The network judges them.
    """
    if fs < LEAST_FS_HZ:
        return signal
    reach = max(_REACH_SAMPLES, round(_REACH_S * fs))
    peaks = _sharp_peaks(signal, fs, slope, reach)
    if not len(peaks):
        return signal
    pieces = windows(signal, peaks - reach, 2 * reach + 1)
    spikes = pieces - np.linspace(pieces[:, 0], pieces[:, -1], pieces.shape[1], axis=1)
    heights = np.abs(spikes).max(axis=1)
    flank = reach // 3 + 1
    flanks = np.maximum(np.ptp(pieces[:, :flank], axis=1), np.ptp(pieces[:, -flank:], axis=1))
    around = signal.take(peaks[:, None] + np.round(_AROUND_S * fs).astype(int), mode="clip")
    waves = np.quantile(np.abs(around - pieces[:, :1]), _AROUND_RANK, axis=1)
    tall = (flanks < _FLANK * heights) & (heights > _TALLEST * waves)
    if not tall.any():
        return signal
    gains = np.maximum(_TALLEST * waves[tall] / heights[tall], _LEAST_GAIN)
    at = np.clip(peaks[tall, None] + np.arange(-reach, reach + 1), 0, len(signal) - 1)
    shrunk = signal.copy()
    shrunk[at] = pieces[tall] - (1 - gains[:, None]) * spikes[tall]
    return shrunk


def _sharp_peaks(signal: Floats, fs: float, slope: Singles, reach: int) -> Ints:
    """The tips in each stretch whose steepest wave is much sharper than the QRS band."""
    sizes = np.pad(slope, (0, -len(slope) % _STRETCH)).reshape(-1, _STRETCH)
    firsts = np.arange(0, len(slope), _STRETCH)
    steepest = firsts + np.abs(sizes, out=sizes).argmax(axis=1)
    step, lag = samples_per_step(fs), round(_SLOPE_LAG_S * fs)
    near = windows(signal, (steepest * step).astype(np.int64) - lag, 2 * lag + 1)
    sharp = np.abs(np.diff(near)).max(axis=1) > _SHARPNESS * np.abs(slope[steepest])
    if not sharp.any():
        return np.empty(0, dtype=np.int64)
    starts = (firsts[sharp] * step).astype(np.int64) - 3 * reach
    pieces = windows(signal, starts, round(_STRETCH * step) + 6 * reach)
    tips = np.abs(2 * pieces[:, reach:-reach] - pieces[:, : -2 * reach] - pieces[:, 2 * reach :])
    tips *= tips > _LOWEST_TIP * tips.max(axis=1, keepdims=True)
    row, column = np.divmod(find_peaks(tips.reshape(-1), distance=2 * reach)[0], tips.shape[1])
    return np.unique(starts[row] + reach + column)
