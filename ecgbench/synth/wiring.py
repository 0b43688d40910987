"""How a voltage that does not come from the heart reaches the leads."""

from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from ecgbench.core.arrays import Floats
from ecgbench.core.leads import ELECTRODES, electrode_matrix
from ecgbench.core.settings import choose


def name_list(value: Any, what: str) -> list[Any]:
    """A list of names, which may also be given as one text with commas."""
    names = value.replace(",", " ").split() if isinstance(value, str) else value
    if not isinstance(names, list | tuple) or not names:
        raise ValueError(f"it must be a list of at least one {what}")
    return list(names)


def known_names(value: Any, allowed: tuple[str, ...], what: str) -> tuple[str, ...]:
    """A list of allowed names in their standard spelling, none of them twice."""
    names: list[str] = []
    for given in name_list(value, what):
        try:
            name = choose(given, allowed)
        except ValueError as error:
            raise ValueError(str(error).replace("that", f"the {what} {given!r}", 1)) from None
        if name in names:
            raise ValueError(f"it names {name} twice")
        names.append(name)
    return tuple(names)


Electrodes = Annotated[
    tuple[str, ...], BeforeValidator(lambda value: known_names(value, ELECTRODES, "electrode"))
]


def same_voltage_on(electrodes: tuple[str, ...]) -> Floats:
    """What INDEPENDENT_LEADS show of 1 mV on all these electrodes at once."""
    return np.asarray(electrode_matrix(electrodes).sum(axis=0).round(12))
