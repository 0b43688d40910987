"""The Q, R, S and R' waves of one lead of a median QRS."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.detectors.default.amplitudes import SMALLEST_WAVE_MV
from ecgbench.detectors.default.families import STEP_S

_STEP_MS = 1000 * STEP_S
_SHORTEST_WAVE_MS = 6
_CAPITAL_SHARE = 0.5  # of the largest wave, or the next constant: written as a capital letter
_CAPITAL_MV = 0.5


class Wave(NamedTuple):
    """Times are from the onset of the QRS over all leads."""

    mv: float
    start_ms: float
    peak_ms: float
    end_ms: float
    area: float
    """In mV × ms."""

    @property
    def ms(self) -> float:
        return self.end_ms - self.start_ms


@dataclass(frozen=True)
class Complex:
    """Waves of at least 30 µV and 6 ms, with signs in turn."""

    lead: str
    samples: Floats
    waves: tuple[Wave, ...]

    @classmethod
    def of(cls, lead: str, samples: Floats) -> "Complex":
        waves: list[Wave] = []
        for run in np.split(np.arange(len(samples)), np.flatnonzero(np.diff(samples > 0)) + 1):
            top = run[np.abs(samples[run]).argmax()]
            start_ms, peak_ms, end_ms = (_STEP_MS * at for at in (run[0], top, run[-1] + 1))
            wave = Wave(samples[top], start_ms, peak_ms, end_ms, _STEP_MS * samples[run].sum())
            # What is still growing at the end of the QRS is a shifted ST segment, and no wave.
            turns = top < len(samples) - 1 - _SHORTEST_WAVE_MS / _STEP_MS
            if abs(wave.mv) < SMALLEST_WAVE_MV or wave.ms < _SHORTEST_WAVE_MS or not turns:
                continue
            if waves and waves[-1].mv * wave.mv > 0:
                before = waves.pop()
                larger = max(before, wave, key=lambda each: abs(each.mv))
                area = before.area + wave.area
                wave = Wave(larger.mv, before.start_ms, larger.peak_ms, wave.end_ms, area)
            waves.append(wave)
        return cls(lead, samples, tuple(waves))

    @property
    def q(self) -> Wave | None:
        """A first negative wave that an R follows."""
        return self.waves[0] if len(self.waves) > 1 and self.waves[0].mv < 0 else None

    @property
    def r(self) -> Wave | None:
        """The highest positive wave."""
        return max((wave for wave in self.waves if wave.mv > 0), default=None)

    @property
    def s(self) -> Wave | None:
        """A negative wave that ends the complex, after an R."""
        return self.waves[-1] if len(self.waves) > 1 and self.waves[-1].mv < 0 else None

    @property
    def depth_mv(self) -> float:
        return -min((wave.mv for wave in self.waves), default=0.0)

    @property
    def pattern(self) -> str:
        """As a cardiologist writes it: qRs, rSR', QS."""
        if len(self.waves) == 1 and self.waves[0].mv < 0:
            return "QS"
        capital_mv = min(_CAPITAL_MV, _CAPITAL_SHARE * np.abs(self.samples).max())
        letters: list[str] = []
        for wave in self.waves:
            letter = "r" if wave.mv > 0 else "s" if letters else "q"
            primes = "'" * sum(each[0].lower() == letter for each in letters)
            letters.append((letter.upper() if abs(wave.mv) >= capital_mv else letter) + primes)
        return "".join(letters) or "no wave"
