"""The beat-by-beat confusion matrix."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

from ecgbench.core.annotations import Annotations
from ecgbench.verify.algorithms.reference import Marked
from ecgbench.verify.algorithms.scoring import Period, compare_beats
from ecgbench.verify.metrics import Metrics

ROWS = "NSVFQOX"
"""The reference's classes. O is "no beat there", and X the same inside a shutdown."""
COLUMNS = ROWS.lower()
"""The algorithm's."""

_NO_BEAT = "OXox"


@dataclass(frozen=True)
class Matrix:
    """`cells["Nv"]` beats of the reference's class N were called V."""

    cells: Counter[str] = field(default_factory=Counter)

    def __add__(self, other: "Matrix") -> "Matrix":
        return Matrix(self.cells + other.cells)

    def metrics(self) -> Metrics:
        return {
            f"matrix_{row.lower()}{column}": self.cells[row + column]
            for row in ROWS
            for column in COLUMNS
            if not (row in _NO_BEAT and column in _NO_BEAT)
        }

    @classmethod
    def total(cls, matrices: Sequence[Self]) -> Metrics:
        return sum(matrices, Matrix()).metrics()


def score_matrix(
    reference: Annotations, test: Annotations, period: Period, fs: float, *, lead: str | None = None
) -> Matrix:
    """Pair the beats, and count the pairs by each side's class."""
    classes = compare_beats(Marked(reference, labelled=True), test, fs, period, lead).classes
    assert classes
    return Matrix(classes.cells)
