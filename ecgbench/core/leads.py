"""Lead names, and the algebra between leads, electrodes and the heart's dipole."""

import re
import unicodedata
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

_SPELLINGS = {
    **{name.casefold(): name for name in KNOWN_LEADS},
    **{f"v{name}".casefold(): name for name in FRANK_LEADS},
    **{f"d{name}".casefold(): name for name in LIMB_LEADS[:3]},
}
_WORD = r"(?:mdc|ecg|ekg|экг|lead|frank|einthoven|ableitung|d[eé]rivation|отведение|отв)"
# A hyphen joins a word to the name only where it touches both: `Lead -aVR` is aVR upside down.
_JOINT = r"(?:-|[\s_.:(\[]{0,3})"
_SPELLED_LEAD = re.compile(
    rf"(?:{_WORD}{_JOINT}){{0,3}}(?P<name>v[\s_-]?\d|[^\W\d_]{{1,4}}?)"
    rf"(?:{_JOINT}{_WORD}){{0,2}}[)\]]?"
)
_LATIN_TWINS = str.maketrans("\u0430\u0445\u0443\u0456", "axyi")


def canonical_lead(name: str) -> str:
    """Spell a known lead the standard way, from `avr`, `Lead II` or `vx`; keep any other name."""
    spelled = _SPELLED_LEAD.fullmatch(unicodedata.normalize("NFKC", name).strip().casefold())
    bare = re.sub(r"[\s_-]", "", spelled["name"]).translate(_LATIN_TWINS) if spelled else ""
    return _SPELLINGS.get(bare, name.strip())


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


def limb_matrix(given: Sequence[str], wanted: Sequence[str]) -> Floats:
    """The matrix that turns a row of any two limb leads into a row of other limb leads."""
    return np.linalg.inv(lead_matrix(given)[:2]) @ lead_matrix(wanted)[:2]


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
