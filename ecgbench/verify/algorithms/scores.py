"""A case's tallies by subject, and which of them an algorithm gives."""

from collections.abc import Iterable, Sequence
from typing import Protocol, Self

import numpy as np

from ecgbench.core.annotations import FINDINGS, Annotations
from ecgbench.verify.algorithms.analysis.amplitudes import WAVE_COLUMNS
from ecgbench.verify.algorithms.analysis.intervals import lengths_ms
from ecgbench.verify.algorithms.analysis.marks import Side
from ecgbench.verify.algorithms.ec57 import AF_KINDS, ST_KINDS, VF_KINDS
from ecgbench.verify.metrics import BOUNDARIES, INTERVALS, Metrics

SUBJECTS = (
    *("beats", "labels", "matrix", "runs", *BOUNDARIES, "blocked_p", *INTERVALS),
    *("amplitude", "st", "af_episode", "vf_episode", "st_episode", "series", "findings"),
)
LABELS = {"labels", "matrix", "runs"}
"""The subjects that come with labelled beats."""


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
        "series": len(answer.beats) > 0,
        **dict.fromkeys(LABELS, (answer.beats["label"] != "N").any()),
        "blocked_p": len(answer.p_waves) > 0,
        "af_episode": answer.episodes["kind"].isin(AF_KINDS).any(),
        "vf_episode": answer.episodes["kind"].isin(VF_KINDS).any(),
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
