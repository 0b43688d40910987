"""What the published methods say about that which they did not measure."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ecgbench.core.annotations import FINDINGS
from ecgbench.core.arrays import Bools
from ecgbench.detectors.subject import Subject

P_IS_ASSUMED = (
    "The method takes the largest wave before each QRS for its P wave. It sees no blocked P wave, "
    "and its PQ means nothing in fibrillation, flutter, complete block or ectopic beats."
)


@dataclass(frozen=True)
class Ruling:
    """The findings that a rule made, and those that it could not decide, each with its reason."""

    evidence: dict[str, str] = field(default_factory=dict)
    undecided: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def outside(method: str, ruled: Iterable[str] = ()) -> dict[str, str]:
    """The findings that a method has no rule for."""
    return {name: f"method {method} has no rule for it" for name in FINDINGS if name not in ruled}


def beat_notes(subject: Subject, lead: str, cut: Bools) -> list[str]:
    """Notes on the beats of a lead. `cut` marks those that lost a wave to a gap or an end."""
    notes = [
        f"Beats were found in lead {lead}. The method does not classify them: all are labelled N."
        if len(cut)
        else f"No beat was found in lead {lead}."
    ]
    if gaps := len(subject.gaps_s[lead]):
        notes.append(f"Gaps in lead {lead}: {gaps}. No beat is reported inside them.")
    if cut.any():
        notes.append(
            f"Too near a gap or an end of the record: {np.count_nonzero(cut)} of {len(cut)} beats. "
            "What may be cut is NaN."
        )
    return notes
