"""Lead names, and the algebra between leads, electrodes and the heart's dipole."""

from collections.abc import Sequence

import numpy as np

from ecgbench.core.arrays import Floats

LIMB_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF")
CHEST_LEADS = ("V1", "V2", "V3", "V4", "V5", "V6")
FRANK_LEADS = ("X", "Y", "Z")
STANDARD_LEADS = LIMB_LEADS + CHEST_LEADS
KNOWN_LEADS = STANDARD_LEADS + FRANK_LEADS

INDEPENDENT_LEADS = ("I", "II", *CHEST_LEADS, *FRANK_LEADS)
"""The leads that carry information. Frank's leads have electrodes, and so noise, of their own."""

LIMB_ELECTRODES = ("RA", "LA", "LL")
ELECTRODES = LIMB_ELECTRODES + CHEST_LEADS + FRANK_LEADS
"""A chest electrode is named after its lead; X, Y and Z stand for Frank's electrode networks."""

# Einthoven and Goldberger: each limb lead as multiples of I and II.
_FROM_I_AND_II = {
    "I": (1.0, 0.0),
    "II": (0.0, 1.0),
    "III": (-1.0, 1.0),
    "aVR": (-0.5, -0.5),
    "aVL": (1.0, -0.5),
    "aVF": (-0.5, 1.0),
}

DOWER = np.array(
    [
        [0.632, 0.235, -0.515, 0.044, 0.882, 1.213, 1.125, 0.831],
        [-0.235, 1.066, 0.157, 0.164, 0.098, 0.127, 0.127, 0.076],
        [0.059, -0.132, -0.917, -1.387, -1.277, -0.601, -0.086, 0.230],
    ]
)
"""(X, Y, Z) @ DOWER gives I, II, V1..V6. X points left, Y down, Z back."""

INVERSE_DOWER = np.linalg.pinv(DOWER)

_BY_FOLDED_NAME = {name.casefold(): name for name in KNOWN_LEADS}


def canonical_lead(name: str) -> str:
    """Spell a known lead the standard way, whatever its letter case; keep any other name."""
    return _BY_FOLDED_NAME.get(name.strip().casefold(), name.strip())


def reference_lead(leads: Sequence[str]) -> str:
    """The lead that stands for a recording: II, else the first."""
    return "II" if "II" in leads else leads[0]


def lead_matrix(leads: Sequence[str]) -> Floats:
    """The matrix that turns a row of INDEPENDENT_LEADS into a row of these known leads."""
    matrix = np.zeros((len(INDEPENDENT_LEADS), len(leads)))
    for column, lead in enumerate(leads):
        if lead in _FROM_I_AND_II:
            matrix[:2, column] = _FROM_I_AND_II[lead]
        else:
            matrix[INDEPENDENT_LEADS.index(lead), column] = 1.0
    return matrix


def electrode_matrix(electrodes: Sequence[str]) -> Floats:
    """The matrix that turns potentials on these electrodes into a row of INDEPENDENT_LEADS."""
    matrix = np.zeros((len(electrodes), len(INDEPENDENT_LEADS)))
    in_i_and_ii = {"RA": (-1.0, -1.0), "LA": (1.0, 0.0), "LL": (0.0, 1.0)}
    for row, electrode in enumerate(electrodes):
        if electrode in in_i_and_ii:
            matrix[row, :2] = in_i_and_ii[electrode]
            matrix[row, 2:8] = -1 / 3  # through Wilson's central terminal
        else:
            matrix[row, INDEPENDENT_LEADS.index(electrode)] = 1.0
    return matrix


def with_frank_leads(eight: Floats) -> Floats:
    """Extend rows of I, II, V1..V6 to INDEPENDENT_LEADS by the inverse Dower transform."""
    return np.concatenate([eight, (eight[..., None] * INVERSE_DOWER).sum(axis=-2)], axis=-1)
