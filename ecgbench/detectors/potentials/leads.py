"""The orthogonal leads X, Y and Z: the record's own, or derived from the standard leads."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.core.leads import CHEST_LEADS, INVERSE_DOWER, LIMB_LEADS, lead_matrix
from ecgbench.detectors.potentials.result import NotAssessableError

_FILLER = r"(?:ecg|ekg|vcg|frank|lead|[\W_])*"
_ORTHOGONAL = re.compile(rf"{_FILLER}(?:[vf][\W_]?)?([xyz]){_FILLER}", re.IGNORECASE)


class Source(NamedTuple):
    """A row of `leads` times `matrix` is a row of X, Y, Z."""

    leads: tuple[str, ...]
    matrix: Floats
    derived: bool


def orthogonal_source(leads: Sequence[str]) -> Source:
    """X, Y, Z in any spelling; else the inverse Dower transform of V1 to V6 and two limb leads."""
    own = {hit[1].upper(): name for name in leads if (hit := _ORTHOGONAL.fullmatch(name))}
    if len(own) == 3:
        return Source((own["X"], own["Y"], own["Z"]), np.eye(3), derived=False)
    limbs = [name for name in LIMB_LEADS if name in leads][:2]
    if len(limbs) < 2 or not set(CHEST_LEADS) <= set(leads):
        raise NotAssessableError(
            "it needs X, Y and Z, or V1 to V6 and two limb leads; "
            f"the leads with a signal are: {', '.join(leads) or 'none'}"
        )
    to_i_and_ii = np.linalg.inv(lead_matrix(limbs)[:2])
    matrix = np.vstack([to_i_and_ii @ INVERSE_DOWER[:2], INVERSE_DOWER[2:]])
    return Source((*limbs, *CHEST_LEADS), matrix, derived=True)
