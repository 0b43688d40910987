"""Rhythms driven by a pacemaker. The table [pacemaker] gives its pulses their shape."""

from abc import abstractmethod
from typing import Annotated

from ecgbench.core.settings import within
from ecgbench.synth.beats.morphologies import PACED
from ecgbench.synth.rhythms.base import Beating, Rate
from ecgbench.synth.rhythms.schedule import Schedule

LATENCY_S = 0.02
"""From a pulse to the wave that it starts."""

_SINUS_INTERVAL_SHARE = 0.88  # a beat of the heart's own must come early to inhibit the pacemaker

Count = Annotated[int, within(0, 100_000)]


class _Paced(Beating):
    """Each n-th cycle has a pulse without a beat, no pulse at all, or a sinus beat; 0 is never."""

    heart_rate_bpm: Rate = 70.0
    non_capture_every: Count = 0
    no_pulse_every: Count = 0
    sinus_every: Count = 0

    def cycle(self, time_s: float, heart: Schedule) -> float:
        def is_turn(every: int, ahead: int = 1) -> bool:
            return every > 0 and (heart.cycles + ahead) % every == 0

        if is_turn(self.sinus_every):
            heart.conduct(time_s)
        elif not is_turn(self.no_pulse_every):
            self._pace(time_s, heart, captures=not is_turn(self.non_capture_every))
        share = _SINUS_INTERVAL_SHARE if is_turn(self.sinus_every, ahead=2) else 1.0
        return time_s + share * heart.interval_s(self)

    @abstractmethod
    def _pace(self, time_s: float, heart: Schedule, *, captures: bool) -> None: ...


class AtrialPaced(_Paced):
    def _pace(self, time_s: float, heart: Schedule, *, captures: bool) -> None:
        heart.pulse(time_s, heart.pq_s(time_s) + LATENCY_S, "atrial")
        if captures:
            heart.conduct(time_s, atria="paced")


class VentricularPaced(_Paced):
    def _pace(self, time_s: float, heart: Schedule, *, captures: bool) -> None:
        heart.pulse(time_s, LATENCY_S, "ventricular")
        if captures:
            heart.fire(time_s, PACED, label="/")


class DualPaced(_Paced):
    """The two pulses are `beat.pq_ms` apart. Only the ventricles ever fail to capture."""

    def _pace(self, time_s: float, heart: Schedule, *, captures: bool) -> None:
        heart.pulse(time_s, heart.pq_s(time_s) + LATENCY_S, "atrial")
        heart.pulse(time_s, LATENCY_S, "ventricular")
        if captures:
            heart.fire(time_s, PACED, label="/", atria="paced")
        else:
            heart.block(time_s, atria="paced")
