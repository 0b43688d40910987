"""Where each beat comes from, as its WFDB symbol, and the rhythms that runs of them make."""

from itertools import chain

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from ecgbench.core.annotations import Episode
from ecgbench.core.arrays import Bools, Floats, Ints
from ecgbench.detectors.default.atria import Atria, irregularity
from ecgbench.detectors.default.runs import in_runs, median, runs, shifted, usual
from ecgbench.detectors.default.survey import Family, Section, Survey
from ecgbench.detectors.segmentation import Segmentation

Labels = NDArray[np.str_]

_NARROW_MS, _WIDE_MS = 100, 110
_UNLIKE = 0.7  # the cosine between two shapes
_WIDER_MS = 20
_SURE, _LIKELY, _POSSIBLE = 0.85, 0.5, 0.15
_MOSTLY = 0.6
_STEADY_PQ_S = 0.025
_REGULAR = 0.05
_TACHYCARDIA_RR_S, _FAST_RR_S, _SVT_RR_S = 0.6, 0.5, 0.43
_JUNCTIONAL_RR_S, _SLOW_RR_S = 1.02, 1.15
_PREMATURE, _SUDDEN, _LATE = 0.85, 0.87, 1.15
_TIMES_THE_SWING = 3.5
_RECENT_BEATS = 9
_SHORTEST_RUN = 3
_LONGEST_RUN = 30
_R_ON_T_S = 0.03
_VISIBLE_P_S = 0.12  # between the end of T and the next QRS


def find_ventricular(marks: Segmentation, beats: Survey, p_of: Ints) -> Bools:
    """Which beats start in the ventricles, or are paced there. A family is judged as a whole."""
    ventricular = beats.paced.copy()
    pq_s = beats.onsets_s - np.append(marks.p.on_s, np.nan)[p_of]
    chances = marks.ventricular
    widths_ms = 1000 * (beats.ends_s - beats.onsets_s)
    changes = irregularity(beats.rr_s)
    early = beats.rr_s / np.fmax(usual(beats.rr_s, _RECENT_BEATS), shifted(beats.rr_s, -1))
    for section in beats.sections:
        own = _own_family(section, beats, pq_s, chances)
        has_sinus = own is not None and follows_p(pq_s[own.rows])
        for family in section.families:
            rows = family.rows
            if follows_p(pq_s[rows]) or beats.paced[rows[0]]:
                continue
            width_ms, regular = np.median(widths_ms[rows]), not median(changes[rows]) > _REGULAR
            if not regular and len(rows) > _MOSTLY * len(pq_s[section.rows]) and not has_sinus:
                continue  # one shape at irregular times is conducted from fibrillating atria
            if own is None or family is own:
                on_its_own = regular and not _FAST_RR_S < median(beats.rr_s[rows]) < _SLOW_RR_S
                needed = (_POSSIBLE if on_its_own else _SURE) if width_ms > _WIDE_MS else np.inf
            else:
                wider = width_ms > max(_WIDE_MS, np.median(widths_ms[own.rows]) + _WIDER_MS)
                unlike = family.shape @ own.shape < _UNLIKE and width_ms > _NARROW_MS
                premature = median(early[rows]) < _PREMATURE
                needed = (_SURE, _LIKELY, _POSSIBLE)[int(wider) + int(premature)]
                needed = 0.0 if unlike and premature and len(rows) > 1 else needed
            ventricular[rows] = chances[rows].mean() > needed
    return ventricular


def follows_p(pq_s: Floats) -> bool:
    """Whether most of these beats have one and the same PQ."""
    steady = np.abs(pq_s - median(pq_s)) < _STEADY_PQ_S
    return bool(steady.sum() >= max(2, _MOSTLY * len(pq_s)))


def _own_family(section: Section, beats: Survey, pq_s: Floats, chances: Floats) -> Family | None:
    """The largest family that follows P waves, else the largest that looks conducted."""
    unpaced = [family for family in section.families if not beats.paced[family.rows[0]]]
    conducted = [family for family in unpaced if chances[family.rows].mean() <= _LIKELY]
    return next(chain((each for each in unpaced if follows_p(pq_s[each.rows])), conducted), None)


def label_beats(
    marks: Segmentation, beats: Survey, atria: Atria, ventricular: Bools, inverted_p: Bools
) -> Labels:
    """All but L and R, which follow from the findings. `inverted_p` has a row for each P wave."""
    labels = np.full(len(ventricular), "N")
    rr_s, has_p = beats.rr_s, atria.p_of >= 0
    around_s = usual(rr_s, 3)
    own = ~ventricular & ~atria.fibrillating & ~atria.fluttering
    regular = usual(irregularity(rr_s), 5) < _REGULAR
    no_p_near = ~maximum_filter1d(has_p, 2 * _SHORTEST_RUN + 1)
    junctional = own & no_p_near & regular & (around_s > _JUNCTIONAL_RR_S)
    labels[in_runs(junctional, _SHORTEST_RUN) | atria.dissociated] = "j"
    labels[in_runs(own & ~has_p & (np.fmin(rr_s, shifted(rr_s, -1)) < _SVT_RR_S), 4)] = "S"
    ectopic_p = np.append(inverted_p, False)[atria.p_of]
    labels[
        in_runs(
            own & ectopic_p & (np.fmin(rr_s, shifted(rr_s, -1)) < _TACHYCARDIA_RR_S), _SHORTEST_RUN
        )
    ] = "A"

    premature = _premature(
        _cycles_s(marks, beats, atria), own & ~atria.dissociated, has_p & ~ectopic_p
    )
    p_would_show = beats.onsets_s - shifted(marks.t.off_s, 1) > _VISIBLE_P_S
    p_would_show &= ~in_runs(premature, _SHORTEST_RUN)
    labels[premature] = np.where(has_p, "A", np.where(p_would_show, "J", "S"))[premature]

    escapes = np.where(np.isnan(rr_s), shifted(rr_s, -1), rr_s) > _SLOW_RR_S
    escapes &= ~(rr_s < _PREMATURE * shifted(rr_s, -1))
    labels[ventricular] = np.where(escapes, "E", "V")[ventricular]
    usual_qt_s = usual(np.where(ventricular, np.nan, marks.t.off_s - beats.onsets_s), _RECENT_BEATS)
    on_t = beats.onsets_s - shifted(beats.onsets_s, 1) < usual_qt_s - _R_ON_T_S
    labels[ventricular & on_t & (shifted(ventricular, 1) == 0)] = "r"
    labels[beats.paced] = "/"
    for cut, near, far in ((0, 1, 2), (-1, -2, -3)) if len(labels) > 3 else ():
        if not beats.whole[cut] and labels[near] == labels[far]:
            labels[cut] = labels[near]
    return labels


def _cycles_s(marks: Segmentation, beats: Survey, atria: Atria) -> Floats:
    """PP where P waves are blocked, since AV block makes RR irregular; otherwise RR."""
    on_s = np.append(marks.p.on_s, np.nan)
    before = np.maximum(atria.p_of - 1, -1)
    pp_s = on_s[atria.p_of] - on_s[before]
    after_block = np.append(atria.blocked, False)[before]
    next_to = (atria.p_of > 0) & (np.diff(atria.p_of, prepend=-2) == 1)
    return np.where((after_block | next_to) & np.isfinite(pp_s + beats.rr_s), pp_s, beats.rr_s)


def _premature(cycles_s: Floats, own: Bools, sinus_p: Bools) -> Bools:
    """Beats that come suddenly early, up to a longer cycle that ends their run."""
    pairs_s = (cycles_s + shifted(cycles_s, 1)) / 2
    recent_s = usual(pairs_s, _RECENT_BEATS, before=True)
    recent_s = np.fmin(recent_s, np.fmax(usual(pairs_s, 2 * _RECENT_BEATS), _PREMATURE * recent_s))
    recent_s = np.where(np.isnan(recent_s), usual(pairs_s, _RECENT_BEATS), recent_s)
    sudden = own & (cycles_s < _PREMATURE * recent_s) & ~(cycles_s > _SUDDEN * shifted(cycles_s, 1))
    # Where sinus rhythm itself swings widely, a beat with a sinus P has to come earlier still.
    swings = [usual(irregularity(cycles_s, lag), 3 * _RECENT_BEATS) for lag in (1, 2, 3)]
    earliest_s = (1 - _TIMES_THE_SWING * np.fmin.reduce(swings)) * recent_s
    sudden &= ~(sinus_p & (cycles_s > earliest_s))
    premature = np.zeros(len(own), dtype=bool)
    for first in np.flatnonzero(sudden):
        early = (own & (cycles_s < _PREMATURE * recent_s[first]))[first : first + _LONGEST_RUN]
        stop = first + int(np.append(early, False).argmin())
        ended = stop == len(own) or cycles_s[stop] > _LATE * cycles_s[stop - 1]
        if stop - first < _SHORTEST_RUN:
            premature[first:stop] |= ended or not sinus_p[first]
        elif not sinus_p[first:stop].any():
            premature[first:stop] |= cycles_s[first] < _TACHYCARDIA_RR_S
    return premature


def rhythm_episodes(beats: Survey, atria: Atria, labels: Labels) -> list[Episode]:
    """Runs of beats, from the first one's QRS onset to the last one's QRS end."""
    ventricular, fast = np.isin(labels, list("Vr")), usual(beats.rr_s, 3) < _TACHYCARDIA_RR_S
    led = atria.p_of >= 0
    sinus = led & np.isin(labels, list("NLR"))
    kinds = {
        "sinus": ~in_runs(~sinus, _SHORTEST_RUN) & sinus.any(),
        "atrial-fibrillation": atria.fibrillating,
        "atrial-flutter": atria.fluttering,
        "complete-block": atria.dissociated,
        "junctional": (labels == "j") & ~atria.dissociated,
        "idioventricular": (labels == "E") & ~atria.dissociated,
        "supraventricular-run": np.isin(labels, list("ASJ")),
        "ventricular-run": ventricular,
        "ventricular-tachycardia": in_runs(ventricular & fast, _LONGEST_RUN // 2),
        "ventricular-paced": labels == "/",
    }
    return [
        (beats.onsets_s[first], beats.ends_s[stop - 1], kind)
        for kind, flags in kinds.items()
        for first, stop in runs(flags, _SHORTEST_RUN)
    ]
