"""Interference at one frequency and its harmonics: mains, and pick-up from other equipment."""

from typing import Annotated

import numpy as np
from pydantic import Field

from ecgbench.core.arrays import Floats
from ecgbench.core.settings import within
from ecgbench.synth.limits import MAX_FS_HZ, refuse_above_nyquist
from ecgbench.synth.noise import coupling
from ecgbench.synth.noise.added import AddedNoise, Unit
from ecgbench.synth.noise.base import Context
from ecgbench.synth.randomness import WanderingPhase, generator

_WANDER_PACE_HZ = 0.05


class Mains(AddedNoise):
    """`amplitude_mv` is the fundamental's peak; `harmonics` gives the 2nd, 3rd, ... against it.

    The frequency wanders by up to `wander_hz` either way.
    """

    frequency_hz: Annotated[float, within(0.001, MAX_FS_HZ / 2)] = 50.0
    harmonics: Annotated[tuple[Annotated[float, within(0, 10)], ...], Field(max_length=50)] = ()
    wander_hz: Annotated[float, within(0, 10)] = 0.0

    usual_level = ("amplitude_mv", 0.05)

    def unit(self, context: Context) -> Unit:
        sizes = {order: size for order, size in enumerate((1.0, *self.harmonics), start=1) if size}
        what = "frequency_hz" if max(sizes) == 1 else f"harmonics, at harmonic {max(sizes)},"
        highest_hz = max(sizes) * (self.frequency_hz + self.wander_hz)
        refuse_above_nyquist(highest_hz, context.fs, f"{context.title}.{what}")
        weights = coupling.phasor(self, context)
        sd_hz = self.wander_hz / WanderingPhase.LARGEST_DEVIATION_SD
        wandering = WanderingPhase(
            generator(context.purpose), self.frequency_hz, sd_hz, _WANDER_PACE_HZ
        )

        def signal(times: Floats) -> Floats:
            phase = wandering(times) if sd_hz else 2 * np.pi * self.frequency_hz * times
            cosine, sine = np.zeros((2, len(times), 1))
            for order, size in sizes.items():
                cosine[:, 0] += size * np.cos(order * phase)
                sine[:, 0] += size * np.sin(order * phase)
            return np.asarray(cosine * weights[0] + sine * weights[1])

        return Unit(signal, weights, float(np.sqrt(sum(size**2 for size in sizes.values()) / 2)))


class Tone(Mains):
    """Electromagnetic pick-up at any frequency; the default is that of electric railways."""

    frequency_hz: Annotated[float, within(0.001, MAX_FS_HZ / 2)] = 16.7


class CommonMode(Mains):
    """Mains on the whole body, and what an amplifier with a rejection of `cmrr_db` lets through.

    A level in mV is that on the body; an SNR is that of what gets through.
    """

    cmrr_db: Annotated[float, within(0, 160)] = 89.0

    usual_level = ("amplitude_mv", 1000.0)

    def unit(self, context: Context) -> Unit:
        on_body, leak = super().unit(context), 10 ** (-self.cmrr_db / 20)
        return Unit(
            lambda times: leak * on_body.signal(times), leak * on_body.coupling, on_body.rms
        )
