"""What makes a scenario's signal before any noise: a heart model, a test wave or a recording."""

from collections.abc import Sequence
from typing import Protocol

from ecgbench.core.annotations import Annotations, Episode
from ecgbench.core.arrays import Floats
from ecgbench.synth.waves import Signal


class Source(Protocol):
    def __call__(self, times: Floats) -> Floats:
        """The signal at these sample times, as a new array in the layout's channels."""

    def with_pq_reference(self, wander: Signal) -> Signal:
        """Wander as it is to be added: held from PQ to ST where the scenario asks for that."""

    def truth(self, drifts: Sequence[Signal], episodes: Sequence[Episode]) -> Annotations | None:
        """What is in the signal, given the drift and the episodes that the noises add."""
