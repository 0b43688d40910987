"""A ventricular beat from QRS onset to the end of its U wave, and the marks that describe it."""

from dataclasses import dataclass, replace

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.core.errors import InputError
from ecgbench.core.leads import with_frank_leads
from ecgbench.synth.beats.morphologies import EVEN, GEOMETRIC_CUTS, NORMAL, Morphology
from ecgbench.synth.beats.qrs import Qrs
from ecgbench.synth.beats.settings import Beat
from ecgbench.synth.beats.st import St
from ecgbench.synth.waves import SMOOTH, Waves, joined, visible_cut, wave

ABSENT_MV = 0.001
"""A wave smaller than this in a lead is absent from it."""

T_PEAK_SHARE = 0.65  # T rises slowly and falls fast
ST_SHARE_OF_JT = 0.26
_T_PEAK_ADVANCE = 0.75  # of T_PEAK_SHARE, under the largest ST shifts
_ROUNDING_MV = 1.5
_SHORTEST_T_S = 0.03
_FUSED_JT_S = 0.225  # a ventricular beat with less has no ST segment: its T grows out of the QRS
_FUSED_PEAK_SHARE = 0.45
_T_RISE_CUT = 2.7
_SECONDARY_RISE_CUT = 1.5
_SMALL_R_MV = 0.5
_U_GAP_S = 0.02
_U_SHARE_OF_QT = 0.4
_U_WEIGHTS = (0.6, 1, 0.5, 1.6, 1.7, 1.3, 0.9, 0.6)
_II = 1


@dataclass(frozen=True)
class VentricularTemplate:
    """Timed from QRS onset, in INDEPENDENT_LEADS. The first waves are those of `qrs`.

    `st_point_s` is NaN where the beat is too short to have an ST segment there. `st_levels` is
    the shift that was set, or None.
    """

    waves: Waves
    qrs: Qrs
    t_waves: slice
    st_point_s: float
    t_on_s: float
    t_off_s: float
    st_levels: Floats | None

    def marks(self, lead: Floats, among: Floats) -> tuple[float, ...]:
        """QRS onset, R, the largest deflection, QRS end, T peak and T end.

        Peaks are those of `lead`, boundaries the outermost of the leads in the columns of `among`.
        """
        count, knots = len(self.qrs.waves), self.waves.knots
        sizes = np.abs(self.waves.weights @ among).max(axis=1)
        seen = sizes >= ABSENT_MV
        # An S wave that elevation has melted away still ends the QRS, since ST is timed from there.
        unmelted = np.abs(with_frank_leads(self.qrs.waves.weights) @ among).max(axis=1)
        edges = knots[:count][seen[:count] | (unmelted >= ABSENT_MV)]
        qrs_on, qrs_off = (edges.min(), edges.max()) if len(edges) else (np.nan, np.nan)
        r_peak, peak = qrs_peaks(
            self.qrs.profiles @ (self.waves.weights[:count] @ lead), self.qrs.grid_s
        )
        t_peak = knots[self.t_waves][sizes[self.t_waves].argmax(), 1]
        t_marks = (t_peak, self.t_off_s) if seen[count : self.t_waves.stop].any() else (np.nan,) * 2
        return (qrs_on, r_peak, self.qrs.peak_s if np.isnan(peak) else peak, qrs_off, *t_marks)


def qrs_peaks(samples: Floats, times: Floats) -> tuple[float, float]:
    """When a QRS has its R, and its largest deflection of either sign; NaN for what is absent."""
    sizes = np.abs(samples).round(9)  # of two deflections that are equally large, the first counts
    return (
        times[samples.argmax()] if samples.max() >= ABSENT_MV else np.nan,
        times[sizes.argmax()] if sizes.max() >= ABSENT_MV else np.nan,
    )


def companion_scale(beat: Beat) -> float:
    """How P and T, when left out, follow `r_mv`: only so far that they stay smaller than R."""
    return min(1.0, (beat.r_mv or 1.0) / _SMALL_R_MV)


def build_ventricular(
    morphology: Morphology,
    qrs: Qrs,
    beat: Beat,
    st: St | None,
    *,
    qt_ms: float,
    at_ms: float,
    t_scale: float,
    alternans_sign: int,
) -> VentricularTemplate:
    """`at_ms` is where ST is read. A set shift takes the place of the secondary one."""
    j_s, t_off_s = qrs.waves.knots.max(), qt_ms / 1000
    t_on_s, st_point_s = _t_onset(morphology, beat, j_s, t_off_s, at_ms)
    peak_share = _t_peak_share(st)
    if morphology.ventricular and st is None and beat.t_ms is None and t_off_s - j_s < _FUSED_JT_S:
        t_on_s, st_point_s, peak_share = j_s, np.nan, _FUSED_PEAK_SHARE
    if st is not None and np.isnan(st_point_s):
        raise InputError(
            f"st.at_ms is {at_ms:g}, but the T wave starts {1000 * (t_on_s - j_s):.0f} ms after J "
            f"(QRS {1000 * j_s:g} ms, QT {qt_ms:g} ms). Lower st.at_ms or "
            "rhythm.heart_rate_bpm, or raise beat.qt_ms."
        )
    reshaping = None if morphology.geometric else st
    t_mv = _t_weights(morphology, beat, reshaping, t_scale, alternans_sign)
    t_waves = _t_waves(morphology, beat, t_mv, (t_on_s, t_off_s), peak_share)
    fall_s = (t_waves.knots[-1, 1], t_off_s)

    parts = [_in_all_leads(_melted(qrs, reshaping))]
    levels = None if st is None else st.levels(even=morphology.geometric)
    if st is not None and levels is not None:
        # The shift comes in as the mirror of a falling edge of the QRS, which leaves no notch.
        row = -1 if morphology.geometric else qrs.main
        start_s = max(qrs.waves.knots[row, 2], qrs.peak_s)
        end_s = qrs.waves.knots[row, 3] if start_s < qrs.waves.knots[row, 3] - 0.01 else j_s
        cut = -qrs.waves.cuts[row, 1]
        parts.append(
            st.waves(levels, rise_s=(start_s, end_s), rise_cut=cut, j_s=j_s, fall_s=fall_s)
        )
    elif any(morphology.secondary_st):
        knots = (max(qrs.peak_s, 0.75 * j_s), *fall_s)
        weights = np.multiply(morphology.secondary_st, t_scale)
        parts.append(_in_all_leads(wave(knots, (_SECONDARY_RISE_CUT, SMOOTH), weights)))
    first_t = sum(map(len, parts))
    parts.append(_in_all_leads(t_waves))
    if beat.u_mv:
        knots_s = t_off_s + _U_GAP_S + _U_SHARE_OF_QT * t_off_s * np.array([0, 0.42, 1])
        weights = np.multiply(EVEN if morphology.geometric else _U_WEIGHTS, beat.u_mv)
        parts.append(_in_all_leads(wave(knots_s.tolist(), (2.2, 2.6), weights)))
    t_rows = slice(first_t, first_t + len(t_waves))
    return VentricularTemplate(joined(parts), qrs, t_rows, st_point_s, t_on_s, t_off_s, levels)


def _in_all_leads(waves: Waves) -> Waves:
    return Waves(waves.knots, waves.cuts, with_frank_leads(waves.weights))


def _t_onset(
    morphology: Morphology, beat: Beat, j_s: float, t_off_s: float, at_ms: float
) -> tuple[float, float]:
    """When T starts, and the ST point if there is room for it before that."""
    st_point_s = j_s + at_ms / 1000
    t_on_s = j_s + ST_SHARE_OF_JT * (t_off_s - j_s)
    if beat.t_ms is not None:
        t_on_s = t_off_s - beat.t_ms / 1000
        if t_on_s < j_s - 1e-9:
            raise InputError(
                f"beat.t_ms is {beat.t_ms:g}, but only {1000 * (t_off_s - j_s):.0f} ms lie between "
                "the end of the QRS and the end of T. Lower it, or raise beat.qt_ms."
            )
    elif morphology.t_ms is not None and t_off_s - morphology.t_ms / 1000 >= st_point_s:
        t_on_s = t_off_s - morphology.t_ms / 1000
    elif st_point_s + _SHORTEST_T_S <= t_off_s + 1e-9:
        t_on_s = max(t_on_s, st_point_s)
    return t_on_s, st_point_s if st_point_s <= t_on_s + 1e-9 else np.nan


def _t_weights(
    morphology: Morphology, beat: Beat, st: St | None, scale: float, alternans_sign: int
) -> Floats:
    pattern = np.array(EVEN if morphology.geometric else morphology.t, dtype=float)
    per_mv = pattern / pattern[_II]
    t_mv = per_mv * (morphology.t[_II] * scale if beat.t_mv is None else beat.t_mv)
    if st is not None:
        t_mv = st.reshaped_t(t_mv)
    swing = EVEN if morphology.geometric else np.divide(NORMAL.t, NORMAL.t[_II])
    return np.asarray(t_mv + np.multiply(swing, alternans_sign * beat.t_alternans_mv / 2))


def _t_peak_share(st: St | None) -> float:
    """The larger the shift, the earlier T turns, so that a plateau ends in a long round fall."""
    size_mv = 0.0 if st is None else np.abs(st.levels()[:8]).max()
    return float(T_PEAK_SHARE * (1 + _T_PEAK_ADVANCE * np.expm1(-size_mv / _ROUNDING_MV)))


def _t_waves(
    morphology: Morphology, beat: Beat, t_mv: Floats, span_s: tuple[float, float], peak_share: float
) -> Waves:
    on_s, off_s = span_s
    length_s = off_s - on_s
    if beat.t_shape == "biphasic":
        first_s, second_s, share = on_s + 0.42 * length_s, on_s + 0.76 * length_s, -0.8
        last_cut = visible_cut(share * t_mv[_II], off_s - second_s)
        return joined(
            [
                wave((on_s, first_s, second_s), (_T_RISE_CUT, SMOOTH), t_mv),
                wave((first_s, second_s, off_s), (SMOOTH, last_cut), share * t_mv),
            ]
        )
    if morphology.geometric:
        return wave((on_s, on_s + length_s / 2, off_s), GEOMETRIC_CUTS, t_mv)
    peak_s = on_s + peak_share * length_s
    cuts = (_T_RISE_CUT, visible_cut(t_mv[_II], off_s - peak_s))
    return wave((on_s, peak_s, off_s), cuts, t_mv)


def _melted(qrs: Qrs, st: St | None) -> Waves:
    """Shrink the S waves under elevation, but nothing that reaches into lead II's R."""
    if st is None:
        return qrs.waves
    knots, weights = qrs.waves.knots, qrs.waves.weights
    melts = (knots[:, 1] > qrs.peak_s)[:, None] & (weights < 0)
    melts[knots[:, 0] < qrs.peak_s - 1e-9, :2] = False
    return replace(qrs.waves, weights=np.where(melts, weights * st.remaining(), weights))
