"""Which P wave leads to which beat, which ones are blocked, and where the atria fibrillate."""

from dataclasses import dataclass

import numpy as np

from ecgbench.core.arrays import Bools, Floats, Ints
from ecgbench.detectors.default.runs import in_runs, median, runs, shifted, usual
from ecgbench.detectors.default.survey import Survey
from ecgbench.detectors.segmentation import Segmentation

_PQ_RANGE_S = (0.04, 0.62)
_STEADY_PQ_S = 0.03

_FEWEST_IN_FIBRILLATION = 5
_IRREGULAR = 0.05  # the usual change of RR from one beat to the next, over RR
_LIKELY = 0.5
_REPEATING = 0.03
_STRAY_P_SHARE = 0.35

_DISSOCIATED_BEATS = 4  # looked at together
_FEWEST_DISSOCIATED = 8  # or all of a record that has fewer
_ESCAPE_RR_S = 0.95
_ESCAPE_SPREAD = 0.12
_FASTER_ATRIA = 1.25
_DRIFTING_PQ_S = 0.025

_ON_TIME = (0.75, 1.33)  # of one PP interval against the next
_DROPPED_RR = 1.4  # times the PP interval


@dataclass(frozen=True)
class Atria:
    """`p_of` is each beat's row among the P waves, or -1.

    `real` and `blocked` have a row for each P wave; the rest have one for each beat.
    """

    p_of: Ints
    pq_s: Floats
    real: Bools
    blocked: Bools
    fibrillating: Bools
    fluttering: Bools
    dissociated: Bools


def nearest_p(marks: Segmentation, beats: Survey) -> Ints:
    """The last P wave that starts a possible PQ ahead of each beat, and after the one before."""
    middles_s = p_times(marks)
    rows = np.searchsorted(middles_s, beats.onsets_s) - 1
    found_s = np.append(middles_s, np.nan)[rows]
    pq_s = beats.onsets_s - np.fmin(np.append(marks.p.on_s, np.nan)[rows], found_s)
    possible = (pq_s >= _PQ_RANGE_S[0]) & (pq_s <= _PQ_RANGE_S[1])
    return np.where(possible & ~(found_s < shifted(beats.ends_s, 1)), rows, -1)


def p_times(marks: Segmentation) -> Floats:
    """The middle of each P wave, or what is known of it; never NaN, and in order."""
    p = marks.p
    known_s = np.fmax.reduce(np.column_stack([p.lead_peak_s, p.on_s, p.off_s]), axis=1)
    middles_s = (p.on_s + p.off_s) / 2
    return np.fmax.accumulate(np.nan_to_num(np.where(np.isnan(middles_s), known_s, middles_s)))


def follow_atria(marks: Segmentation, beats: Survey, p_of: Ints, ventricular: Bools) -> Atria:
    """`p_of` is from `nearest_p`. Ventricular beats are conducted from no P wave."""
    times_s = p_times(marks)
    p_of = np.where(ventricular & ~beats.paced, -1, p_of)
    pq_s = beats.onsets_s - np.append(marks.p.on_s, np.nan)[p_of]
    dissociated = _dissociated(times_s, beats)
    fibrillating = _fibrillating(marks, beats, pq_s, ventricular) & ~dissociated
    fluttering = _fluttering(marks, beats, p_of, ventricular) & ~fibrillating & ~dissociated
    p_of = np.where(dissociated | fibrillating | fluttering, -1, p_of)
    following = np.minimum(np.searchsorted(beats.onsets_s, times_s), len(p_of) - 1)
    real = ~(fibrillating | fluttering)[following]
    blocked = _blocked(times_s, beats, p_of, ventricular) & real
    pq_s = np.where(p_of < 0, np.nan, pq_s)
    return Atria(p_of, pq_s, real, blocked, fibrillating, fluttering, dissociated)


def irregularity(rr_s: Floats, lag: int = 1) -> Floats:
    """The change of RR from `lag` beats before, over RR."""
    before_s = shifted(rr_s, lag)
    return np.asarray(2 * np.abs(rr_s - before_s) / (rr_s + before_s))


def _fibrillating(marks: Segmentation, beats: Survey, pq_s: Floats, ventricular: Bools) -> Bools:
    """Runs of irregular beats without a steady PQ, in which the network sees f waves or no P."""
    same = np.abs(pq_s - shifted(pq_s, 1)) < _STEADY_PQ_S
    steady = in_runs(same, 2)
    steady |= shifted(steady, -1) == 1
    rr_s = np.where(ventricular | (shifted(ventricular, 1) == 1), np.nan, beats.rr_s)
    changes, with_p = irregularity(rr_s), np.isfinite(pq_s)
    patterns = [irregularity(rr_s, lag) for lag in (2, 3)]
    chances = marks.fibrillation
    candidates = (usual(chances, 3) > _LIKELY) | ~in_runs(with_p, 3)
    fibrillating = np.zeros(len(pq_s), dtype=bool)
    for first, stop in runs(~steady & candidates, _FEWEST_IN_FIBRILLATION):
        own = first + np.flatnonzero(~ventricular[first:stop])
        # Bigeminy and trigeminy are irregular too, but repeat themselves.
        repeats = any(median(each[own]) < _REPEATING for each in patterns)
        if (
            len(own) >= _FEWEST_IN_FIBRILLATION
            and median(changes[own]) > _IRREGULAR
            and not repeats
        ):
            likely = with_p[own].mean() < _STRAY_P_SHARE or chances[own].mean() > _LIKELY
            fibrillating[first:stop] = likely and beats.typical[own].mean() > _LIKELY
    return fibrillating


def _fluttering(marks: Segmentation, beats: Survey, p_of: Ints, ventricular: Bools) -> Bools:
    """Runs of beats, mostly without P and not irregular, in which the network sees f waves."""
    without_p = usual((p_of < 0).astype(float), _FEWEST_IN_FIBRILLATION) > _LIKELY
    likely = (usual(marks.fibrillation, _FEWEST_IN_FIBRILLATION) > _LIKELY) & without_p
    return in_runs(likely & ~ventricular & ~beats.noisy, _FEWEST_IN_FIBRILLATION)


def _dissociated(times_s: Floats, beats: Survey) -> Bools:
    """Slow, regular ventricles, faster regular atria, and a PQ that never settles."""
    dissociated = np.zeros(len(beats.rr_s), dtype=bool)
    slow = (beats.rr_s > _ESCAPE_RR_S) & ~beats.paced & ~beats.noisy
    passed = np.searchsorted(times_s, beats.onsets_s)
    since_p_s = beats.onsets_s - np.append(times_s, np.nan)[passed - 1]
    drifting = np.abs(since_p_s - shifted(since_p_s, 1)) > _DRIFTING_PQ_S
    for first, stop in runs(slow, _DISSOCIATED_BEATS - 1):
        for start in range(first, stop - _DISSOCIATED_BEATS + 2):
            span = slice(start, start + _DISSOCIATED_BEATS - 1)
            if not drifting[span].all():
                continue
            rr_s = beats.rr_s[span]
            pp_s = np.diff(times_s[passed[start - 1] : passed[span.stop - 1]])
            if np.ptp(rr_s) < _ESCAPE_SPREAD * rr_s.mean() and _is_regular(pp_s, rr_s.mean()):
                dissociated[start - 1 : span.stop] = True
    # A PQ may be the same twice by chance, so short breaks within the block are closed.
    for first, stop in runs(slow):
        if dissociated[first:stop].mean() >= _LIKELY and stop - first < 4 * _DISSOCIATED_BEATS:
            dissociated[first - 1 : stop] = True
    if dissociated.any():
        dissociated = ~in_runs(~dissociated, _DISSOCIATED_BEATS)
    return in_runs(dissociated, min(_FEWEST_DISSOCIATED, len(dissociated)))


def _is_regular(pp_s: Floats, rr_s: float) -> bool:
    """Whether P waves come at one rate, faster than the beats. A QRS or T may hide some."""
    if len(pp_s) < 2:
        return False
    cycles = pp_s / np.quantile(pp_s, 0.25, method="lower")
    on_time = np.abs(cycles - np.round(cycles)) < 0.15
    return bool(on_time.all() and rr_s > _FASTER_ATRIA * pp_s.sum() / np.round(cycles).sum())


def _blocked(times_s: Floats, beats: Survey, p_of: Ints, ventricular: Bools) -> Bools:
    """P waves that come on time between two conducted beats, where a beat is then missing."""
    blocked = np.zeros(len(times_s), dtype=bool)
    conducted = (p_of >= 0) & ~ventricular & ~beats.noisy & beats.typical
    for beat in np.flatnonzero(conducted[1:] & conducted[:-1] & (np.diff(p_of) > 1)) + 1:
        pp_s = np.diff(times_s[p_of[beat - 1] : p_of[beat] + 1])
        ratios = pp_s[1:] / np.maximum(pp_s[:-1], 1e-9)
        on_time = ((ratios > _ON_TIME[0]) & (ratios < _ON_TIME[1])).all()
        if on_time and beats.rr_s[beat] > _DROPPED_RR * pp_s.mean():
            blocked[p_of[beat - 1] + 1 : p_of[beat]] = True
    return blocked
