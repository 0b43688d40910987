"""Intervals by the method of IEC 60601-2-25: one difference for each ECG, outliers dropped."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.verify.algorithms.analysis.boundaries import View
from ecgbench.verify.algorithms.analysis.marks import Side
from ecgbench.verify.algorithms.analysis.tolerances import (
    BIOLOGICAL,
    CALIBRATION,
    IntervalRule,
    outliers_allowed,
)
from ecgbench.verify.algorithms.scoring import BeatScore, Period
from ecgbench.verify.metrics import Metrics

NEEDS = {
    "p_duration": {"p_on", "p_off"},
    "pq": {"p_on", "qrs_on"},
    "qrs_duration": {"qrs_on", "qrs_off"},
    "qt": {"qrs_on", "t_off"},
}
"""The boundaries of which a reference must speak."""

_COLUMNS = {"pq": "pq_ms", "qrs_duration": "qrs_ms", "qt": "qt_ms"}
_MS_DECIMALS = 6


@dataclass(frozen=True)
class IntervalTally:
    """One ECG. It has an `error_ms` if it was measured, and a `reference_ms` if it could be."""

    name: str
    error_ms: float | None
    reference_ms: float | None
    unmeasured_beats: int
    false_beats: int | None
    synthetic: bool

    def metrics(self) -> Metrics:
        return {
            f"{self.name}_error_ms": self.error_ms,
            f"{self.name}_reference_ms": self.reference_ms,
        } | _beat_counts([self])

    @classmethod
    def total(cls, ecgs: Sequence[Self]) -> Metrics:
        """An ECG that was not measured is an outlier already, and leaves one fewer to drop."""
        name, rule = ecgs[0].name, rule_for(ecgs)
        errors_ms = np.array([ecg.error_ms for ecg in ecgs if ecg.error_ms is not None])
        count = sum(ecg.reference_ms is not None for ecg in ecgs)
        unmeasured = count - len(errors_ms)
        dropped = max(0, outliers_allowed(rule.outliers, rule.ecgs, count) - unmeasured)
        if dropped:
            nearest_first = np.argsort(np.abs(errors_ms - errors_ms.mean()), kind="stable")
            errors_ms = errors_ms[nearest_first[:-dropped]]
        return {
            f"{name}_ecgs": count - unmeasured,
            f"{name}_unmeasured": unmeasured,
            f"{name}_dropped": dropped,
            f"{name}_mean_ms": float(errors_ms.mean()) if len(errors_ms) else None,
            f"{name}_sd_ms": float(errors_ms.std(ddof=1)) if len(errors_ms) > 1 else None,
        } | _beat_counts(ecgs)


def rule_for(ecgs: Sequence[IntervalTally]) -> IntervalRule:
    return CALIBRATION if all(ecg.synthetic for ecg in ecgs) else BIOLOGICAL


def lengths_ms(name: str, side: Side) -> Floats:
    """The interval of each beat."""
    if name in _COLUMNS:
        return side.column(_COLUMNS[name])
    return np.round((side.column("p_off_s") - side.column("p_on_s")) * 1000, _MS_DECIMALS)


def score_interval(
    name: str, view: View, beats: BeatScore, period: Period, *, synthetic: bool
) -> IntervalTally:
    """An ECG's error is the mean over the paired beats in which both sides have the interval."""
    truth_ms, (r, t) = lengths_ms(name, view.reference), beats.rows.T
    measured_ms = lengths_ms(name, view.test)[t]
    known, given = np.isfinite(truth_ms[r]), np.isfinite(measured_ms)
    errors_ms = (measured_ms - truth_ms[r])[known & given]
    scored = np.isfinite(truth_ms) & (view.reference.column("r_peak_s") >= period.start_s)
    scored[beats.excused_rows] = False
    reference_ms = truth_ms[r][known & given] if errors_ms.size else truth_ms[scored]
    return IntervalTally(
        name,
        round(float(errors_ms.mean()), _MS_DECIMALS) if errors_ms.size else None,
        float(reference_ms.mean()) if reference_ms.size else None,
        unmeasured_beats=int(np.sum(known & ~given)),
        false_beats=_false_pq(view, beats) if name == "pq" else None,
        synthetic=synthetic,
    )


def _false_pq(view: View, beats: BeatScore) -> int | None:
    """Beats given a PQ although they have no P wave where the reference would have marked one."""
    if not view.marked.shows_false:
        return None
    r, t = beats.rows.T
    pq_s = view.test.column("pq_ms")[t] / 1000
    has_no_p = np.isnan(view.reference.waves["p"].middles_s[r])
    onsets_s = view.reference.waves["qrs"].firsts_s[r] - pq_s
    return int(np.sum(has_no_p & (onsets_s >= 0) & view.marked.covers(onsets_s)))


def _beat_counts(ecgs: Sequence[IntervalTally]) -> Metrics:
    name = ecgs[0].name
    counts: Metrics = {f"{name}_fn": sum(ecg.unmeasured_beats for ecg in ecgs)}
    if name == "pq":
        false = [ecg.false_beats for ecg in ecgs if ecg.false_beats is not None]
        counts["pq_fp"] = sum(false) if false else None
    return counts
