"""Limits as a settings file gives them, and the checks that they become."""

import math
import sys
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from ecgbench.core.errors import suggest
from ecgbench.core.settings import Settings
from ecgbench.verify.metrics import METRICS, Metrics
from ecgbench.verify.result import Check, Verdict

NO_LIMIT = "none"
"""In place of a limit, lifts the one that would otherwise apply."""


def _bound(value: Any) -> Any:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and abs(value) <= sys.float_info.max):
        raise ValueError("it must be a finite number, without quotes")
    return int(value) if isinstance(value, Integral) else float(value)


class Limit(Settings):
    """The range in which a metric passes, ends included."""

    low: Annotated[int | float | None, BeforeValidator(_bound)] = None
    high: Annotated[int | float | None, BeforeValidator(_bound)] = None
    source: str | None = None

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.low is None and self.high is None:
            raise ValueError("a limit needs low, high or both")
        if self.low is not None and self.high is not None and self.low > self.high:
            raise ValueError(f"low ({self.low}) is above high ({self.high}), so nothing can pass")
        return self

    def allows(self, value: float | None) -> bool:
        """Whether the value passes. One that could not be measured never does."""
        low = -math.inf if self.low is None else self.low
        high = math.inf if self.high is None else self.high
        return value is not None and low <= value <= high


def _limit_or_none(value: Any) -> Any:
    if isinstance(value, str) and value.strip().casefold() == NO_LIMIT:
        return None
    if not isinstance(value, Mapping):
        raise ValueError(f'write a limit as {{ low = 99.5 }} or {{ high = 0 }}, or "{NO_LIMIT}"')
    return value


def _known_metrics(*, total: bool) -> BeforeValidator:
    allowed = [
        name
        for name, metric in METRICS.items()
        if not (metric.one_only if total else metric.total_only)
    ]
    misplaced = (
        "of one case, so it belongs in limits"
        if total
        else "over cases, so it belongs in total_limits"
    )

    def check(table: Any) -> Any:
        for name in table if isinstance(table, Mapping) else ():
            if name in METRICS and name not in allowed:
                raise ValueError(f"{name} is a figure {misplaced}")
            if name not in allowed:
                hint = suggest(name, allowed) or "docs/metrics.md lists them."
                raise ValueError(f"unknown metric {name!r}. {hint}")
        return table

    return BeforeValidator(check)


Limits = dict[str, Annotated[Limit | None, BeforeValidator(_limit_or_none)]]
CaseLimits = Annotated[Limits, _known_metrics(total=False)]
TotalLimits = Annotated[Limits, _known_metrics(total=True)]


def judge(
    metrics: Metrics, limits: Limits, *, complete: bool = True, scope: str | None = None
) -> list[Check]:
    """One check for each limit. Unless the measurement is `complete`, each is an error."""
    return [
        Check(
            name=name,
            value=metrics.get(name) if complete else None,
            unit=METRICS[name].unit,
            low=limit.low,
            high=limit.high,
            verdict=_verdict(limit, metrics.get(name)) if complete else "error",
            scope=scope,
            source=limit.source,
        )
        for name, limit in limits.items()
        if limit is not None
    ]


def _verdict(limit: Limit, value: float | None) -> Verdict:
    return "pass" if limit.allows(value) else "fail"
