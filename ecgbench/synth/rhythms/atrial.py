"""Supraventricular rhythms that do not come from the sinus node."""

from typing import Annotated

import numpy as np

from ecgbench.core.settings import within
from ecgbench.synth.randomness import generator
from ecgbench.synth.rhythms.base import Beating, Rate
from ecgbench.synth.rhythms.fibrillation import fibrillation_waves
from ecgbench.synth.rhythms.schedule import Schedule
from ecgbench.synth.waves import Signal

_TYPICAL_FLUTTER_BPM = 300
_FLUTTER_PHASE = 0.1  # of a flutter cycle, from QRS onset to the start of the next tooth

# RR in fibrillation is skewed, with a floor that the AV node's refractory period sets.
_RR_BETA = (2, 4)
_RR_BETA_MEAN, _RR_BETA_SD = 1 / 3, np.sqrt(8 / 252)
_F_WAVE_HZ = 6.5
_F_WAVE_LEADS = (
    (0.3, 0.6, 1.0, 0.7, 0.4, 0.3, 0.25, 0.2),
    (-0.2, 0.4, -0.6, -0.2, 0.1, 0.2, 0.2, 0.15),
)


class AtrialTachycardia(Beating):
    heart_rate_bpm: Rate = 150.0

    def cycle(self, time_s: float, heart: Schedule) -> float:
        heart.conduct(time_s, atria="ectopic", label="A")
        return time_s + heart.interval_s(self)


class Svt(Beating):
    """Re-entry in the AV node: narrow, regular and without a visible P wave."""

    heart_rate_bpm: Rate = 180.0

    def cycle(self, time_s: float, heart: Schedule) -> float:
        heart.conduct(time_s, atria=None, label="S")
        return time_s + heart.interval_s(self)


class Junctional(Beating):
    heart_rate_bpm: Rate = 45.0

    def cycle(self, time_s: float, heart: Schedule) -> float:
        heart.conduct(time_s, atria=None, label="j")
        return time_s + heart.interval_s(self)


class Flutter(Beating):
    """`ratio` flutter waves a beat; left out, the atria come as near 300 a minute as they can."""

    heart_rate_bpm: Rate = 75.0
    ratio: Annotated[int, within(1, 30)] | None = None
    variable_block: bool = False
    f_wave_mv: Annotated[float, within(0, 2)] = 0.25

    def cycle(self, time_s: float, heart: Schedule) -> float:
        heart.conduct(time_s, atria=None)
        teeth = self.ratio or max(1, round(_TYPICAL_FLUTTER_BPM / self.heart_rate_bpm))
        tooth_s = heart.interval_s(self) / teeth
        first = -teeth if heart.at_start else 0
        if self.variable_block and teeth > 2:
            teeth += int(heart.rng.integers(-1, 2))
        elif self.variable_block:
            teeth += int(heart.rng.integers(0, 2))
        for tooth in range(first, teeth):
            heart.flutter(time_s + (tooth + _FLUTTER_PHASE) * tooth_s, tooth_s, self.f_wave_mv)
        return time_s + teeth * tooth_s


class Fibrillation(Beating):
    """`irregularity_pct` is the SD of RR as a share of its mean."""

    heart_rate_bpm: Rate = 90.0
    irregularity_pct: Annotated[float, within(0, 30)] = 20.0
    f_wave_mv: Annotated[float, within(0, 1)] = 0.08

    set_once = ("f_wave_mv",)

    def cycle(self, time_s: float, heart: Schedule) -> float:
        heart.conduct(time_s, atria=None)
        deviation = (heart.rng.beta(*_RR_BETA) - _RR_BETA_MEAN) / _RR_BETA_SD
        return time_s + heart.interval_s(self) * float(1 + deviation * self.irregularity_pct / 100)

    def activity(self, seed: int, stretch: int) -> Signal:
        rng = generator(seed, "fibrillation", stretch)
        return fibrillation_waves(rng, _F_WAVE_HZ, np.multiply(_F_WAVE_LEADS, self.f_wave_mv))
