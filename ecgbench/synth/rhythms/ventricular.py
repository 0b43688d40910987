"""Rhythms that start in the ventricles."""

from typing import Annotated

import numpy as np

from ecgbench.core.settings import within
from ecgbench.synth.randomness import generator
from ecgbench.synth.rhythms.base import Beating, Rate, Rhythm
from ecgbench.synth.rhythms.ectopy import Focus
from ecgbench.synth.rhythms.fibrillation import fibrillation_waves
from ecgbench.synth.rhythms.schedule import Schedule
from ecgbench.synth.waves import Signal

_VF_LEADS = (
    (0.3, 0.7, -0.6, -0.9, -0.5, 0.4, 0.6, 0.5),
    (-0.3, 0.3, 0.4, 0.6, 0.8, 0.7, 0.3, -0.1),
)


class Idioventricular(Beating):
    heart_rate_bpm: Rate = 35.0
    focus: Focus = "left"

    def cycle(self, time_s: float, heart: Schedule) -> float:
        heart.fire(time_s, heart.focus(self.focus), label="E")
        return time_s + heart.interval_s(self)


class Tachycardia(Beating):
    heart_rate_bpm: Rate = 180.0
    focus: Focus = "right"

    def cycle(self, time_s: float, heart: Schedule) -> float:
        heart.fire(time_s, heart.focus(self.focus), label="V")
        return time_s + heart.interval_s(self)


class Fibrillation(Rhythm):
    """No beats. `amplitude_mv` is the greatest peak that lead II can reach."""

    amplitude_mv: Annotated[float, within(0, 10)] = 0.8
    frequency_hz: Annotated[float, within(2, 9)] = 5.0

    set_once = ("amplitude_mv", "frequency_hz")

    def cycle(self, time_s: float, heart: Schedule) -> float:
        return heart.idle(time_s)

    def activity(self, seed: int, stretch: int) -> Signal:
        rng = generator(seed, "fibrillation", stretch)
        return fibrillation_waves(rng, self.frequency_hz, np.multiply(_VF_LEADS, self.amplitude_mv))
