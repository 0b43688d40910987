"""AV block of the second and third degree. The first degree is a long `beat.pq_ms`."""

from typing import Annotated

from ecgbench.core.settings import one_of, within
from ecgbench.synth.beats.morphologies import FOCI
from ecgbench.synth.rhythms.base import Beating, Rate
from ecgbench.synth.rhythms.schedule import Schedule

_GROWTH_DECAY = 0.6  # each step of PQ is this share of the one before, so RR shrinks
_SLOWEST_FREE_ATRIA_BPM = 78.0
_FREE_ATRIA_PER_BEAT = 1.93  # not a whole number, so that P drifts through the cycle


class TwoToOne(Beating):
    """`heart_rate_bpm` is the sinus node's rate, here as in the Mobitz blocks."""

    heart_rate_bpm: Rate = 80.0

    finding = "av_block_2"

    def cycle(self, time_s: float, heart: Schedule) -> float:
        delay_ms = self._extra_pq_ms(heart.cycles)
        if delay_ms is None:
            heart.block(time_s)
        else:
            heart.conduct(time_s, extra_pq_ms=delay_ms)
        return time_s + heart.interval_s(self)

    def _extra_pq_ms(self, count: int) -> float | None:
        """By how much the P wave of this number is delayed; None if it is blocked."""
        return None if count % 2 else 0.0


class Mobitz2(TwoToOne):
    heart_rate_bpm: Rate = 75.0
    blocked_every: Annotated[int, within(3, 1000)] = 4

    def _extra_pq_ms(self, count: int) -> float | None:
        return 0.0 if (count + 1) % self.blocked_every else None


class Mobitz1(TwoToOne):
    """PQ grows by `pq_growth_ms` in all before a P wave is blocked."""

    heart_rate_bpm: Rate = 75.0
    blocked_every: Annotated[int, within(3, 12)] = 4
    pq_growth_ms: Annotated[float, within(10, 300)] = 120.0

    def _extra_pq_ms(self, count: int) -> float | None:
        place, last = count % self.blocked_every, self.blocked_every - 2
        if place > last:
            return None
        return self.pq_growth_ms * (1 - _GROWTH_DECAY**place) / (1 - _GROWTH_DECAY**last)


class CompleteBlock(Beating):
    """`heart_rate_bpm` is the escape rhythm's; the atria keep a faster rate of their own."""

    heart_rate_bpm: Rate = 40.0
    atrial_rate_bpm: Rate | None = None
    escape: Annotated[str, one_of(("junctional", "ventricular"))] = "junctional"

    finding = "av_block_3"

    def cycle(self, time_s: float, heart: Schedule) -> float:
        if self.escape == "junctional":
            heart.conduct(time_s, atria=None, label="j")
        else:
            heart.fire(time_s, FOCI["left"], label="E")
        due_s = time_s + heart.interval_s(self)
        usual_bpm = max(_SLOWEST_FREE_ATRIA_BPM, _FREE_ATRIA_PER_BEAT * self.heart_rate_bpm)
        heart.free_atria(time_s, due_s, self.atrial_rate_bpm or min(usual_bpm, 360.0))
        return due_s
