"""Where in a QRS complex its mark goes: on the turning point farthest from the PQ level."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter
from scipy.signal import fftconvolve

from ecgbench.core.arrays import Bools, Floats, Ints
from ecgbench.detectors.r_default.slope import KERNEL_REACH_S, low_pass_kernel

_PQ_BEFORE_ONSET_S = np.array([0.024, 0.014, 0.004])
_ROUGHNESS_BEFORE_ONSET_S = 0.005 * np.arange(8, 0, -1)
_ROUGH = 0.12  # of the deflection: noise that would move the mark more than smoothing does
_TURN_S = 0.002
_NEAR_TIE = 0.1
_NEIGHBOURS = 15
_MOST_SAMPLES_AT_ONCE = 2**15


def place_marks(signal: Floats, fs: float, onsets_s: Floats, ends_s: Floats) -> Ints:
    """One sample for each complex, in order."""
    if not len(onsets_s):
        return np.empty(0, dtype=np.int64)
    onsets, ends = (np.round(times * fs).astype(np.int64) for times in (onsets_s, ends_s))
    at_once = max(1, _MOST_SAMPLES_AT_ONCE // int((ends - onsets).max() + 1))
    parts = [
        _extremes(signal, fs, onsets[first : first + at_once], ends[first : first + at_once])
        for first in range(0, len(onsets), at_once)
    ]
    places, sizes = (np.concatenate(column) for column in zip(*parts, strict=True))
    marks = np.where(_upward(sizes), places[:, 0], places[:, 1])
    # On the edge of a great ST shift, R is a shoulder and nothing turns.
    marks = np.where(sizes.any(axis=1), marks, (onsets + ends) // 2)
    return np.unique(np.clip(marks, 0, len(signal) - 1))


def _extremes(signal: Floats, fs: float, onsets: Ints, ends: Ints) -> tuple[Ints, Floats]:
    """The place and size of each complex's highest peak and deepest trough, as two columns."""
    lead_in = round(_ROUGHNESS_BEFORE_ONSET_S[0] * fs)
    width = lead_in + int((ends - onsets).max()) + _turn(fs) + 1
    windows = _windows(signal, onsets - lead_in, width)
    places, sizes = _turning_points(windows, fs, lead_in, ends - onsets)
    before = windows[:, lead_in - np.round(_ROUGHNESS_BEFORE_ONSET_S * fs).astype(int)]
    rough = np.abs(np.diff(before, 2)).mean(axis=1) > _ROUGH * sizes.max(axis=1)
    if rough.any():
        reach = round(KERNEL_REACH_S * fs)
        wider = _windows(signal, onsets[rough] - lead_in - reach, width + 2 * reach)
        kernel = low_pass_kernel(np.arange(-reach, reach + 1) / fs, fs)
        smooth = fftconvolve(wider - wider[:, :1], kernel[None], "valid", axes=1)
        places[rough], sizes[rough] = _turning_points(smooth, fs, lead_in, (ends - onsets)[rough])
    return onsets[:, None] + places, sizes


def _windows(signal: Floats, starts: Ints, width: int) -> Floats:
    if starts.min() >= 0 and starts.max() + width <= len(signal):
        return sliding_window_view(signal, width)[starts]
    return signal.take(starts[:, None] + np.arange(width), mode="clip")


def _turn(fs: float) -> int:
    return max(1, round(_TURN_S * fs))


def _turning_points(windows: Floats, fs: float, onset: int, lengths: Ints) -> tuple[Ints, Floats]:
    a, b, c = windows[:, onset - np.round(_PQ_BEFORE_ONSET_S * fs).astype(int)].T
    pq_level = np.clip(a, np.minimum(b, c), np.maximum(b, c))  # their median
    turn = _turn(fs)
    stop = windows.shape[1] - turn
    before, here, after = (windows[:, onset + lag : stop + lag] for lag in (-turn, 0, turn))
    deflection = here - pq_level[:, None]
    turning = np.where(
        deflection > 0, (here > before) & (here >= after), (here < before) & (here <= after)
    )
    deflection *= turning & (np.arange(stop - onset) <= lengths[:, None])
    places = np.stack([deflection.argmax(axis=1), deflection.argmin(axis=1)], axis=1)
    return places, np.maximum(np.take_along_axis(deflection, places, axis=1) * [1, -1], 0)


def _upward(sizes: Floats) -> Bools:
    """Whether the peak wins. A near tie follows its neighbours, lest RR jump between R and S."""
    up, down = sizes.T
    lead = (up - down) / np.maximum(up + down, np.finfo(float).tiny)
    usual = median_filter(np.pad(lead, _NEIGHBOURS, "symmetric"), _NEIGHBOURS)
    usual = usual[_NEIGHBOURS:-_NEIGHBOURS]
    tied = (np.abs(lead) < _NEAR_TIE) & (np.abs(usual) < _NEAR_TIE)
    return np.asarray(np.where(tied, usual, lead) > 0)
