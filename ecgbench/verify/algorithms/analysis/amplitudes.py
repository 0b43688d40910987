"""Amplitudes by the method of IEC 60601-2-25, and ST levels beat by beat."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ecgbench.core.arrays import Floats, Ints
from ecgbench.core.leads import CHEST_LEADS
from ecgbench.verify.algorithms.analysis.marks import Side
from ecgbench.verify.algorithms.analysis.tolerances import (
    AMPLITUDE_OUTLIERS,
    CALIBRATION,
    amplitude_tolerance_uv,
    outliers_allowed,
    st_tolerance_uv,
)
from ecgbench.verify.algorithms.tally import Errors, percent
from ecgbench.verify.metrics import Metrics

WAVE_COLUMNS = ("r_mv", "qrs_peak_mv", "t_mv")

Leads = Mapping[str, tuple[Side, Side | None]]
"""The reference and the test in each lead; None where the test gives nothing for it."""

_IEC_LEADS = ("I", "II", *CHEST_LEADS)
_SMALLEST_WAVE_UV = 30
_LARGE_ST_ERROR_UV = 100
_UV_DECIMALS = 6  # a tolerance includes its edge


@dataclass(frozen=True)
class AmplitudeTally:
    """One ECG. Each error, of one wave in one lead, is in percent of its tolerance."""

    errors_pct: tuple[float, ...]
    unmeasured: int

    def metrics(self) -> Metrics:
        return _amplitude_metrics(sorted(self.errors_pct), self.unmeasured, dropped=0)

    @classmethod
    def total(cls, ecgs: Sequence[Self]) -> Metrics:
        errors_pct = sorted(error for ecg in ecgs for error in ecg.errors_pct)
        measured = sum(bool(ecg.errors_pct) for ecg in ecgs)
        dropped = outliers_allowed(AMPLITUDE_OUTLIERS, CALIBRATION.ecgs, measured)
        metrics = _amplitude_metrics(errors_pct, sum(ecg.unmeasured for ecg in ecgs), dropped)
        return metrics | {"amplitude_dropped": dropped}


@dataclass(frozen=True)
class StTally:
    errors_uv: Errors = field(default_factory=Errors)
    reference_sum_uv: float = 0.0
    unmeasured: int = 0
    outside: int = 0
    large: int = 0

    def __add__(self, other: "StTally") -> "StTally":
        return StTally(
            self.errors_uv + other.errors_uv,
            self.reference_sum_uv + other.reference_sum_uv,
            self.unmeasured + other.unmeasured,
            self.outside + other.outside,
            self.large + other.large,
        )

    def metrics(self) -> Metrics:
        count = self.errors_uv.count
        return {
            "st_count": count,
            "st_fn": self.unmeasured,
            "st_reference_uv": self.reference_sum_uv / count if count else None,
            **self.errors_uv.metrics("st_mean_uv", "st_sd_uv", "st_max_uv"),
            "st_outside": self.outside if count else None,
            "st_over_100uv_pct": percent(self.large, count),
        }

    @classmethod
    def total(cls, tallies: Sequence[Self]) -> Metrics:
        return sum(tallies, StTally()).metrics()


def score_amplitudes(leads: Leads, rows: Ints) -> AmplitudeTally:
    """The waves that the test measures, in leads I, II and V1 to V6 or else in those there are."""
    chosen = [sides for lead, sides in leads.items() if lead in _IEC_LEADS] or list(leads.values())
    columns = [
        name
        for name in (*WAVE_COLUMNS, "st_mv")
        if any(test and np.isfinite(test.column(name)).any() for _, test in chosen)
    ]
    errors_pct, unmeasured = [], 0
    for name in columns or ["r_mv"]:
        for reference, test in chosen:
            truth_uv, measured_uv = _pairs_uv(name, reference, test, rows)
            given = np.isfinite(measured_uv)
            if given.any():
                error_uv = round(float((measured_uv - truth_uv)[given].mean()), _UV_DECIMALS)
                tolerance_uv = amplitude_tolerance_uv(truth_uv[given].mean().round(_UV_DECIMALS))
                errors_pct.append(100 * abs(error_uv) / float(tolerance_uv))
            else:
                unmeasured += bool(truth_uv.size)
    return AmplitudeTally(tuple(errors_pct), unmeasured)


def score_st(reference: Side, test: Side | None, rows: Ints) -> StTally:
    """One lead's ST level in each paired beat."""
    truth_uv, measured_uv = _pairs_uv("st_mv", reference, test, rows)
    given = np.isfinite(measured_uv)
    truth_uv, errors_uv = truth_uv[given], np.round((measured_uv - truth_uv)[given], _UV_DECIMALS)
    return StTally(
        Errors.of(errors_uv),
        float(truth_uv.sum()),
        unmeasured=int(np.sum(~given)),
        outside=int(np.sum(np.abs(errors_uv) > st_tolerance_uv(truth_uv).round(_UV_DECIMALS))),
        large=int(np.sum(np.abs(errors_uv) > _LARGE_ST_ERROR_UV)),
    )


def _pairs_uv(name: str, reference: Side, test: Side | None, rows: Ints) -> tuple[Floats, Floats]:
    """Of the paired beats in which the reference has a value, and a wave large enough to count."""
    r, t = rows.T
    truth_uv = reference.column(name)[r] * 1000
    measured_uv = test.column(name)[t] * 1000 if test else np.full(len(t), np.nan)
    known = np.abs(truth_uv) >= (0 if name == "st_mv" else _SMALLEST_WAVE_UV)
    if name == "qrs_peak_mv":  # R and S may be equally large, and then either is right
        truth_uv, measured_uv = np.abs(truth_uv), np.abs(measured_uv)
    return truth_uv[known], measured_uv[known]


def _amplitude_metrics(ascending_pct: list[float], unmeasured: int, dropped: int) -> Metrics:
    kept = ascending_pct[: len(ascending_pct) - dropped]
    return {
        "amplitude_count": len(ascending_pct),
        "amplitude_fn": unmeasured,
        "amplitude_outside": sum(error > 100 for error in kept) if kept else None,
        "amplitude_worst_pct": kept[-1] if kept else None,
    }
