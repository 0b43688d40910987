"""P waves and flutter waves."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.core.leads import with_frank_leads
from ecgbench.synth.beats.morphologies import EVEN, GEOMETRIC_CUTS
from ecgbench.synth.beats.ventricular import ABSENT_MV
from ecgbench.synth.waves import SMOOTH, Waves, joined, visible_cut, wave

AtrialOrigin = Literal["sinus", "ectopic", "paced", "flutter"]

# In I, II, V1..V6 for each mV of the set amplitude.
_WHOLE = {
    "sinus": (0.55, 1, 0, 0.3, 0.45, 0.5, 0.5, 0.45),
    "ectopic": (0.3, -0.8, 0.5, 0.3, -0.15, -0.3, -0.35, -0.3),
    "paced": (0.4, 1, -0.4, -0.1, 0.25, 0.4, 0.4, 0.4),
    "flutter": (-0.15, -1, 0.6, 0.3, -0.1, -0.25, -0.3, -0.3),
}
# The right atrium comes first and the left one last, which makes P biphasic in V1.
_RIGHT_ATRIUM = (0, 0, 0.45, 0.2, 0.05, 0, 0, 0)
_LEFT_ATRIUM = (0, 0, -0.3, -0.1, 0, 0, 0, 0)
_FLUTTER_TROUGH = 0.7
_GRID_POINTS = 401


@dataclass(frozen=True)
class AtrialTemplate:
    """Timed from the wave's onset, in INDEPENDENT_LEADS."""

    waves: Waves

    def marks(self, lead: Floats, among: Floats) -> tuple[float, float, float]:
        """Onset and end over the leads in the columns of `among`, and the peak in `lead`."""
        sizes = np.abs(self.waves.weights @ among).max(axis=1)
        knots = self.waves.knots[sizes >= ABSENT_MV]
        if not len(knots):
            return (np.nan, np.nan, np.nan)
        in_lead = np.abs(self.waves.weights @ lead) >= ABSENT_MV
        if in_lead.sum() > 1:
            grid = np.linspace(0, self.waves.knots.max(), _GRID_POINTS)
            peak_s = grid[np.abs(self.waves(grid) @ lead).argmax()]
        else:
            peak_s = self.waves.knots[(in_lead if in_lead.any() else sizes).argmax(), 1]
        return (knots.min(), peak_s, knots.max())


def build_atrial(
    origin: AtrialOrigin, length_ms: float, size_mv: float, *, geometric: bool
) -> AtrialTemplate:
    """One P wave, or one tooth of the flutter saw."""
    end_s = length_ms / 1000
    whole = np.multiply(_WHOLE[origin], size_mv)
    if origin == "flutter":
        parts = [wave((0, _FLUTTER_TROUGH * end_s, end_s), (1.7, 2.2), whole)]
    elif geometric:
        parts = [wave((0, end_s / 2, end_s), GEOMETRIC_CUTS, np.multiply(EVEN, size_mv))]
    else:
        cut = visible_cut(whole[1], end_s / 2)
        parts = [wave((0, end_s / 2, end_s), (cut, cut), whole)]
        if origin == "sinus":
            right, left = np.multiply((_RIGHT_ATRIUM, _LEFT_ATRIUM), size_mv)
            parts.append(wave((0, 0.3 * end_s, 0.7 * end_s), (2, SMOOTH), right))
            parts.append(wave((0.3 * end_s, 0.7 * end_s, end_s), (SMOOTH, 2), left))
    waves = joined(parts)
    return AtrialTemplate(Waves(waves.knots, waves.cuts, with_frank_leads(waves.weights)))
