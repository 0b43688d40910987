"""The counts behind beat statistics, and the metrics that follow from them."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Self

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.verify.metrics import Metrics

# As in EC57's matrix, capitals are the reference's classes and small letters the test's.
# O is "no beat there", and X the same inside a shutdown.
_REFERENCE_CLASSES = "NSVFQ"
_TEST_CLASSES = "nsvfq"
_AVERAGED = ("qrs_se", "qrs_ppv", "qrs_f1", "veb_se", "veb_ppv", "sveb_se", "sveb_ppv")


@dataclass(frozen=True)
class Errors:
    """Differences from the reference, reduced to what pools exactly over records."""

    count: int = 0
    mean: float = 0.0
    squared_deviations: float = 0.0
    largest: float = 0.0

    @classmethod
    def of(cls, errors: Floats) -> Self:
        if not errors.size:
            return cls()
        mean = float(errors.mean())
        squared_deviations = float(np.square(errors - mean).sum())
        return cls(errors.size, mean, squared_deviations, float(np.abs(errors).max()))

    def __add__(self, other: "Errors") -> "Errors":
        if not (self.count and other.count):
            return self if self.count else other
        count, shift = self.count + other.count, other.mean - self.mean
        between = shift**2 * self.count * other.count / count
        return Errors(
            count,
            self.mean + shift * other.count / count,
            self.squared_deviations + other.squared_deviations + between,
            max(self.largest, other.largest),
        )

    def metrics(self, mean: str, sd: str, largest: str) -> Metrics:
        """The mean, the standard deviation (n − 1) and the largest size, under these names."""
        variance = self.squared_deviations / (self.count - 1) if self.count > 1 else None
        return {
            mean: self.mean if self.count else None,
            sd: None if variance is None else math.sqrt(variance),
            largest: self.largest if self.count else None,
        }


@dataclass(frozen=True)
class Detection:
    """What was found, missed and false. `fp` is None where the reference cannot show a false mark.

    A sum takes its predictivity and F1 only from the counts that have an `fp`.
    """

    tp: int = 0
    fn: int = 0
    fp: int | None = None
    tp_without_fp: int = 0
    fn_without_fp: int = 0

    @classmethod
    def of(cls, tp: int, fn: int, fp: int | None) -> Self:
        return cls(tp, fn, None, tp, fn) if fp is None else cls(tp, fn, fp)

    def __add__(self, other: "Detection") -> "Detection":
        counted = [fp for fp in (self.fp, other.fp) if fp is not None]
        return Detection(
            self.tp + other.tp,
            self.fn + other.fn,
            sum(counted) if counted else None,
            self.tp_without_fp + other.tp_without_fp,
            self.fn_without_fp + other.fn_without_fp,
        )

    def metrics(self, prefix: str, *, with_f1: bool = False) -> Metrics:
        tp, fn, fp = self.tp - self.tp_without_fp, self.fn - self.fn_without_fp, self.fp or 0
        f1 = {f"{prefix}_f1_pct": percent(2 * tp, 2 * tp + fn + fp)}
        return {
            f"{prefix}_tp": self.tp,
            f"{prefix}_fn": self.fn,
            f"{prefix}_fp": self.fp,
            f"{prefix}_se_pct": percent(self.tp, self.tp + self.fn),
            f"{prefix}_ppv_pct": percent(tp, tp + fp),
            **(f1 if with_f1 else {}),
        }


@dataclass(frozen=True)
class Tally:
    """What one comparison of beats counted. The sum of tallies gives the gross figures."""

    beats: Detection = Detection()
    timing: Errors = Errors()
    excused_beats: int = 0
    marks_in_vf: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.beats + other.beats,
            self.timing + other.timing,
            self.excused_beats + other.excused_beats,
            self.marks_in_vf + other.marks_in_vf,
        )

    def metrics(self) -> Metrics:
        return (
            self.beats.metrics("qrs", with_f1=True)
            | {"qrs_excused": self.excused_beats, "qrs_marks_in_vf": self.marks_in_vf}
            | self.timing.metrics("timing_bias_ms", "timing_jitter_ms", "timing_max_ms")
        )

    @classmethod
    def total(cls, tallies: Sequence[Self]) -> Metrics:
        gross = sum(tallies, Tally()).metrics()
        return gross | _averages([tally.metrics() for tally in tallies])


@dataclass(frozen=True)
class Classes:
    """How the beats were labelled. `cells` is EC57's matrix."""

    cells: Counter[str] = field(default_factory=Counter)
    paced: Detection = Detection()
    shutdown_s: float = 0.0

    def __add__(self, other: "Classes") -> "Classes":
        return Classes(
            self.cells + other.cells, self.paced + other.paced, self.shutdown_s + other.shutdown_s
        )

    def metrics(self) -> Metrics:
        return self._ectopic() | self.paced.metrics("paced") | self._shutdown()

    @classmethod
    def total(cls, classes: Sequence[Self]) -> Metrics:
        gross = sum(classes, Classes()).metrics()
        return gross | _averages([each.metrics() for each in classes])

    def _count(self, rows: Iterable[str], columns: str) -> int:
        return sum(self.cells[row + column] for row in rows for column in columns)

    def _ectopic(self) -> Metrics:
        # A fusion or unclassifiable beat called ventricular is not held against the algorithm.
        veb_fp, veb_tn = self._count("NSOX", "v"), self._count("NSFQOX", "nsfq")
        veb = Detection(self.cells["Vv"], self._count("V", "nsfqox"), veb_fp)
        sveb = Detection(self.cells["Ss"], self._count("S", "nvfqox"), self._count("NVFOX", "s"))
        fpr = {"veb_fpr_pct": percent(veb_fp, veb_fp + veb_tn)}
        return veb.metrics("veb") | fpr | sveb.metrics("sveb")

    def _shutdown(self) -> Metrics:
        groups = {"": _REFERENCE_CLASSES, "_n": "N", "_s": "S", "_v": "V", "_f": "F"}
        shares = {
            f"shutdown_missed{suffix}_pct": percent(
                self._count(rows, "x"), self._count(rows, _TEST_CLASSES + "ox")
            )
            for suffix, rows in groups.items()
        }
        missed = self._count(_REFERENCE_CLASSES, "x")
        return {"shutdown_s": self.shutdown_s, "shutdown_missed": missed, **shares}


def percent(part: float, whole: float) -> float | None:
    """None for a share of nothing."""
    if not whole:
        return None
    return 100.0 if part == whole else 100 * part / whole


def _averages(cases: Sequence[Metrics]) -> Metrics:
    """The plain means of the cases' percentages."""
    averages: Metrics = {}
    for stem in _AVERAGED:
        if f"{stem}_pct" in cases[0]:
            defined = [value for case in cases if (value := case[f"{stem}_pct"]) is not None]
            averages[f"{stem}_avg_pct"] = fmean(defined) if defined else None
    return averages
