"""Interference that comes as single events: impulses, and steps from a shifting contact."""

import math
from abc import abstractmethod
from typing import Annotated

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.core.errors import InputError
from ecgbench.core.settings import within
from ecgbench.synth.noise import coupling
from ecgbench.synth.noise.added import AddedNoise, Unit
from ecgbench.synth.noise.base import Context
from ecgbench.synth.randomness import gaussian
from ecgbench.synth.waves import SMOOTH, Waves, wave

_STEP_RISE_S = 0.02
_POINTS_FOR_RMS = 2000


class _Transient(AddedNoise):
    """`per_min` events of either sign, one at a random moment in each slot of time.

    Unlike a Poisson process that keeps the count and the level exact, and events apart.
    """

    per_min: Annotated[float, within(0.01, 3000)]

    @abstractmethod
    def rise_and_fall_s(self, context: Context) -> tuple[float, float]: ...

    def unit(self, context: Context) -> Unit:
        (rise_s, fall_s), slot_s, fs = self.rise_and_fall_s(context), 60 / self.per_min, context.fs
        room_s = slot_s - rise_s - fall_s - 2 / fs
        if room_s < 0:
            raise InputError(
                f"{context.title}.per_min is {self.per_min:g}, but each event lasts "
                f"{rise_s + fall_s:g} s; at most {60 / (slot_s - room_s):.4g} fit in a minute."
            )
        weights = coupling.one_voltage(self, context)
        shape = np.array([-rise_s, 0, 0, fall_s])

        def signal(times: Floats) -> Floats:
            first, last = (math.floor((time - self.start_s) / slot_s) for time in times[[0, -1]])
            draws = gaussian(2 * first, 2 * last + 2, context.purpose).reshape(-1, 2)
            shares = np.arctan2(draws[:, 0], np.abs(draws[:, 1])) / np.pi + 0.5  # uniform
            slots_s = self.start_s + np.arange(first, last + 1) * slot_s
            # Each peak is put on a sample, so that it has its full height.
            peaks_s = np.ceil((slots_s + rise_s + shares * room_s) * fs) / fs
            cuts = np.full((len(draws), 2), SMOOTH)
            knots: Floats = peaks_s[:, None] + shape
            return Waves(knots, cuts, np.sign(draws[:, 1:]) * weights)(times)

        one = wave(shape.tolist(), (SMOOTH, SMOOTH), [1.0])
        step_s = max(1 / fs, (rise_s + fall_s) / _POINTS_FOR_RMS)
        grid = step_s * np.arange(-math.ceil(rise_s / step_s), fall_s / step_s + 1, dtype=float)
        return Unit(signal, weights, float(np.sqrt(np.sum(one(grid) ** 2) * step_s / slot_s)))


class Impulses(_Transient):
    """Spikes from switching equipment, `width_ms` wide at the base."""

    per_min: Annotated[float, within(0.01, 3000)] = 30.0
    width_ms: Annotated[float, within(0.01, 500)] = 10.0

    usual_level = ("amplitude_mv", 2.0)

    def rise_and_fall_s(self, context: Context) -> tuple[float, float]:
        if self.width_ms < 1000 / context.fs:
            raise InputError(
                f"{context.title}.width_ms is {self.width_ms:g}, less than one sample at fs = "
                f"{context.fs:g}. Make it at least {1000 / context.fs:g}, or raise fs."
            )
        return self.width_ms / 2000, self.width_ms / 2000


class ContactSteps(_Transient):
    """The baseline jumps within 20 ms, and is back after `recovery_s`."""

    per_min: Annotated[float, within(0.01, 3000)] = 12.0
    recovery_s: Annotated[float, within(0.05, 600)] = 1.5

    usual_level = ("amplitude_mv", 1.0)

    def rise_and_fall_s(self, context: Context) -> tuple[float, float]:
        return _STEP_RISE_S, self.recovery_s
