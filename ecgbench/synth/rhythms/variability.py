"""Heart-rate variability with McSharry's spectrum: Gaussian peaks at 0.1 and 0.25 Hz.

ECGSYN draws random phases for the whole record and rescales the result, so its beats depend on
the record's length. Here each peak is one oscillation whose frequency wanders by the peak's
width. The spectrum is the same, and SDNN and LF/HF are right on short records too.
"""

import math

import numpy as np

from ecgbench.synth.randomness import WanderingPhase

_LF_HZ, _HF_HZ = 0.1, 0.25
_PEAK_SD_HZ = 0.01
_PACE_HZ = 0.008


class Variability:
    def __init__(self, rng: np.random.Generator) -> None:
        self._low = WanderingPhase(rng, _LF_HZ, _PEAK_SD_HZ, _PACE_HZ)
        self._high = WanderingPhase(rng, _HF_HZ, _PEAK_SD_HZ, _PACE_HZ)

    def deviation(self, clock_s: float, lf_hf_ratio: float) -> float:
        """How far RR is from its mean, in SDs. `clock_s` is the sum of the mean intervals so far.

        On the true clock short intervals would be sampled more often, and raise the mean rate.
        """
        low = math.sqrt(lf_hf_ratio) * math.sin(self._low.at(clock_s))
        return (low + math.sin(self._high.at(clock_s))) * math.sqrt(2 / (1 + lf_hf_ratio))
