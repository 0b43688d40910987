"""Which channels a scenario is computed in, and how its leads follow from them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecgbench.core.arrays import Floats, Ints
from ecgbench.core.leads import CHEST_LEADS, INDEPENDENT_LEADS, KNOWN_LEADS, lead_matrix


@dataclass(frozen=True)
class Layout:
    """`basis` picks the INDEPENDENT_LEADS that matter; `matrix` turns them into `leads`.

    A synthetic signal is computed in the basis and its leads are derived last, so Einthoven's
    and Goldberger's relations hold whatever was done to it. A replayed one is `recorded`: its
    channels are its own leads, untouched, and only what is added comes through the matrix.
    """

    leads: tuple[str, ...]
    basis: Ints
    matrix: Floats
    recorded: bool

    @classmethod
    def of(cls, leads: Sequence[str], *, recorded: bool = False) -> "Layout":
        matrix = lead_matrix(_stand_ins(leads))
        needed = np.count_nonzero(matrix, axis=1) > 0
        needed[:2] |= any(lead in CHEST_LEADS for lead in leads)  # for Wilson's terminal
        return cls(tuple(leads), np.flatnonzero(needed), matrix[needed], recorded)

    def pick(self, weights: Floats) -> Floats:
        """The basis' share of weights given for all INDEPENDENT_LEADS."""
        return weights[..., self.basis]

    def column(self, lead: str) -> Floats:
        """One lead as a sum over the basis."""
        return self.matrix[:, self.leads.index(lead)]

    def to_channels(self, in_basis: Floats) -> Floats:
        return self._derived(in_basis) if self.recorded else in_basis

    def to_leads(self, channels: Floats) -> Floats:
        return channels if self.recorded else self._derived(channels)

    def on_channels(self, mapping: Floats) -> Floats:
        """A linear map of INDEPENDENT_LEADS onto themselves, as one of the channels."""
        inner = mapping[np.ix_(self.basis, self.basis)]
        return np.linalg.pinv(self.matrix) @ inner @ self.matrix if self.recorded else inner

    def _derived(self, in_basis: Floats) -> Floats:
        # At most two exact products a lead, so the order of summing cannot change a bit.
        return in_basis @ self.matrix


def _stand_ins(leads: Sequence[str]) -> list[str]:
    """Give each lead of unknown name (MLII) the place of an independent lead that is free."""
    preferred = ("II", *reversed(INDEPENDENT_LEADS[2:]), "I")
    free = [lead for lead in preferred if lead not in leads] or ["II"]
    unknown = [lead for lead in leads if lead not in KNOWN_LEADS]
    return [free[unknown.index(lead) % len(free)] if lead in unknown else lead for lead in leads]
