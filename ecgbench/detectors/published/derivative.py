"""PQ intervalography: Q from the first derivative, and P from a threshold."""

import numpy as np
from scipy.signal import find_peaks

from ecgbench.core.annotations import Annotations
from ecgbench.core.arrays import Bools, Floats, Ints
from ecgbench.core.errors import InputError
from ecgbench.detectors.published import pq_rule
from ecgbench.detectors.published.reasons import P_IS_ASSUMED, Ruling, beat_notes, outside
from ecgbench.detectors.published.traces import Trace, beats_in, cycles, lead_ii, rr_ms, to_rest
from ecgbench.detectors.r_maxima import BAND_HZ
from ecgbench.detectors.subject import Subject

LOWEST_CORNER_HZ, HIGHEST_CORNER_HZ = 0.01, 200.0
QRS_REACH_S = 0.12
P_REACH_S = 0.4
P_HALF_S = 0.1
T_REACH_S = 0.45
"""At 60 bpm. It follows the square root of RR."""
T_SHARE = 0.6
"""Of RR: T peaks before it, and the next P after T."""
QRS_FLAT, P_FLAT = 0.02, 0.15
"""Of the steepest slope of a limb: below it, the derivative counts as zero."""
THRESHOLD = 0.6
"""How far the threshold lies from the amplitude of P towards that of Q."""
LEAST_P = 0.02
"""Of the rise from Q to R."""

_COLUMNS = ("p_on_s", "p_peak_s", "p_off_s", "qrs_on_s", "s_peak_s", "t_peak_s")
_P, _Q, _S, _T = slice(0, 3), 3, 4, 5
_NO_P = (np.nan, np.nan, np.nan)


def analyze_derivative(
    subject: Subject, *, band_hz: tuple[float, float] | None = BAND_HZ
) -> Annotations:
    """Measure PQ beat by beat in lead II, and name AV block by counting the long intervals.

    From the paper on PQ intervalography in Программные системы и вычислительные методы 2(11),
    2015, doi:10.7256/2305-6061.2015.2.15235. The lead is filtered by a Butterworth band-pass with
    the corners `band_hz` (None for no filter), after which its peaks are P, R and T. Q comes from
    the first derivative, and a threshold from the amplitudes of Q and P gives P's start and end.
    The findings follow `pq_rule.rule`, whose counts are not the clinical definitions.

    Departures:

    - The paper's interval runs from P's end to Q. That is `pq_segment_ms`. `pq_ms` is the clinical
      interval from P's start, and the rule uses it, since the paper's limits are those of that one.
    - R comes from `maxima`, which keeps its own band whatever `band_hz` is.
    - The signal is brought to 500 to 1000 Hz. The filter has order 2 and runs in both directions.
    - The paper takes Q from "the largest peak" of the derivative. Here it is the derivative's last
      zero before its largest peak, within 120 ms of R. `qrs_on_s` holds it, although it is the
      trough of a Q wave and not its start. `s_peak_s` is found likewise after R.
    - The threshold's formula is lost from our copy, which says "the difference of the amplitudes
      of Q and P". Ours lies three fifths of the way from P down to Q. A limb of P that levels off
      above it ends there, and at the latest 100 ms from the peak.
    - P is the most prominent maximum in the 400 ms before R, and T in the 450 ms after it (at
      60 bpm). There is no P under 2 % of the rise of R, and no T where a minimum outdoes it.
    - MLII counts as II. Without either, the reference lead is measured, but no finding is made.
    """
    if band_hz is not None:
        _check_band(band_hz)
    lead = lead_ii(subject) or subject.reference
    beats_s = beats_in(subject, lead, "maxima")
    marks, cut = np.empty((0, len(_COLUMNS))), np.empty(0, dtype=bool)
    if len(beats_s):
        trace = Trace.of(subject, lead)
        marks, cut = _marks(trace if band_hz is None else trace.filtered(band_hz), beats_s)
    own = dict(zip(_COLUMNS, marks.T, strict=True))
    own["pq_segment_ms"] = np.round((own["qrs_on_s"] - own["p_off_s"]) * 1000, 6)
    beats = own | {"r_peak_s": beats_s, "rr_ms": rr_ms(subject, lead, beats_s)}
    if lead_ii(subject):
        ruling = pq_rule.rule(Annotations(beats).beats)
    else:
        ruling = Ruling(undecided=dict.fromkeys(pq_rule.RULED, "the method needs lead II"))
    has_p = ~np.isnan(own["p_peak_s"])
    return Annotations(
        beats,
        p_waves={name: own[name][has_p] for name in _COLUMNS[_P]},
        by_lead={lead: own},
        findings=ruling.evidence,
        evidence=ruling.evidence,
        unassessed=outside("derivative", pq_rule.RULED) | ruling.undecided,
        notes=[*beat_notes(subject, lead, cut), P_IS_ASSUMED, *ruling.notes],
    )


def _check_band(band_hz: tuple[float, float]) -> None:
    try:
        low, high = band_hz
        usable = LOWEST_CORNER_HZ <= low < high <= HIGHEST_CORNER_HZ
    except (TypeError, ValueError):
        usable = False
    if not usable:
        raise InputError(
            f"band_hz is {band_hz!r}; it must be a lower and a higher corner from "
            f"{LOWEST_CORNER_HZ:g} to {HIGHEST_CORNER_HZ:g} Hz, or None for no filter."
        )


def _marks(trace: Trace, beats_s: Floats) -> tuple[Floats, Bools]:
    """`_COLUMNS` for each beat, and whether it is cut."""
    samples, beats, reach = trace.samples, trace.indices(beats_s), trace.count(QRS_REACH_S)
    before, after = cycles(trace, beats)
    q_first, s_last = beats - np.minimum(reach, before // 2), beats + np.minimum(reach, after // 2)
    p_first = np.maximum(beats - before + _t_reach(trace, before), beats - trace.count(P_REACH_S))
    t_last = beats + _t_reach(trace, after)
    shows_q, shows_p = trace.shows(q_first, beats), trace.shows(p_first, beats)
    shows_s, shows_t = trace.shows(beats, s_last), trace.shows(beats, t_last)
    marks = np.full((len(beats), len(_COLUMNS)), np.nan)
    for row, beat in enumerate(beats.tolist()):
        if shows_q[row] and (rise := to_rest(samples[q_first[row] : beat + 1][::-1], QRS_FLAT)):
            marks[row, _Q] = beat - rise
            if shows_p[row]:
                marks[row, _P] = _p_wave(trace, int(p_first[row]), beat - rise, beat)
        if shows_s[row] and (fall := to_rest(samples[beat : s_last[row] + 1], QRS_FLAT)):
            marks[row, _S] = beat + fall
        if shows_t[row]:
            marks[row, _T] = s_last[row] + _t_peak(samples[s_last[row] : t_last[row] + 1])
    p_cut = ~trace.shows(marks[:, 0] - 1, beats) & ~np.isnan(marks[:, 0])
    marks[p_cut, _P] = np.nan
    return marks / trace.fs, p_cut | ~(shows_q & shows_p & shows_s & shows_t)


def _t_reach(trace: Trace, cycle: Ints) -> Ints:
    reach = np.minimum(T_REACH_S * np.sqrt(cycle * trace.fs), T_SHARE * cycle)
    return np.asarray(reach, dtype=np.int64)


def _peak(part: Floats) -> tuple[int, float]:
    """The most prominent local maximum and its prominence, which is 0 if there is none."""
    peaks, found = find_peaks(part, prominence=0)
    if not len(peaks):
        return 0, 0.0
    return int(peaks[found["prominences"].argmax()]), float(found["prominences"].max())


def _t_peak(part: Floats) -> float:
    peak, prominence = _peak(part)
    return peak if prominence > _peak(-part)[1] else np.nan


def _p_wave(trace: Trace, first: int, q: int, r: int) -> tuple[float, float, float]:
    samples, half = trace.samples, trace.count(P_HALF_S)
    at, prominence = _peak(samples[first : q + 1])
    if prominence <= LEAST_P * abs(samples[r] - samples[q]):
        return _NO_P
    peak = first + at
    threshold = samples[peak] - THRESHOLD * abs(samples[peak] - samples[q])
    rising, falling = samples[max(0, peak - half) : peak + 1], samples[peak : q + 1][: half + 1]
    return (
        peak - _to_threshold(rising[::-1], threshold),
        peak,
        peak + _to_threshold(falling, threshold),
    )


def _to_threshold(limb: Floats, threshold: float) -> int:
    rest = to_rest(limb, P_FLAT) or len(limb) - 1
    return int(np.flatnonzero(limb <= threshold).min(initial=rest))
