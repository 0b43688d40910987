"""The table [respiration]: breathing moves the baseline, the size of the QRS and the heart rate."""

import math
from typing import Annotated

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.core.leads import with_frank_leads
from ecgbench.core.settings import Settings, within
from ecgbench.synth.timeline import Track

SHORTEST_RAMP_S = 1.0
"""Even a step in breathing takes this long, or the baseline would jump."""

BASELINE_LEADS = with_frank_leads(np.array([0.4, 1, 0.7, 0.9, 1, 1, 0.9, 0.8]))


class Respiration(Settings):
    """All three couplings are peak values. Breathing in lifts the baseline and QRS, and cuts RR."""

    amplitude_mv: Annotated[float, within(0, 10)] = 0.15
    rate_per_min: Annotated[float, within(1, 150)] = 15.0
    qrs_modulation_pct: Annotated[float, within(0, 50)] = 0.0
    rr_modulation_ms: Annotated[float, within(0, 500)] = 0.0


class Breathing:
    """Respiration through time. Its phase runs on unbroken when the rate changes."""

    def __init__(self, track: Track[Respiration]) -> None:
        self._corners_s = np.array(track.corners_s)
        self._values = {
            key: np.array([getattr(settings, key) for settings in track.extremes])
            for key in Respiration.model_fields
        }
        self._hz = self._values["rate_per_min"] / 60
        cycles = np.diff(self._corners_s) * (self._hz[1:] + self._hz[:-1]) / 2
        self._cycles = np.concatenate([[0], np.cumsum(cycles)])
        self.moves_baseline = bool(self._values["amplitude_mv"].any())
        self._moves_rr = bool(self._values["rr_modulation_ms"].any())

    def baseline_mv(self, times: Floats) -> Floats:
        """McSharry's z0 = A sin(2πft), in lead II."""
        return self._swing("amplitude_mv", times)

    def qrs_gain(self, times: Floats) -> Floats:
        return 1 + self._swing("qrs_modulation_pct", times) / 100

    def rr_shift_s(self, time_s: float) -> float:
        if not self._moves_rr:
            return 0.0
        return -float(self._swing("rr_modulation_ms", np.array([time_s]))[0]) / 1000

    def _swing(self, key: str, times: Floats) -> Floats:
        if len(self._corners_s) == 1:
            return np.asarray(self._values[key][0] * np.sin(2 * math.pi * self._hz[0] * times))
        corner = np.maximum(np.searchsorted(self._corners_s, times, side="right") - 1, 0)
        mean_hz = (self._hz[corner] + np.interp(times, self._corners_s, self._hz)) / 2
        cycles = self._cycles[corner] + (times - self._corners_s[corner]) * mean_hz
        size = np.interp(times, self._corners_s, self._values[key])
        return np.asarray(size * np.sin(2 * math.pi * cycles))
