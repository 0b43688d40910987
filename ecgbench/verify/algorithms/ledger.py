"""The tallies of a run's cases, filed by subject so that a total needs one subject at a time."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from typing import Any

from ecgbench.verify.algorithms.analysis.boundaries import BoundaryTally
from ecgbench.verify.algorithms.scores import SUBJECTS, Part, Parts
from ecgbench.verify.metrics import BOUNDARIES, Metrics
from ecgbench.verify.result import Histogram
from ecgbench.verify.running.shelf import Shelf, Store


class Ledger:
    """Cases are added in the order of their positions."""

    def __init__(self, store: Store) -> None:
        self._positions: dict[str, list[int]] = {name: [] for name in SUBJECTS}
        self._parts: dict[str, Shelf[Part]] = {name: Shelf(store=store) for name in SUBJECTS}

    def add(self, position: int, parts: Parts) -> None:
        for name, part in parts.items():
            self._positions[name].append(position)
            self._parts[name].append(part)

    def parts(self, subject: str) -> Iterator[Any]:
        return iter(self._parts[subject])

    def total(self, within: range | None = None) -> Metrics:
        """Each subject over the cases in which it was scored."""
        total: Metrics = {}
        for name, positions in self._positions.items():
            own: list[Any] = self._parts[name][
                slice(None) if within is None else span(positions, within)
            ]
            total |= type(own[0]).total(own) if own else {}
        return total

    def histograms(self) -> dict[str, Histogram]:
        """The errors of each boundary, in ms."""
        histograms = {}
        for name in BOUNDARIES:
            bins: Counter[int] = Counter()
            for part in self._parts[name]:
                assert isinstance(part, BoundaryTally)
                bins.update(part.bins)
            if centres := sorted(bins):
                counts = [bins[at] for at in centres]
                histograms[name] = Histogram(step=1, centres=list(centres), counts=counts)
        return histograms


def span(positions: list[int], within: range) -> slice:
    """Which of these ascending positions are in the range."""
    return slice(bisect_left(positions, within.start), bisect_left(positions, within.stop))
