"""The tables [[ectopy]]: premature beats on top of any rhythm."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from ecgbench.core.settings import Settings, one_of, within
from ecgbench.synth.beats.morphologies import FOCI
from ecgbench.synth.limits import Time
from ecgbench.synth.rhythms.base import Rate

Focus = Annotated[str, one_of((*FOCI, "multifocal"))]

_DEFAULT_AFTER_BEATS = 4


class Ectopy(Settings):
    """A `run` of premature beats after each `after_beats` ordinary ones, or `per_min` at random."""

    origin: Annotated[str, one_of(("atrial", "junctional", "ventricular"))] = "ventricular"
    after_beats: Annotated[int, within(1, 1_000_000)] | None = None
    per_min: Annotated[float, within(0.001, 120)] | None = None
    run: Annotated[int, within(1, 1000)] = 1
    run_rate_bpm: Rate = 150.0
    coupling_ms: Annotated[float, within(150, 3000)] | None = None
    r_on_t: bool = False
    focus: Focus = "right"
    start_s: Time = 0.0
    end_s: Time | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.after_beats is not None and self.per_min is not None:
            raise ValueError("give after_beats or per_min, not both")
        if self.r_on_t and self.coupling_ms is not None:
            raise ValueError("r_on_t sets the coupling itself; leave coupling_ms out")
        if self.origin != "ventricular" and (self.r_on_t or self.focus != "right"):
            raise ValueError("r_on_t and focus need origin = 'ventricular'")
        if self.end_s is not None and self.end_s <= self.start_s:
            raise ValueError(f"end_s is {self.end_s:g}; it must be after start_s, {self.start_s:g}")
        return self

    def spacing_s(self, rate_bpm: float) -> float:
        """About how long it is from one firing to the next."""
        if self.per_min is not None:
            return 60 / self.per_min
        return (self.after_beats or _DEFAULT_AFTER_BEATS) * 60 / rate_bpm


class Trigger:
    """Decides after which beats one source of ectopy fires."""

    def __init__(self, ectopy: Ectopy, rng: np.random.Generator) -> None:
        self.ectopy, self._rng = ectopy, rng
        self._beats = self._fired = 0
        self._next_s = self._draw()

    def is_due(self, beat_s: float) -> bool:
        """Count one ordinary beat, and say whether a premature one should follow it."""
        if not self.ectopy.start_s <= beat_s < (self.ectopy.end_s or math.inf):
            return False
        self._beats += 1
        if self.ectopy.per_min is None:
            return self._beats >= (self.ectopy.after_beats or _DEFAULT_AFTER_BEATS)
        return beat_s >= self._next_s

    def reset(self, beat_s: float) -> None:
        """Note that it fired. Turns that passed while it could not fire are not made up for."""
        passed = int((beat_s - self.ectopy.start_s) * (self.ectopy.per_min or 0) / 60)
        self._beats, self._fired = 0, max(self._fired + 1, passed)
        self._next_s = self._draw()

    def _draw(self) -> float:
        # One random moment in each slot, rather than a Poisson process, keeps the count exact.
        slot_s = 60 / (self.ectopy.per_min or 1)
        return self.ectopy.start_s + (self._fired + self._rng.uniform(0, 0.7)) * slot_s
