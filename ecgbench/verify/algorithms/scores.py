"""A case's tallies by subject, which of them an algorithm gives, and their totals."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol, Self

import numpy as np

from ecgbench.core.annotations import FINDINGS, Annotations
from ecgbench.verify.algorithms.analysis.amplitudes import WAVE_COLUMNS
from ecgbench.verify.algorithms.analysis.boundaries import BoundaryTally
from ecgbench.verify.algorithms.analysis.episodes import ST_KINDS
from ecgbench.verify.algorithms.analysis.intervals import lengths_ms
from ecgbench.verify.algorithms.analysis.marks import Side
from ecgbench.verify.metrics import BOUNDARIES, INTERVALS, Metrics
from ecgbench.verify.result import Histogram

SUBJECTS = (
    *("beats", "labels", *BOUNDARIES, "blocked_p", *INTERVALS),
    *("amplitude", "st", "st_episode", "findings"),
)


class Part(Protocol):
    """What one case counted on one subject."""

    def metrics(self) -> Metrics: ...

    @classmethod
    def total(cls, parts: Sequence[Self], /) -> Metrics: ...


Parts = dict[str, Part]
"""By subject."""


def subjects_given(answer: Annotations, sides: Iterable[Side]) -> set[str]:
    """What an answer shows its algorithm to give. Once given in a run, a subject is always owed."""
    shown = {
        "beats": len(answer.beats) > 0,
        "labels": (answer.beats["label"] != "N").any(),
        "blocked_p": len(answer.p_waves) > 0,
        "st_episode": answer.episodes["kind"].isin(ST_KINDS).any(),
        "findings": answer.findings
        or answer.evidence
        or 0 < len(answer.unassessed) < len(FINDINGS),
    }
    given = {subject for subject, is_shown in shown.items() if is_shown}
    for side in (Side(answer), *sides):
        columns = {name: side.marks_s(name) for name in BOUNDARIES}
        columns |= {name: lengths_ms(name, side) for name in INTERVALS}
        columns |= {"st": side.column("st_mv")}
        columns |= {"amplitude": np.concatenate([side.column(name) for name in WAVE_COLUMNS])}
        given |= {subject for subject, values in columns.items() if np.isfinite(values).any()}
    return given


def only(parts: Parts, given: set[str]) -> Parts:
    return {name: parts[name] for name in SUBJECTS if name in parts and name in given}


def case_metrics(parts: Parts) -> Metrics:
    return {name: value for part in parts.values() for name, value in part.metrics().items()}


def total_metrics(cases: Iterable[Parts]) -> Metrics:
    """Each subject over the cases in which it was scored."""
    by_subject: dict[str, list[Any]] = {name: [] for name in SUBJECTS}
    for parts in cases:
        for name, part in parts.items():
            by_subject[name].append(part)
    totals = (type(parts[0]).total(parts) for parts in by_subject.values() if parts)
    return {name: value for total in totals for name, value in total.items()}


def lead_totals(cases: Iterable[Mapping[str, Parts]]) -> dict[str, Metrics]:
    by_lead = defaultdict(list)
    for case in cases:
        for lead, parts in case.items():
            by_lead[lead].append(parts)
    return {lead: total for lead, own in by_lead.items() if (total := total_metrics(own))}


def histograms(cases: Iterable[Parts]) -> dict[str, Histogram]:
    """The errors of each boundary, in ms."""
    bins: dict[str, Counter[int]] = {name: Counter() for name in BOUNDARIES}
    for parts in cases:
        for name, part in parts.items():
            if isinstance(part, BoundaryTally):
                bins[name].update(part.bins)
    return {
        name: Histogram(step=1, centres=sorted(own), counts=[own[at] for at in sorted(own)])
        for name, own in bins.items()
        if own
    }
