"""AV block and a short PQ, by their clinical definitions."""

import numpy as np

from ecgbench.core.arrays import Bools, Floats, Ints
from ecgbench.detectors.default.atria import Atria
from ecgbench.detectors.default.bundles import INCOMPLETE_MS
from ecgbench.detectors.default.rulings import Rulings
from ecgbench.detectors.default.runs import median, runs
from ecgbench.detectors.default.survey import Survey

BY_PQ = ("av_block_1", "short_pq", "wpw")
BY_RHYTHM = ("av_block_2", "av_block_3")

_LONGEST_NORMAL_PQ_MS, _LONGEST_SHORT_PQ_MS = 200, 110
SMALLEST_SHARE = 0.15
"""Of a section's beats. Fewer can be mislabelled fusion beats or artefacts."""

_FEWEST_PQ = 2
_UNSTEADY_PQ_MS = 40  # the median distance from the median
_SHARE_WITH_P = 0.4
_FEWEST_BEATS = 3
_GROWING_PQ_MS = 30
_PAUSE = 1.3  # times the shorter RR intervals
_FASTEST_BPM, _CHILD_BPM, _CHILD_QRS_MS = 160, 120, 70


def judge_av(beats: Survey, atria: Atria, p_times_s: Floats, rows: slice, usual: Bools) -> Rulings:
    """One section. `usual` marks the beats that come from the sinus node on time."""
    if (dissociated := atria.dissociated[rows]).any():
        made = {
            "av_block_3": _dissociation(beats, p_times_s, np.flatnonzero(dissociated) + rows.start)
        }
        return Rulings(made)
    pq_ms = 1000 * atria.pq_s[rows][usual[rows]]
    known = np.isfinite(pq_ms).sum()
    if known < max(_FEWEST_PQ, _SHARE_WITH_P * len(pq_ms), SMALLEST_SHARE * len(dissociated)):
        return Rulings.undecided(BY_PQ + BY_RHYTHM, _why_no_pq(beats, atria, rows))
    if evidence := _second_degree(beats, atria, rows):
        rulings = Rulings({"av_block_2": evidence})
        if (most := _most_blocked(atria, rows)) > 2:
            rulings.open["av_block_3"] = f"{most} P waves in a row are blocked, with no escape beat"
        return rulings
    if median(np.abs(pq_ms - median(pq_ms))) > _UNSTEADY_PQ_MS:
        reason = (
            f"PQ never settles: it runs from {np.nanmin(pq_ms):.0f} to {np.nanmax(pq_ms):.0f} ms"
        )
        return Rulings.undecided(BY_PQ + BY_RHYTHM, reason)
    rulings = Rulings.undecided(BY_RHYTHM * (len(dissociated) < _FEWEST_BEATS), "too few beats")
    pq, qrs = median(pq_ms), median(beats.qrs_ms[rows][usual[rows]])
    bpm = 60 / median(beats.rr_s[rows])
    if round(pq) > _LONGEST_NORMAL_PQ_MS:
        rulings.made["av_block_1"] = f"PQ {pq:.0f} ms, the median of {known} beats"
    elif round(pq) <= _LONGEST_SHORT_PQ_MS and qrs < INCOMPLETE_MS:
        measured = f"PQ {pq:.0f} ms; QRS {qrs:.0f} ms"
        if bpm > _FASTEST_BPM or (bpm > _CHILD_BPM and qrs < _CHILD_QRS_MS):
            rulings.open["short_pq"] = (
                f"{measured} at {bpm:.0f} bpm: the limit is for adults at rest"
            )
        else:
            rulings.made["short_pq"] = f"{measured}, too narrow for a delta wave"
    return rulings


def _why_no_pq(beats: Survey, atria: Atria, rows: slice) -> str:
    if (atria.fibrillating | atria.fluttering)[rows].mean() > 0.5:
        return "the atria fibrillate or flutter, so there is no PQ"
    if beats.paced[rows].mean() > 0.5:
        return "the ventricles are paced"
    return "too few beats follow a P wave"


def _dissociation(beats: Survey, p_times_s: Floats, rows: Ints) -> str:
    own_s = p_times_s[slice(*np.searchsorted(p_times_s, beats.onsets_s[rows[[0, -1]]] + (-2, 2)))]
    atrial, ventricular = 60 / np.quantile(np.diff(own_s), 0.3), 60 / median(beats.rr_s[rows])
    return (
        f"P waves at {atrial:.0f} and regular beats at {ventricular:.0f} a minute, "
        f"with no steady PQ in {len(rows)} beats"
    )


def _most_blocked(atria: Atria, rows: slice) -> int:
    """The longest run of blocked P waves that ends in this section."""
    p_of = atria.p_of[max(rows.start - 1, 0) : rows.stop]
    own = atria.blocked[p_of[p_of >= 0].min() : p_of.max()]
    return max((stop - first for first, stop in runs(own)), default=0)


def _second_degree(beats: Survey, atria: Atria, rows: slice) -> str | None:
    """A blocked P wave counts if it leaves a pause, or if most cycles have one."""
    p_of, rr_s = atria.p_of[rows], beats.rr_s[rows]
    after = np.flatnonzero((p_of > 0) & atria.blocked[p_of - 1] & np.isfinite(rr_s))
    if not len(after):
        return None
    steady = len(after) >= max(_FEWEST_BEATS, 0.7 * (len(p_of) - 1))
    others_s = np.delete(rr_s, after)
    after = after if steady else after[rr_s[after] > _PAUSE * median(others_s)]
    if not len(after):
        return None
    if (most := _most_blocked(atria, rows)) > 1:
        kind = f"high grade: up to {most} in a row"
    elif steady:
        kind = "2:1"
    else:
        rows_after = after + rows.start
        growth_ms = 1000 * median(atria.pq_s[rows_after - 1] - atria.pq_s[rows_after])
        kind = "Mobitz II: PQ is the same before and after"
        if growth_ms > _GROWING_PQ_MS:
            kind = f"Mobitz I: PQ is {growth_ms:.0f} ms longer before than after"
    return f"a P wave on time is blocked in {len(after)} of {len(p_of) - 1} cycles; {kind}"
