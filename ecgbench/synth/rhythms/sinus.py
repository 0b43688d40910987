"""Sinus rhythm, and its failing to fire."""

from typing import Annotated

from ecgbench.core.settings import within
from ecgbench.synth.rhythms.base import Beating, Rate, Rhythm
from ecgbench.synth.rhythms.schedule import Schedule


class Sinus(Beating):
    sinus_driven = True

    def cycle(self, time_s: float, heart: Schedule) -> float:
        heart.conduct(time_s)
        return time_s + heart.interval_s(self)


class SinusPause(Sinus):
    """After each `pause_every` beats the interval is `pause_s`; left out, one beat is missed."""

    pause_every: Annotated[int, within(1, 100_000)] = 5
    pause_s: Annotated[float, within(0.3, 600)] | None = None

    def cycle(self, time_s: float, heart: Schedule) -> float:
        due_s = super().cycle(time_s, heart)
        if (heart.cycles + 1) % self.pause_every:
            return due_s
        end_s = time_s + (self.pause_s or 2 * (due_s - time_s))
        heart.episodes.append((time_s, end_s, "pause"))
        return end_s


class Asystole(Rhythm):
    """No QRS. With `atrial_rate_bpm` the atria beat on: ventricular standstill."""

    atrial_rate_bpm: Rate | None = None

    def cycle(self, time_s: float, heart: Schedule) -> float:
        due_s = heart.idle(time_s)
        if self.atrial_rate_bpm:
            heart.free_atria(time_s, min(due_s, heart.next_change_s(time_s)), self.atrial_rate_bpm)
        return due_s
