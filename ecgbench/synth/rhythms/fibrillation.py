"""The waves of fibrillating muscle: a few wavefronts that wander in rate and size."""

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.core.leads import with_frank_leads
from ecgbench.synth.randomness import WanderingPhase
from ecgbench.synth.waves import Signal

_SPREAD = 0.13  # the SD of the frequency, as a share of it
_SECOND_HARMONIC = 0.22
_SWELL = 0.3
_SWELL_HZ = 0.35


def fibrillation_waves(rng: np.random.Generator, frequency_hz: float, fronts_mv: Floats) -> Signal:
    """Each row of `fronts_mv` is the greatest size of one wavefront in I, II and V1..V6."""
    fronts = [
        (
            WanderingPhase(rng, frequency_hz, _SPREAD * frequency_hz, pace_hz=1.2),
            WanderingPhase(rng, _SWELL_HZ, _SWELL_HZ / 3, pace_hz=0.2),
            weights,
        )
        for weights in with_frank_leads(fronts_mv)
    ]

    def signal(times: Floats) -> Floats:
        total = np.zeros((len(times), len(fronts[0][2])))
        for phase_at, swell_at, weights in fronts:
            phase = phase_at(times)
            shape = (np.sin(phase) + _SECOND_HARMONIC * np.sin(2 * phase)) / 1.09  # its peak
            total += (shape * (1 - _SWELL + _SWELL * np.sin(swell_at(times))))[:, None] * weights
        return total

    return signal
