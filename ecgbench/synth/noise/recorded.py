"""Noise from a file, such as the MIT-BIH Noise Stress Test Database."""

import warnings
from typing import Annotated

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.core.errors import EcgBenchWarning, InputError
from ecgbench.core.leads import INDEPENDENT_LEADS
from ecgbench.core.settings import within
from ecgbench.synth.limits import Time
from ecgbench.synth.noise import coupling
from ecgbench.synth.noise.added import AddedNoise, Unit
from ecgbench.synth.noise.base import Context
from ecgbench.synth.noise.broadband import LevelledNoise
from ecgbench.synth.tape import RecordedFile, Tape

# Each source starts at its own place in the loop. Lead II's starts at the start.
_PLACES = ("II", "Wilson", *(lead for lead in INDEPENDENT_LEADS if lead != "II"))


class Recorded(AddedNoise, RecordedFile):
    """One `channel` of the file from `file_start_s` on, without its mean, in a loop.

    By `nst`'s SNR it keeps one gain throughout, as in `nst`. Otherwise it is levelled like any
    random noise.
    """

    channel: Annotated[int, within(0, 1000)] = 0
    file_start_s: Time = 0.0

    usual_level = ("rms_mv", 0.2)

    def unit(self, context: Context) -> Unit:
        samples, own_fs = self._samples(context.title)
        tape, fs = Tape(samples[:, None], own_fs, context.fs, loop=True), context.fs
        names, weights, probes = coupling.independent(self, context)
        places = _PLACES if self.electrodes is None else self.electrodes
        first = round(self.file_start_s * own_fs)
        shifts_s = [
            (first + places.index(name) * len(samples) // len(places)) / own_fs for name in names
        ]

        def sources(times: Floats) -> list[Floats]:
            return [tape(times + shift_s) for shift_s in shifts_s]

        def sampled(start: int, stop: int) -> Floats:
            return np.hstack(sources(np.arange(start, stop) / fs))

        def as_recorded(times: Floats) -> Floats:
            return np.asarray(sum(x * row for x, row in zip(sources(times), weights, strict=True)))

        if self.snr_db is not None and self.snr_definition == "nst":
            return Unit(as_recorded, weights, 1.0)
        return Unit(LevelledNoise(self, fs, sampled, weights, probes), weights, 1.0)

    def _samples(self, title: str) -> tuple[Floats, float]:
        with warnings.catch_warnings():
            # The file's own scale plays no part, since the noise is brought to its level.
            warnings.filterwarnings("ignore", ".* is uncalibrated", EcgBenchWarning)
            recording = self.read()
        if self.channel >= len(recording.leads):
            raise InputError(
                f"{title}.channel is {self.channel}; "
                f"{self.file} has 0 to {len(recording.leads) - 1}."
            )
        samples = recording.signal[:, self.channel]
        if not np.isfinite(samples).all() or not len(samples) or not np.ptp(samples):
            raise InputError(f"{title}: channel {self.channel} of {self.file} is flat or has gaps.")
        return (samples - samples.mean()) / samples.std(), recording.fs
