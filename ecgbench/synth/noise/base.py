"""What an interference is: when it acts, where it enters, and what it does to the samples."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import model_validator

from ecgbench.core.annotations import Episode
from ecgbench.core.arrays import Floats
from ecgbench.core.settings import Settings, within
from ecgbench.synth.layout import Layout
from ecgbench.synth.limits import MAX_DURATION_S, Seed, Time
from ecgbench.synth.waves import Signal, fade
from ecgbench.synth.wiring import Electrodes

Effect = Callable[[Floats, Floats], None]
"""Changes a block, given as its times and its samples, in place."""


class Stage(IntEnum):
    """The order from the heart to the converter. The order in a scenario file plays no part."""

    GAIN = 1
    ADDED = 2
    LEAD_OFF = 3
    CLIPPING = 4
    QUANTISATION = 5


@dataclass(frozen=True)
class Context:
    """What a noise needs to know of its scenario."""

    title: str
    fs: float
    duration_s: float
    layout: Layout
    purpose: str
    """Seeds this noise's random numbers, and no other's."""
    signal_power: Callable[[str, str], float]
    """The clean signal's power in mV², for a lead and a definition of SNR."""
    with_pq_reference: Callable[[Signal], Signal]
    drifts: list[Signal]
    """A noise that is wander of the baseline lists itself here, for the truth."""


class Noise(Settings):
    """A table [[noise]]. A new kind is a subclass and a line in NOISES.

    It acts from `start_s` to `end_s`, again each `every_s`, and fades in and out within that time.
    """

    kind: str
    start_s: Time = 0.0
    end_s: Time | None = None
    every_s: Annotated[float, within(0.5, MAX_DURATION_S)] | None = None
    ramp_s: Time | None = None
    electrodes: Electrodes | None = None
    seed: Seed | None = None

    stage: ClassVar[Stage]
    usual_ramp_s: ClassVar[float] = 0.02

    @abstractmethod
    def effect(self, context: Context) -> Effect: ...

    @model_validator(mode="after")
    def _check_timing(self) -> Self:
        if self.length_s <= 0:
            raise ValueError(f"end_s is {self.end_s:g}; it must be after start_s, {self.start_s:g}")
        if self.every_s is not None and self.every_s < self.length_s:
            raise ValueError("every_s needs end_s, and must be at least end_s - start_s")
        if self.ramp_s is not None and 2 * self.ramp_s > self.length_s:
            raise ValueError(f"ramp_s is {self.ramp_s:g}; it may be {self.length_s / 2:g} at most")
        return self

    @property
    def length_s(self) -> float:
        return math.inf if self.end_s is None else self.end_s - self.start_s

    @property
    def fade_s(self) -> float:
        return min(self.usual_ramp_s, self.length_s / 4) if self.ramp_s is None else self.ramp_s

    def bursts(self, from_s: float, to_s: float) -> Iterator[tuple[float, float]]:
        """The start and end of each time that it acts, as far as that reaches into this span."""
        first, last = 0, 0
        if self.every_s:
            first = max(0, math.floor((from_s - self.start_s) / self.every_s))
            last = math.floor((to_s - self.start_s) / self.every_s)
        for number in range(first, last + 1):
            start_s = self.start_s + number * (self.every_s or 0)
            if start_s <= to_s and start_s + self.length_s > from_s:
                yield start_s, start_s + self.length_s

    def active(self, times: Floats) -> Iterator[tuple[slice, Floats]]:
        """Each run of these times in which it acts, with its strength there as a column."""
        for start_s, end_s in self.bursts(times[0], times[-1]):
            rows = slice(*np.searchsorted(times, (start_s, end_s)))
            if rows.start == rows.stop:
                continue
            # What is there from the first sample on does not fade in, unless it is told to.
            opening_s = -math.inf if start_s == 0 and self.ramp_s is None else start_s
            if opening_s == -math.inf and end_s == math.inf:
                yield rows, np.ones((1, 1))
            else:
                yield rows, fade(times[rows], opening_s, end_s, self.fade_s)[:, None]

    def episodes(self, last_s: float) -> list[Episode]:
        """Bursts are episodes; what lasts throughout is not."""
        if self.start_s == 0 and self.end_s is None:
            return []
        return [(*burst, f"{self.kind}-noise") for burst in self.bursts(0, last_s)]
