"""Figures that are either measured, or None with a reason."""

import math
from collections.abc import Iterable
from dataclasses import fields
from numbers import Real
from typing import Any

from ecgbench.core.errors import InputError


class Figures:
    """Collects the values and the reasons for one result."""

    def __init__(self) -> None:
        self.values: dict[str, Any] = {}
        self.reasons: dict[str, str] = {}

    def give(self, **values: float) -> None:
        self.values |= {name: float(value) for name, value in values.items()}

    def refuse(self, names: Iterable[str], reason: str) -> None:
        for name in names:
            self.values[name], self.reasons[name] = None, reason


def plain_fields(result: Any) -> dict[str, Any]:
    """The fields of a dataclass that JSON can hold as they are."""
    values = {field.name: getattr(result, field.name) for field in fields(result)}
    plain = (int, float, str, list, dict, type(None))
    return {name: value for name, value in values.items() if isinstance(value, plain)}


def checked_number(name: str, value: object, low: float, high: float, unit: str) -> float:
    """A setting as a float, or an InputError."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not is_number or not (math.isfinite(number := float(value)) and low <= number <= high):  # type: ignore[arg-type]
        allowed = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{name} is {value!r}; it must be {allowed} {unit}.")
    return number
