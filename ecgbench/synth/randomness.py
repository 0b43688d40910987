"""Random numbers that depend on the seed and on their purpose, and on nothing else."""

import hashlib
import math

import numpy as np

from ecgbench.core.arrays import Floats

_CHUNK_SAMPLES = 8192


def generator(*purpose: object) -> np.random.Generator:
    """A generator of its own for this seed and purpose, so that no two uses move each other."""
    digest = hashlib.sha256("/".join(map(str, purpose)).encode()).digest()
    return np.random.Generator(np.random.PCG64(int.from_bytes(digest[:16], "little")))


def gaussian(start: int, stop: int, *purpose: object) -> Floats:
    """Any stretch of an endless sequence of standard normal numbers; `start` may be negative."""
    first, last = start // _CHUNK_SAMPLES, (stop - 1) // _CHUNK_SAMPLES
    chunks = [
        generator(*purpose, chunk).standard_normal(
            min(_CHUNK_SAMPLES, stop - chunk * _CHUNK_SAMPLES)
        )
        for chunk in range(first, last + 1)
    ]
    return np.concatenate(chunks)[start - first * _CHUNK_SAMPLES :]


class WanderingPhase:
    """The phase of an oscillation whose frequency wanders, nearly normally, around its mean.

    `sd_hz` is the spread of the frequency and `pace_hz` how fast it moves. The envelope is
    constant, so the power is the same over any stretch of a few cycles.
    """

    _TERMS = 4
    LARGEST_DEVIATION_SD = np.sqrt(2 * _TERMS)

    def __init__(
        self, rng: np.random.Generator, mean_hz: float, sd_hz: float, pace_hz: float
    ) -> None:
        self._mean_hz = mean_hz
        self._start = rng.uniform(0, 2 * np.pi)
        paces = pace_hz * (np.arange(self._TERMS) + rng.uniform(1, 2, self._TERMS)) / self._TERMS
        depths = sd_hz * np.sqrt(2 / self._TERMS) / paces
        offsets = rng.uniform(0, 2 * np.pi, self._TERMS)
        self._terms = np.column_stack([depths, 2 * np.pi * paces, offsets]).tolist()

    def at(self, time_s: float) -> float:
        """The same for one time, where NumPy's overhead would be most of the work."""
        phase = self._start + 2 * math.pi * self._mean_hz * time_s
        for depth, pace, offset in self._terms:
            phase += depth * math.sin(pace * time_s + offset)
        return phase

    def __call__(self, times: Floats) -> Floats:
        phase = self._start + 2 * np.pi * self._mean_hz * times
        for depth, pace, offset in self._terms:
            phase = phase + depth * np.sin(pace * times + offset)
        return np.asarray(phase)
