"""The counts of a comparison that is made twice, once from each side."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from ecgbench.verify.algorithms.tally import percent
from ecgbench.verify.metrics import Metrics


@dataclass(frozen=True)
class Matches:
    """The reference's runs or episodes are found or missed; the test's are confirmed or false."""

    found: int = 0
    missed: int = 0
    confirmed: int = 0
    false: int = 0

    @classmethod
    def of(cls, reference: Sequence[bool], test: Sequence[bool]) -> "Matches":
        """From whether each of a side's runs or episodes is matched."""
        found, confirmed = sum(reference), sum(test)
        return cls(found, len(reference) - found, confirmed, len(test) - confirmed)

    def __add__(self, other: "Matches") -> "Matches":
        return Matches(
            self.found + other.found,
            self.missed + other.missed,
            self.confirmed + other.confirmed,
            self.false + other.false,
        )

    def metrics(self, prefix: str) -> Metrics:
        return {
            f"{prefix}_tp": self.found,
            f"{prefix}_fn": self.missed,
            f"{prefix}_confirmed": self.confirmed,
            f"{prefix}_fp": self.false,
            f"{prefix}_se_pct": percent(self.found, self.found + self.missed),
            f"{prefix}_ppv_pct": percent(self.confirmed, self.confirmed + self.false),
        }


def averages(cases: Sequence[Metrics]) -> Metrics:
    """The plain mean of each percentage, over the cases in which it is defined."""
    means: Metrics = {}
    for name in (name for name in cases[0] if name.endswith("_pct")):
        defined = [value for case in cases if (value := case[name]) is not None]
        means[f"{name.removesuffix('_pct')}_avg_pct"] = fmean(defined) if defined else None
    return means
