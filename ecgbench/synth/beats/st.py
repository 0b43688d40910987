"""The table [st], and the waves that shift the ST segment.

After the ST paper (Inzhenerny vestnik Dona 4, 2017): the level is set against the beat's own PQ
level, elevation melts S and T into one plateau, and depression inverts T. The paper gives no
law for the melting and inverts T at once; here both grow smoothly with the level.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import PlainValidator, SerializeAsAny, model_validator

from ecgbench.core.arrays import Floats
from ecgbench.core.leads import (
    INDEPENDENT_LEADS,
    KNOWN_LEADS,
    LIMB_LEADS,
    lead_matrix,
    with_frank_leads,
)
from ecgbench.core.settings import Settings, choose, one_of, within
from ecgbench.synth.beats.morphologies import EVEN, Leads
from ecgbench.synth.waves import Waves, joined, visible_cut, wave

MAX_LEVEL_MV = 10
_MELTING_MV = 0.7  # S and T shrink by a factor e for each such rise
_INVERTING_MV = 0.05  # T is fully inverted from this depression on
_ALGEBRA_TOLERANCE_MV = 1e-6

_DIFFUSE: Leads = (0.6, 1, 0.1, 0.5, 0.8, 1, 1, 0.8)
# The share of the level in I, II, V1..V6: with reciprocal change, and without.
_TERRITORIES: dict[str, tuple[Leads, Leads]] = {
    "anterior": ((0.1, -0.2, 0.5, 0.95, 1, 0.75, 0.2, 0), (0, 0, 0.5, 0.95, 1, 0.75, 0.2, 0)),
    "inferior": ((-0.3, 1, -0.2, -0.5, -0.3, 0, 0.1, 0.2), (0, 1, 0, 0, 0, 0, 0.1, 0.2)),
    "lateral": ((0.7, 0.1, -0.3, -0.15, 0, 0.3, 1, 1), (0.7, 0.7, 0, 0, 0, 0.3, 1, 1)),
}
# How far the segment climbs from J to the T peak, as a share of the level, and along which curve.
_SLOPES = {
    "horizontal": (0.0, 0.0),
    "upsloping": (1.2, 1.4),
    "downsloping": (-0.9, 1.4),
    "concave": (1.0, 2.6),
    "convex": (0.7, 0.3),
}


def _level(value: Any) -> float | dict[str, float]:
    check = within(-MAX_LEVEL_MV, MAX_LEVEL_MV).func
    if not isinstance(value, Mapping):
        return float(check(value))  # type: ignore[call-arg]
    levels: dict[str, float] = {}
    for name, level in value.items():
        try:
            lead = choose(name, KNOWN_LEADS)
            if lead in levels:
                raise ValueError("that lead is named twice")
            levels[lead] = float(check(level))  # type: ignore[call-arg]
        except ValueError as error:
            raise ValueError(f"{name} = {level!r}: {error}") from None
    _levels_by_lead(levels)
    return levels


class St(Settings):
    """An ST shift of `level_mv` at `at_ms` after the J point."""

    level_mv: Annotated[SerializeAsAny[Any], PlainValidator(_level)] = 0.0
    at_ms: Annotated[float, within(0, 200)] = 60.0
    reference: Annotated[str, one_of(("pq", "isoline"))] = "pq"
    shape: Annotated[str, one_of(_SLOPES)] = "horizontal"
    territory: Annotated[str, one_of(_TERRITORIES)] | None = None
    reciprocal: bool = True
    invert_t: bool = True

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.territory and isinstance(self.level_mv, dict):
            raise ValueError("territory needs one number as level_mv, not a table by lead")
        return self

    def __hash__(self) -> int:
        return hash(str(self.level_mv))

    def levels(self, *, even: bool = False) -> Floats:
        """The level in each of INDEPENDENT_LEADS."""
        if isinstance(self.level_mv, dict):
            return _levels_by_lead(self.level_mv)
        shares = EVEN if even else _DIFFUSE
        if self.territory:
            shares = _TERRITORIES[self.territory][0 if self.reciprocal else 1]
        return with_frank_leads(np.multiply(shares, self.level_mv))

    def remaining(self) -> Floats:
        """The share of S and T that elevation leaves in I, II and V1..V6."""
        return np.exp(-np.maximum(self._driving_levels(), 0) / _MELTING_MV)

    def reshaped_t(self, t_mv: Floats) -> Floats:
        """The T wave in I, II and V1..V6, melted by elevation or inverted by depression."""
        turned = np.clip(-self._driving_levels() / _INVERTING_MV, 0, 1) * self.invert_t
        upright = (t_mv if self._by_lead else t_mv[1]) > 0
        return np.asarray(t_mv * self.remaining() * np.where(upright, np.cos(np.pi * turned), 1))

    def waves(
        self,
        levels: Floats,
        *,
        rise_s: tuple[float, float],
        rise_cut: float,
        j_s: float,
        fall_s: tuple[float, float],
    ) -> Waves:
        """Waves that add exactly `levels` at the ST point, which lies between J and the fall."""
        fall_cut = visible_cut(np.abs(levels[:8]).max(), fall_s[1] - fall_s[0])
        climb, curve = _SLOPES[self.shape]
        if not climb:
            return wave((*rise_s, *fall_s), (rise_cut, fall_cut), levels)
        # A slope is named as the most shifted lead shows it; reciprocal leads show its mirror.
        sign = np.sign(levels[np.abs(levels[:8]).argmax()])
        slope = wave((j_s, *fall_s), (curve, fall_cut), climb * sign * levels)
        at_j = levels - slope(np.array([j_s + self.at_ms / 1000]))[0]
        return joined([wave((*rise_s, *fall_s), (rise_cut, fall_cut), at_j), slope])

    @property
    def _by_lead(self) -> bool:
        return isinstance(self.level_mv, dict) or self.territory is not None

    def _driving_levels(self) -> Floats:
        return self.levels()[:8] if self._by_lead else np.full(8, self.level_mv)


def _levels_by_lead(table: Mapping[str, float]) -> Floats:
    """Leads left out stay at 0, as far as the algebra of the limb leads allows."""
    limb = {lead: level for lead, level in table.items() if lead in LIMB_LEADS}
    if len(limb) < 2:
        limb = {"II" if limb.keys() & {"I", "aVL"} else "I": 0.0} | limb
    equations, wanted = lead_matrix(list(limb))[:2].T, np.array(list(limb.values()))
    i_and_ii = np.linalg.lstsq(equations, wanted)[0].round(12)
    if np.abs(equations @ i_and_ii - wanted).max() > _ALGEBRA_TOLERANCE_MV:
        raise ValueError(
            f"the levels of {', '.join(limb)} contradict each other, since III = II - I, "
            "aVR = -(I + II)/2, aVL = I - II/2 and aVF = II - I/2. Give two limb leads at most"
        )
    chest = [table.get(lead, 0.0) for lead in INDEPENDENT_LEADS[2:8]]
    levels = with_frank_leads(np.array([*i_and_ii, *chest]))
    levels[8:] = [table.get(lead, levels[8 + axis]) for axis, lead in enumerate("XYZ")]
    return levels
