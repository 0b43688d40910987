"""How each class of noise is shared out over the leads.

With `electrodes` left out a noise is on all of them, in such measure that I, II, III, the chest
leads and X, Y, Z get the same level; aVR, aVL and aVF then get 0.866 of it.
"""

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.core.leads import INDEPENDENT_LEADS, electrode_matrix
from ecgbench.synth.noise.base import Context, Noise
from ecgbench.synth.wiring import same_voltage_on

_COUNT = len(INDEPENDENT_LEADS)
_IN_PHASE = np.array([0.5, *np.ones(_COUNT - 1)])
_IN_QUADRATURE = np.array([np.sqrt(3) / 2, *np.zeros(_COUNT - 1)])


def one_voltage(noise: Noise, context: Context) -> Floats:
    """One waveform: in full in II, the chest leads and X, Y, Z, and by half in I and III."""
    if noise.electrodes is None:
        return context.layout.pick(_IN_PHASE)[None]
    weights = same_voltage_on(noise.electrodes)
    return context.layout.pick(weights / np.abs(_with_iii(weights[None])).max())[None]


def phasor(noise: Noise, context: Context) -> Floats:
    """The weights of a cosine and of its sine. On all electrodes, lead I is 60° behind lead II."""
    if noise.electrodes is None:
        return context.layout.pick(np.array([_IN_PHASE, _IN_QUADRATURE]))
    in_phase = one_voltage(noise, context)
    return np.concatenate([in_phase, np.zeros_like(in_phase)])


def independent(noise: Noise, context: Context) -> tuple[list[str], Floats, Floats]:
    """Uncorrelated sources: their names, their weights, and the mixes whose RMS is to be 1.

    Only the sources that reach a lead are listed, and each keeps its name whatever the leads are.
    """
    if noise.electrodes is None:
        # Equal noise on RA, LA and LL is three uncorrelated parts: two differences and the mean.
        names = [*INDEPENDENT_LEADS, "Wilson"]
        weights = np.zeros((len(names), _COUNT))
        weights[:-1] = np.eye(_COUNT)
        weights[:2, 0] = np.sqrt(3) / 2, 0.5
        weights[2:8, 2:8] *= np.sqrt(5 / 6)
        weights[-1, 2:8] = np.sqrt(1 / 6)
        weights = probes = context.layout.pick(weights)
    else:
        names, everywhere = list(noise.electrodes), electrode_matrix(noise.electrodes)
        leads = _with_iii(everywhere)
        hardest = leads[:, [np.linalg.norm(leads, axis=0).argmax()]]
        weights, probes = (
            x / np.linalg.norm(hardest) for x in (context.layout.pick(everywhere), hardest)
        )
    used = np.count_nonzero(np.hstack([weights, probes]), axis=1) > 0
    return [name for name, use in zip(names, used, strict=True) if use], weights[used], probes[used]


def _with_iii(weights: Floats) -> Floats:
    """The same weights with lead III beside them, since that may be the one hit hardest."""
    return np.column_stack([weights, weights[:, 1] - weights[:, 0]])
