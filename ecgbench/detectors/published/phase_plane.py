"""Wave boundaries from the phase portrait of each cardiac cycle."""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from ecgbench.core.annotations import Annotations
from ecgbench.core.arrays import Bools, Floats, Ints
from ecgbench.detectors.published.reasons import P_IS_ASSUMED, beat_notes, outside
from ecgbench.detectors.published.traces import Trace, beats_in, cycles, rr_ms
from ecgbench.detectors.subject import Subject

BAND_HZ = (0.5, 150.0)
ISOLINE_WINDOWS_S = (0.2, 0.6)
QRS_SMOOTHING_S = 0.002
PEAK_REACH_S = 0.06
QRS_REACH_S = 0.16
QRS_SHOWN_S = 0.1
"""How far the signal must go on to either side of a beat for its QRS to be measured."""
CLEARANCE_S = 0.02
"""A boundary nearer than this to a gap or an end may be the edge itself."""
P_REACH_S = 0.3
SHORTEST_ST_S = 0.04
T_PEAK_REACH_S = 0.45
"""At 60 bpm. It follows the square root of RR."""
P_SHARE, T_PEAK_SHARE, T_END_SHARE = 0.5, 0.65, 0.8
"""Of RR: how long before R a P wave may start, and how long after it T may peak and end."""
LEAST_WAVE, LEAST_R = 0.01, 0.05
"""Of the largest deflection of the QRS."""
OUTER_QUANTILE = 0.25

_COLUMNS = (
    *("p_on_s", "p_peak_s", "p_off_s", "qrs_on_s", "r_peak_s", "qrs_off_s"),
    *("t_peak_s", "t_off_s"),
)


class _Kind(NamedTuple):
    smoothing_s: float
    longest_half_s: float


class _Windows(NamedTuple):
    """In samples: a wave peaks from `first` to `last`, and lies from `low` to `high`."""

    low: Floats
    first: Floats
    last: Floats
    high: Floats


_P, _T = _Kind(0.005, 0.1), _Kind(0.008, 0.16)


def analyze_phase_plane(subject: Subject) -> Annotations:
    """Find the P, QRS and T boundaries of each lead where its phase portrait comes to rest.

    From the paper on the classification of ECG interference and the segmentation of the ECG
    signal (in Russian). A cycle is plotted at `(X, X - next X)`.
    Each sample scores `D + Kp P + Kl L`: its distance from the origin, from the next point and,
    in samples, from R. The least score on each side of R is a QRS boundary, and P and T follow
    "likewise" to the left and the right. The paper gives no figures and makes no findings.

    Departures:

    - The paper leaves beat detection open. Ours is the default, in the reference lead.
    - It does not say where the origin is. The isoline is taken out by a band-pass of 0.5 to
      150 Hz, and then by medians over 0.2 and 0.6 s.
    - It has no filter. The signal is brought to 500 to 1000 Hz, and smoothed by a Gaussian of 2 ms
      for QRS, 5 ms for P and 8 ms for T. That widens sharp-edged waves by a few ms.
    - L counts from the lead's largest deflection, of either sign. `r_peak_s` by lead is the highest
      point of the QRS, or that deflection if there is no R.
    - The portrait of a QRS spans at most 160 ms to either side, not the whole cycle.
    - P and T are the largest deflection from the chord across the 300 ms before the QRS, and across
      the 450 ms after R (at 60 bpm). Under 1 % of the QRS there is no wave. Their portraits span
      100 and 160 ms to either side, and their Kl counts the samples that were searched.
    - The paper has one lead. Over all leads, an onset is the lower quartile of theirs, an end the
      upper quartile, and a peak the median.
    """
    beats_s = beats_in(subject, subject.reference, "default")
    by_lead, cut = {}, np.zeros(len(beats_s), dtype=bool)
    for lead in subject.leads:
        marks, lost = _segment(Trace.of(subject, lead), beats_s)
        by_lead[lead] = dict(zip(_COLUMNS, marks.T, strict=True))
        cut |= lost
    beats = _over_all_leads(by_lead, beats_s)
    has_p = ~np.isnan(beats["p_peak_s"])
    return Annotations(
        beats | {"rr_ms": rr_ms(subject, subject.reference, beats_s)},
        p_waves={name: beats[name][has_p] for name in _COLUMNS[:3]},
        by_lead=by_lead,
        unassessed=outside("phase-plane"),
        notes=[*beat_notes(subject, subject.reference, cut), P_IS_ASSUMED],
    )


def scores(samples: Floats, peak: int, cycle: float) -> Floats:
    """`D + Kp P + Kl L` of all samples but the last two, in a cycle of this many samples."""
    speed = samples[:-1] - samples[1:]
    from_origin = np.hypot(samples[:-1], speed)[:-1]
    to_next = np.hypot(speed[:-1], speed[:-1] - speed[1:])
    from_peak = np.abs(np.arange(len(to_next)) - peak)
    weights = to_next / (to_next.max() or 1) + from_peak / cycle
    return np.asarray(from_origin + from_origin.max() * weights)


def _boundaries(samples: Floats, low: int, peak: int, high: int, cycle: float) -> Floats:
    """Onset, peak and end: the least score on each side of the peak."""
    low, high = max(low, 0), min(high, len(samples) - 3)
    if not low < peak < high:
        return np.full(3, np.nan)
    score, at = scores(samples[low : high + 3], peak - low, cycle), peak - low
    return np.array([low + score[:at].argmin(), peak, peak + 1 + score[at + 1 :].argmin()], float)


def _segment(trace: Trace, beats_s: Floats) -> tuple[Floats, Bools]:
    """One lead's `_COLUMNS`, and whether each beat is cut."""
    if not len(beats_s):
        return np.empty((0, len(_COLUMNS))), np.empty(0, dtype=bool)
    trace = _levelled(trace)
    beats = trace.indices(beats_s)
    before, after = cycles(trace, beats)
    qrs, sizes, qrs_cut = _complexes(trace, beats, before, after)
    onsets, ends = qrs[:, 0], qrs[:, 2]

    t_high = np.fmin(beats + T_END_SHARE * after, np.append(onsets[1:], np.nan))
    t_reach = np.minimum(T_PEAK_REACH_S * np.sqrt(after * trace.fs), T_PEAK_SHARE * after)
    t_first, t_last = ends + trace.count(SHORTEST_ST_S), np.minimum(beats + t_reach, t_high)
    t, t_cut = _waves(trace, _T, _Windows(ends, t_first, t_last, t_high), sizes)

    p_low = np.fmax(np.append(np.nan, np.fmax(t[:, 2], ends)[:-1]), beats - P_SHARE * before)
    p_first = np.maximum(p_low, onsets - trace.count(P_REACH_S))
    p, p_cut = _waves(trace, _P, _Windows(p_low, p_first, onsets, onsets), sizes)
    return np.column_stack([p, qrs, t[:, 1:]]) / trace.fs, qrs_cut | t_cut | p_cut


def _levelled(trace: Trace) -> Trace:
    """Without its isoline. On a steep drift a median follows the waves, so that goes first."""
    trace = trace.filtered(BAND_HZ)
    isoline = trace.samples
    for window_s in ISOLINE_WINDOWS_S:
        isoline = median_filter(isoline, trace.count(window_s) | 1, mode="reflect")
    return replace(trace, samples=trace.samples - isoline)


def _complexes(
    trace: Trace, beats: Ints, before: Ints, after: Ints
) -> tuple[Floats, Floats, Bools]:
    """Onset, R and end of each QRS in samples, its largest deflection, and whether it is cut."""
    samples = gaussian_filter1d(trace.samples, QRS_SMOOTHING_S * trace.fs)
    near, reach, shown = map(trace.count, (PEAK_REACH_S, QRS_REACH_S, QRS_SHOWN_S))
    qrs, sizes = np.full((len(beats), 3), np.nan), np.zeros(len(beats))
    cut = ~trace.shows(beats - shown, beats + shown)
    for row in np.flatnonzero(~cut):
        beat, cycle = beats[row], (before[row] + after[row]) / 2
        peak = beat - near + np.abs(samples[beat - near : beat + near]).argmax()
        low, high = beat - min(reach, before[row] // 2), beat + min(reach, after[row] // 2 - 1)
        sizes[row] = abs(samples[peak])
        onset, _, end = _boundaries(samples, low, peak, high, cycle)
        if sizes[row] and onset < end:
            top = int(onset) + samples[int(onset) : int(end) + 1].argmax()
            has_r = onset < top < end and samples[top] >= LEAST_R * sizes[row]
            qrs[row] = onset, top if has_r else peak, end
    return qrs, sizes, cut | _drop_cut(trace, qrs)


def _waves(trace: Trace, kind: _Kind, windows: _Windows, sizes: Floats) -> tuple[Floats, Bools]:
    """Onset, peak and end of each beat's P or T wave in samples, and whether it is cut."""
    samples = gaussian_filter1d(trace.samples, kind.smoothing_s * trace.fs)
    waves, half = np.full((len(sizes), 3), np.nan), trace.count(kind.longest_half_s)
    roomy, shown = windows.last - windows.first > 2, trace.shows(windows.first, windows.last)
    for row in np.flatnonzero(roomy & shown):
        low, first, last, high = (int(limits[row]) for limits in windows)
        part = samples[first : last + 1]
        heights = np.abs(part - np.linspace(part[0], part[-1], len(part)))
        if heights.max() >= LEAST_WAVE * sizes[row]:
            peak = first + int(heights.argmax())
            low, high = max(low, peak - half), min(high, peak + half)
            waves[row] = _boundaries(samples, low, peak, high, last - first)
    return waves, (roomy & ~shown) | _drop_cut(trace, waves)


def _drop_cut(trace: Trace, waves: Floats) -> Bools:
    """Blank the waves that touch a gap or an end, and say which they were."""
    clearance = trace.count(CLEARANCE_S)
    cut = ~trace.shows(waves[:, 0] - clearance, waves[:, 2] + clearance) & ~np.isnan(waves[:, 0])
    waves[cut] = np.nan
    return np.asarray(cut)


def _over_all_leads(by_lead: dict[str, dict[str, Floats]], beats_s: Floats) -> dict[str, Floats]:
    quantiles = {"on": OUTER_QUANTILE, "peak": 0.5, "off": 1 - OUTER_QUANTILE}
    marks = {}
    for name in _COLUMNS:
        times_s = np.array([columns[name] for columns in by_lead.values()])
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # no lead has it
            marks[name] = np.nanquantile(times_s, quantiles[name.split("_")[1]], axis=0)
    marks["r_peak_s"] = beats_s
    # The detector's mark and the leads' quartiles are found apart, and may cross.
    marks["qrs_on_s"] = np.minimum(marks["qrs_on_s"], beats_s)
    marks["qrs_off_s"] = np.maximum(marks["qrs_off_s"], beats_s)
    marks["p_off_s"] = np.minimum(marks["p_off_s"], marks["qrs_on_s"])
    buried = marks["p_peak_s"] >= marks["qrs_on_s"]
    return marks | {name: np.where(buried, np.nan, marks[name]) for name in _COLUMNS[:3]}
