"""Bundle-branch block from the width and the shape of the QRS complex."""

import numpy as np
from scipy.signal import find_peaks

from ecgbench.core.annotations import Annotations
from ecgbench.core.arrays import Bools, Floats
from ecgbench.detectors.published import qrs_shapes
from ecgbench.detectors.published.qrs_shapes import Complex
from ecgbench.detectors.published.reasons import Ruling, beat_notes, outside
from ecgbench.detectors.published.traces import Trace, beats_in, lead_ii, rr_ms, to_rest
from ecgbench.detectors.subject import Subject

RULED = ("lbbb", "rbbb")
BAND_HZ = (0.5, 40.0)
WIDE_MS = 80.0
PEAK_REACH_S = 0.035
REACH_S = 0.14
TROUGH_REACH_S = 0.11
FLAT = 0.05
"""Of the steepest slope of a limb: below it, the limb has ended."""
NOTCH_LEVEL = 0.5
"""A limb that halts above this share of its height has a notch, and goes on."""
LEAST_TROUGH = 0.08
"""The prominence of a Q or S wave, as a share of the limb's height."""
MARGINS_S = (0.03, 0.07)
"""How far before Q and after S the complex of another lead is looked at."""
LEAST_BEATS = 2

_OFTEN_WRONG = (
    "By its own paper, this rule misses a third of blocks and is wrong on a quarter of controls."
)
_RIGHT_CHEST, _LEFT_CHEST = ("V1", "V2"), ("V5", "V6")
_RULES_OF_RIGHT_CHEST = {"rbbb": qrs_shapes.m_shape, "lbbb": qrs_shapes.small_r}
_RULES_OF_LEFT_CHEST = {"lbbb": qrs_shapes.notch, "rbbb": qrs_shapes.wide_s}


def analyze_davydov(subject: Subject) -> Annotations:
    """Name a left or right bundle-branch block from the mean QRS width and the chest leads.

    From N. S. Davydov, "Bundle branch block detection using mathematical analysis of digital
    cardio signal", 2016 (in Russian). R comes from `hilbert`. The main sign is a mean time from Q
    to S above 80 ms in lead II (`qs_ms`, from `q_peak_s` to `s_peak_s`, which is not the QRS
    duration). In V1 or V2, an R under four times Q then means left, and an M shape right. With
    neither lead, a notch on R in V5 or V6 means left, and a wide S right; see `qrs_shapes`. The
    paper claims a sensitivity of 0.67 and a specificity of 0.75, and calls that not good enough.

    Departures:

    - It removes "motion noise" by an unnamed filter. Ours is a 0.5 to 40 Hz Butterworth band-pass,
      at 500 to 1000 Hz.
    - It does not say how Q and S are found. Each is the deepest trough within 110 ms of the largest
      deflection (`r_peak_s`), or else the foot of that limb. A downward complex is turned over.
    - Shapes are judged on a lead's median complex, from 30 ms before Q to 70 ms after S.
    - Its mean line, as printed, is the sum of two means. Ours is the mean between all complexes.
    - A peak must stand out by 6 % of the complex to be an R, 3 % for an M, and 1 % for a notch.
    - A sign in either lead of a pair is enough. Where both rules hold, the M shape wins over the
      small R, and the notch over the wide S.
    - MLII counts as II. Without either, the width is that of V5, V6, V1 or V2, and a notch in V5 or
      V6 counts at any width, as in the paper.
    - Two whole beats are needed. As in the paper, paced and ectopic beats count like any other.
    """
    spare = (name for name in (*_LEFT_CHEST, *_RIGHT_CHEST) if name in subject.leads)
    lead = lead_ii(subject) or next(spare, subject.reference)
    (q_s, beats_s, s_s), cut = _peaks(subject, lead, beats_in(subject, lead, "hilbert"))
    own = {"q_peak_s": q_s, "s_peak_s": s_s, "qs_ms": np.round((s_s - q_s) * 1000, 6)}
    whole = ~np.isnan(own["qs_ms"])
    ruling = _rule(subject, lead, beats_s[whole], q_s[whole], s_s[whole])
    return Annotations(
        own | {"r_peak_s": beats_s, "rr_ms": rr_ms(subject, lead, beats_s)},
        findings=ruling.evidence,
        evidence=ruling.evidence,
        unassessed=outside("davydov", RULED) | ruling.undecided,
        notes=[*beat_notes(subject, lead, cut), *ruling.notes, _OFTEN_WRONG],
    )


def _peaks(subject: Subject, lead: str, beats_s: Floats) -> tuple[Floats, Bools]:
    """Rows of the times of Q, R and S, and whether each beat is cut."""
    peaks_s = np.full((3, len(beats_s)), np.nan)
    peaks_s[1] = beats_s
    if not len(beats_s):
        return peaks_s, np.empty(0, dtype=bool)
    trace = Trace.of(subject, lead).filtered(BAND_HZ)
    beats, reach, near = trace.indices(beats_s), trace.count(REACH_S), trace.count(PEAK_REACH_S)
    farthest, shown = trace.count(TROUGH_REACH_S), trace.shows(beats - reach, beats + reach)
    for row in np.flatnonzero(shown):
        first = beats[row] - reach
        part = trace.samples[first : beats[row] + reach + 1]
        part = part - (part[0] + part[-1]) / 2
        middle = part[reach - near : reach + near + 1]
        if middle.max() < -middle.min():
            part, middle = -part, -middle
        peak = reach - near + int(middle.argmax())
        q, s = _trough(part[peak::-1], farthest), _trough(part[peak:], farthest)
        peaks_s[:, row] = (first + peak + np.array([-q, 0, s])) / trace.fs
    return peaks_s, ~shown


def _trough(limb: Floats, reach: int) -> int:
    """How many samples from its peak a limb has its deepest trough, or else levels off."""
    lower = np.flatnonzero(limb <= NOTCH_LEVEL * limb[0])
    start = max(0, int(lower[0]) - 1) if len(lower) else 0
    foot = start + (to_rest(limb[start:], FLAT) or int(limb[start:].argmin()))
    troughs = find_peaks(-limb, prominence=LEAST_TROUGH * np.ptp(limb))[0]
    return int(min([foot, *troughs[troughs <= reach]], key=limb.__getitem__))


def _rule(subject: Subject, lead: str, beats_s: Floats, q_s: Floats, s_s: Floats) -> Ruling:
    names = [name for name in _RIGHT_CHEST if name in subject.leads]
    by_right_chest = bool(names)
    names = names or [name for name in _LEFT_CHEST if name in subject.leads]
    if not names:
        return _undecided("the method needs one of the leads V1, V2, V5 and V6")
    if len(beats_s) < LEAST_BEATS:
        return _undecided(f"the rule needs {LEAST_BEATS} whole beats; {lead} has {len(beats_s)}")
    width_ms = round(float(np.mean(s_s - q_s)) * 1000, 6)
    width, wide = f"mean Q to S {width_ms:.0f} ms in {lead}", width_ms > WIDE_MS
    if not wide and (by_right_chest or lead_ii(subject)):
        return Ruling(notes=(f"No bundle-branch block: {width}, not above {WIDE_MS:g} ms.",))
    span_s = np.mean(beats_s - q_s) + MARGINS_S[0], np.mean(s_s - beats_s) + MARGINS_S[1]
    typical = [_typical(Trace.of(subject, name), beats_s, *span_s) for name in names]
    shapes = [each for each in typical if each]
    if not shapes:
        return _undecided(f"gaps leave too few whole beats in {' and '.join(names)}")
    rules = _RULES_OF_RIGHT_CHEST if by_right_chest else _RULES_OF_LEFT_CHEST
    for finding, shows in rules.items():
        signs = [f"{sign} in {each.lead}" for each in shapes if (sign := shows(each))]
        if signs and (wide or shows is qrs_shapes.notch):
            return Ruling({finding: "; ".join([width, *signs])})
    return Ruling(notes=(f"No bundle-branch block: {width}, and no shape of one.",))


def _undecided(reason: str) -> Ruling:
    return Ruling(undecided=dict.fromkeys(RULED, reason))


def _typical(trace: Trace, beats_s: Floats, before_s: float, after_s: float) -> Complex | None:
    """The median complex of a lead, against the mean of what lies between its complexes."""
    trace = trace.filtered(BAND_HZ)
    beats, before, after = trace.indices(beats_s), trace.count(before_s), trace.count(after_s)
    beats = beats[trace.shows(beats - before, beats + after + 1)]
    if len(beats) < LEAST_BEATS:
        return None
    inside = beats[:, None] + np.arange(-before, after + 1)
    between = np.ones(len(trace.samples), dtype=bool)
    between[inside] = False
    mean_line = trace.samples[between].mean() if between.any() else 0.0
    return Complex(trace.lead, np.median(trace.samples[inside], axis=0) - mean_line, trace.fs)
