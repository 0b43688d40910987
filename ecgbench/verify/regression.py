"""Which way each metric gets worse, and by how much it may."""

import re
from collections.abc import Callable, Iterator, Mapping

from ecgbench.verify.metrics import METRICS, Metrics
from ecgbench.verify.result import Change

DECIMALS = 4
TOLERANCES: dict[str, float] = {
    **{"count": 0, "%": 0.1, "ms": 1, "µV": 5, "s": 0.5, "/min": 0.1, "ratio": 0.001},
    **{"amplitude_worst_pct": 5, "sdnn_error_pct": 0.5, "stress_index_error_pct": 0.5},
}
"""By unit, or by metric."""

# The first pattern that ends a name decides. None is for what describes the reference, and for
# what follows from other figures. Otherwise the function gives more for what is worse.
_BADNESS: dict[str, Callable[[float], float] | None] = {
    r"_reference\w*|_(low|high)(_pct)?|^matrix_\w+": None,
    r"_(dropped|excused|ecgs|count|tn|tp|confirmed|in_vf)": None,
    r"_(se|ppv|sp|f1)(_avg)?(_pct)?": lambda value: -value,
    r"_(mean|error|bias)_(ms|uv|pct|per_min)": abs,
    r"_(fn|fp|outside|unmeasured|unassessed)|_(sd|max|jitter)_(ms|uv)": lambda value: value,
    r"_(fpr|worst|100uv)_pct|^shutdown_\w+": lambda value: value,
}
BADNESS = {
    name: next(rule for end, rule in _BADNESS.items() if re.search(f"({end})$", name))
    for name in METRICS
}


def watched(metrics: Metrics) -> dict[str, float]:
    """The figures that can get worse, rounded as a baseline keeps them."""
    return {
        name: round(value, DECIMALS) + 0
        for name, value in metrics.items()
        if value is not None and BADNESS.get(name)
    }


def differences(
    case: str | None, before: Mapping[str, float], now: Metrics, tolerances: Mapping[str, float]
) -> Iterator[Change]:
    """What moved by more than its tolerance. A figure that is no longer measured is worse."""
    after = watched(now)
    for name, old in before.items():
        if (badness := BADNESS.get(name)) is None:
            continue
        new, tolerance = after.get(name), _tolerance(name, tolerances)
        loss = None if new is None else round(badness(new) - badness(old), DECIMALS)
        if loss is None and _has_nothing_to_count(name, now):
            continue
        if loss is None or abs(loss) > tolerance:
            yield Change(
                kind="worse" if loss is None or loss > 0 else "better",
                case=case,
                metric=name,
                unit=METRICS[name].unit,
                before=old,
                after=new,
                tolerance=tolerance,
            )


def _tolerance(name: str, tolerances: Mapping[str, float]) -> float:
    unit = METRICS[name].unit or ("ratio" if name.endswith("_f1") else "count")
    table = TOLERANCES | dict(tolerances)
    return table.get(name, table[unit])


def _has_nothing_to_count(name: str, now: Metrics) -> bool:
    """A predictivity or an F1 also ends with the last false mark, where there is nothing true.

    If it ended because true marks went, the counts of misses show that.
    """
    return name in now and bool(re.search(r"_(ppv|f1)(_avg)?(_pct)?$", name))
