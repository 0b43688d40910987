"""Findings: one answer for each record, and rates with confidence intervals over many."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Self

from ecgbench.core.annotations import FINDINGS, Annotations
from ecgbench.verify.metrics import Metrics
from ecgbench.verify.result import Finding

_Z = NormalDist().inv_cdf(0.975)
_OUTCOMES = ("tp", "fn", "fp", "tn", "unassessed")
# Declining to assess is never right: where the finding is present, it is also a miss.
_COUNTED_AS = {
    (True, True): ("tp",),
    (True, False): ("fn",),
    (True, None): ("fn", "unassessed"),
    (False, True): ("fp",),
    (False, False): ("tn",),
    (False, None): ("unassessed",),
}


@dataclass(frozen=True)
class FindingTally:
    """For each finding on which the reference rules: its answer, and the test's."""

    answers: Mapping[str, tuple[bool, bool | None]]

    def metrics(self) -> Metrics:
        return _counts([self])

    @classmethod
    def total(cls, tallies: Sequence[Self]) -> Metrics:
        metrics = _counts(tallies)
        assessed = {
            name for each in tallies for name, pair in each.answers.items() if pair[1] is not None
        }
        for name in FINDINGS:
            if f"{name}_tp" in metrics:
                counts = (int(metrics[f"{name}_{outcome}"] or 0) for outcome in _OUTCOMES[:4])
                rates = _rates(name, *counts)
                metrics |= rates if name in assessed else dict.fromkeys(rates)
        return metrics


def score_findings(truth: Mapping[str, bool], test: Annotations) -> FindingTally:
    return FindingTally({name: (present, _answer(name, test)) for name, present in truth.items()})


def listed_findings(truth: Mapping[str, bool], test: Annotations) -> list[Finding]:
    """Those that either side reports, with the test's grounds."""
    return [
        Finding(
            name=name,
            reference=truth.get(name),
            test=_answer(name, test),
            evidence=str(test.unassessed.get(name) or test.evidence.get(name) or ""),
        )
        for name in FINDINGS
        if truth.get(name) or name in test.findings
    ]


def wilson(successes: int, trials: int) -> tuple[float, float, float]:
    """A share, and the ends of its 95 % score interval."""
    share, spread = successes / trials, _Z**2 / trials
    centre = (share + spread / 2) / (1 + spread)
    half = math.sqrt(spread * share * (1 - share) + spread**2 / 4) / (1 + spread)
    return share, centre - half if successes else 0.0, centre + half if share < 1 else 1.0


def _answer(name: str, test: Annotations) -> bool | None:
    return None if name in test.unassessed else name in test.findings


def _counts(tallies: Sequence[FindingTally]) -> Metrics:
    counts = Counter(
        (subject, outcome)
        for tally in tallies
        for name, pair in tally.answers.items()
        for outcome in _COUNTED_AS[pair]
        for subject in ("findings", name)
    )
    ruled = {name for tally in tallies for name in tally.answers}
    return {
        f"{name}_{outcome}": counts[name, outcome]
        for name in ("findings", *(name for name in FINDINGS if name in ruled))
        for outcome in _OUTCOMES
    }


def _rates(name: str, tp: int, fn: int, fp: int, tn: int) -> Metrics:
    """F1 is 2 J / (1 + J) of the share J = TP / (TP + FN + FP), whose interval it takes."""
    rates: Metrics = {}
    for ratio, right, trials in (("se", tp, tp + fn), ("sp", tn, tn + fp)):
        names = [f"{name}_{ratio}{end}_pct" for end in ("", "_low", "_high")]
        rates |= dict.fromkeys(names)
        if trials:
            rates |= zip(names, (100 * share for share in wilson(right, trials)), strict=True)
            rates[names[0]] = 100 * right / trials
    names = [f"{name}_f1{end}" for end in ("", "_low", "_high")]
    rates |= dict.fromkeys(names)
    if trials := tp + fn + fp:
        rates |= zip(names, (2 * j / (1 + j) for j in wilson(tp, trials)), strict=True)
        rates[names[0]] = 2 * tp / (tp + trials)
    return rates
