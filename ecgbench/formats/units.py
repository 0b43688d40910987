"""Units of voltage, as files and people spell them."""

import math
import re

from ecgbench.core.errors import InputError

# Keyed by case-folded spelling, in which the micro sign is a Greek mu. Nobody means megavolts.
_IN_MV = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "μv": 1e-3, "nv": 1e-6}
_AMOUNT = re.compile(r"\s*(?P<number>\d+\.?\d*(?:[eE][-+]?\d+)?)?\s*(?P<unit>\S+)\s*")


def unit_in_mv(unit: str) -> float | None:
    """The size of a unit in mV, or None if it is not a unit of voltage."""
    return _IN_MV.get(unit.strip().casefold())


def given_unit_in_mv(units: object) -> float:
    """The size in mV of what a user gave as `units`: a unit, or an amount such as "4.88 uV"."""
    match = _AMOUNT.fullmatch(units) if isinstance(units, str) else None
    size = (unit_in_mv(match["unit"]) or 0) * float(match["number"] or 1) if match else 0
    if not 0 < size < math.inf:
        raise InputError(
            f"units is {units!r}; it must be V, mV, uV or nV, or an amount such as '4.88 uV'."
        )
    return size
