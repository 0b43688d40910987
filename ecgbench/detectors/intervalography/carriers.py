"""What breathing moves in an ECG: the baseline, the size of the QRS, and RR."""

from typing import NamedTuple

import numpy as np

from ecgbench.core.annotations import Annotations
from ecgbench.core.arrays import Bools, Floats
from ecgbench.detectors.intervalography.intervals import NORMAL_LABELS, Intervals

# The mean of these points cancels hum of 50 and 60 Hz, and their next two harmonics.
_LEVEL_POINTS_S = np.add.outer(*((np.arange(4) - 1.5) / (4 * hz) for hz in (50, 60))).ravel()
_PQ_LEAD_S = 0.022
_R_AFTER_ONSET_S, _USUAL_PQ_S = 0.05, 0.22  # stand in for marks that are not known
_QT_AT_60_S, _LONGEST_QT_S = 0.48, 0.7
_CLEAR_OF_T_S, _CLEAR_OF_P_S = 0.06, 0.03
_HALF_P_S = 0.07
_STEP_S = 0.15
_HALF_QRS_S = 0.07
_BEATS_A_PASS = 4096


class Series(NamedTuple):
    """Finite values at rising times."""

    times_s: Floats
    values: Floats

    def within(self, start_s: float, end_s: float) -> "Series":
        span = slice(*np.searchsorted(self.times_s, (start_s, end_s)))
        return Series(self.times_s[span], self.values[span])


def baseline(samples: Floats, fs: float, annotations: Annotations) -> Series:
    """The level in mV wherever the heart is silent: in each PQ segment, and from T to the next P.

    A low-pass of the whole signal would hold the beats of a slow heart as well.
    """
    beats = annotations.beats
    peaks_s = beats["r_peak_s"].to_numpy()
    onsets_s = _or(beats["qrs_on_s"].to_numpy(), peaks_s - _R_AFTER_ONSET_S)
    rr_s = np.nan_to_num(beats["rr_ms"].to_numpy() / 1000, nan=1.0).clip(0)
    likely_qt_s = np.minimum(_QT_AT_60_S * np.sqrt(rr_s), _LONGEST_QT_S)
    t_ends_s = _or(beats["t_off_s"].to_numpy(), onsets_s + likely_qt_s)
    p_starts_s = _or(beats["p_on_s"].to_numpy(), onsets_s - _USUAL_PQ_S)
    p_peaks_s = annotations.p_waves["p_peak_s"].dropna().to_numpy()
    starts_s = np.concatenate([p_starts_s, p_peaks_s - _HALF_P_S]) - _CLEAR_OF_P_S
    ends_s = np.concatenate([t_ends_s + _CLEAR_OF_T_S, p_peaks_s + _HALF_P_S + _CLEAR_OF_P_S])
    grid_s = np.arange(onsets_s[0], t_ends_s[-1], _STEP_S)
    silent = np.searchsorted(np.sort(starts_s), grid_s) == np.searchsorted(np.sort(ends_s), grid_s)
    # An early beat starts on the T wave of the one before.
    usual = _usual(annotations)
    times_s = np.unique(np.concatenate([grid_s[silent], onsets_s[usual] - _PQ_LEAD_S]))
    levels = np.zeros(len(times_s))
    for offset_s in _LEVEL_POINTS_S:
        levels += _read(samples, (times_s + offset_s) * fs) / len(_LEVEL_POINTS_S)
    return _finite(times_s, levels)


def qrs_size(samples: Floats, fs: float, annotations: Annotations) -> Series:
    """The log of the RMS of each usual QRS. Unlike the height of R, it is much the same
    wherever the samples happen to fall."""
    times_s = annotations.beats["r_peak_s"].to_numpy()[_usual(annotations)]
    reach = np.arange(-round(_HALF_QRS_S * fs) - 1, round(_HALF_QRS_S * fs) + 2)
    sizes = np.empty(len(times_s))
    for first in range(0, len(times_s), _BEATS_A_PASS):
        centres = times_s[first : first + _BEATS_A_PASS, None] * fs
        places = np.rint(centres) + reach
        weights = np.cos(np.pi / 2 * np.clip((places - centres) / (_HALF_QRS_S * fs), -1, 1))
        weights /= weights.sum(axis=1, keepdims=True)
        values = _read(samples, places)
        values -= (weights * values).sum(axis=1, keepdims=True)
        sizes[first : first + _BEATS_A_PASS] = np.sqrt((weights * values**2).sum(axis=1))
    return _finite(times_s, np.log(np.where(sizes > 0, sizes, np.nan)))


def nn_series(intervals: Intervals) -> Series:
    return Series(intervals.times_s[intervals.normal], intervals.rr_ms[intervals.normal])


def _usual(annotations: Annotations) -> Bools:
    labels = annotations.beats["label"]
    normal = labels.isin(NORMAL_LABELS)
    return np.asarray(normal if normal.mean() >= 1 / 3 else labels == labels.mode()[0])


def _or(values: Floats, stand_ins: Floats) -> Floats:
    return np.where(np.isnan(values), stand_ins, values)


def _read(samples: Floats, places: Floats) -> Floats:
    """Between samples, by a straight line; NaN outside the record."""
    below = np.clip(np.floor(places).astype(np.int64), 0, len(samples) - 2)
    share = places - below
    values = samples[below] * (1 - share) + samples[below + 1] * share
    return np.where((share >= 0) & (share <= 1), values, np.nan)


def _finite(times_s: Floats, values: Floats) -> Series:
    return Series(times_s[np.isfinite(values)], values[np.isfinite(values)])
