"""The counts behind beat statistics, and the metrics that follow from them."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from statistics import fmean

from ecgbench.verify.metrics import Metrics

# As in EC57's matrix, capitals are the reference's classes and small letters the test's.
# O is "no beat there", and X the same inside a shutdown.
_REFERENCE_CLASSES = "NSVFQ"
_TEST_CLASSES = "nsvfq"
_AVERAGED = ("qrs_se", "qrs_ppv", "qrs_f1", "veb_se", "veb_ppv", "sveb_se", "sveb_ppv")


@dataclass(frozen=True)
class Timing:
    """Timing errors in ms, reduced to what pools exactly over records."""

    count: int = 0
    mean: float = 0.0
    squared_deviations: float = 0.0
    largest: float = 0.0

    def __add__(self, other: "Timing") -> "Timing":
        if not (self.count and other.count):
            return self if self.count else other
        count, shift = self.count + other.count, other.mean - self.mean
        between = shift**2 * self.count * other.count / count
        return Timing(
            count,
            self.mean + shift * other.count / count,
            self.squared_deviations + other.squared_deviations + between,
            max(self.largest, other.largest),
        )

    def metrics(self) -> Metrics:
        variance = self.squared_deviations / (self.count - 1) if self.count > 1 else None
        return {
            "timing_bias_ms": self.mean if self.count else None,
            "timing_jitter_ms": None if variance is None else math.sqrt(variance),
            "timing_max_ms": self.largest if self.count else None,
        }


@dataclass(frozen=True)
class Tally:
    """What one comparison counted. The sum of tallies gives the gross figures."""

    cells: Counter[str] = field(default_factory=Counter)
    timing: Timing = Timing()
    excused_beats: int = 0
    marks_in_vf: int = 0
    shutdown_s: float = 0.0
    labelled: bool = False

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.cells + other.cells,
            self.timing + other.timing,
            self.excused_beats + other.excused_beats,
            self.marks_in_vf + other.marks_in_vf,
            self.shutdown_s + other.shutdown_s,
            self.labelled and other.labelled,
        )

    def metrics(self) -> Metrics:
        metrics = self._qrs() | self.timing.metrics()
        if self.labelled:
            metrics |= self._ectopic() | self._shutdown()
        return metrics

    def _count(self, rows: Iterable[str], columns: str) -> int:
        return sum(self.cells[row + column] for row in rows for column in columns)

    def _qrs(self) -> Metrics:
        tp = self._count(_REFERENCE_CLASSES, _TEST_CLASSES)
        fn = self._count(_REFERENCE_CLASSES, "ox")
        fp = self._count("OX", _TEST_CLASSES)
        return _detection("qrs", tp, fn, fp) | {
            "qrs_f1_pct": _percent(2 * tp, 2 * tp + fn + fp),
            "qrs_excused": self.excused_beats,
            "qrs_marks_in_vf": self.marks_in_vf,
        }

    def _ectopic(self) -> Metrics:
        # A fusion or unclassifiable beat called ventricular is not held against the algorithm.
        veb_fp, veb_tn = self._count("NSOX", "v"), self._count("NSFQOX", "nsfq")
        return (
            _detection("veb", self.cells["Vv"], self._count("V", "nsfqox"), veb_fp)
            | {"veb_fpr_pct": _percent(veb_fp, veb_fp + veb_tn)}
            | _detection(
                "sveb", self.cells["Ss"], self._count("S", "nvfqox"), self._count("NVFOX", "s")
            )
        )

    def _shutdown(self) -> Metrics:
        groups = {"": _REFERENCE_CLASSES, "_n": "N", "_s": "S", "_v": "V", "_f": "F"}
        shares = {
            f"shutdown_missed{suffix}_pct": _percent(
                self._count(rows, "x"), self._count(rows, _TEST_CLASSES + "ox")
            )
            for suffix, rows in groups.items()
        }
        missed = self._count(_REFERENCE_CLASSES, "x")
        return {"shutdown_s": self.shutdown_s, "shutdown_missed": missed, **shares}


def total_metrics(tallies: Sequence[Tally]) -> Metrics:
    """Gross figures, from the summed counts, and the plain averages of the cases' percentages."""
    if not tallies:
        return {}
    total = sum(tallies[1:], tallies[0]).metrics()
    cases = [tally.metrics() for tally in tallies]
    for stem in _AVERAGED:
        if f"{stem}_pct" in total:
            defined = [value for case in cases if (value := case[f"{stem}_pct"]) is not None]
            total[f"{stem}_avg_pct"] = fmean(defined) if defined else None
    return total


def _detection(kind: str, tp: int, fn: int, fp: int) -> Metrics:
    return {
        f"{kind}_tp": tp,
        f"{kind}_fn": fn,
        f"{kind}_fp": fp,
        f"{kind}_se_pct": _percent(tp, tp + fn),
        f"{kind}_ppv_pct": _percent(tp, tp + fp),
    }


def _percent(part: int, whole: int) -> float | None:
    return 100 * part / whole if whole else None
