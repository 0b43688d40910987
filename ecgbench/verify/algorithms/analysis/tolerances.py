"""Published tolerances. The standards' texts were not at hand, so each says how sure it is."""

from typing import NamedTuple

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.verify.metrics import METRICS, Metrics
from ecgbench.verify.result import Check


class IntervalRule(NamedTuple):
    """`limits_ms` are on the size of the mean and on the SD. `outliers` go from `ecgs` ECGs."""

    source: str
    limits_ms: dict[str, tuple[int, int]]
    outliers: int
    ecgs: int


CALIBRATION = IntervalRule(
    "IEC 60601-2-25, calibration ECGs; confirmed",
    {"p_duration": (10, 8), "pq": (10, 8), "qrs_duration": (6, 5), "qt": (12, 10)},
    outliers=4,
    ecgs=19,
)
BIOLOGICAL = IntervalRule(
    "IEC 60601-2-25, real ECGs; confirmed",
    {"p_duration": (10, 15), "pq": (10, 10), "qrs_duration": (10, 10), "qt": (25, 30)},
    outliers=8,
    ecgs=100,
)
AMPLITUDE_OUTLIERS = 2

_CSE_SOURCE = "CSE working party; confirmed"
_CSE_SD_MS = {"p_on": 10.2, "p_off": 12.7, "qrs_on": 6.5, "qrs_off": 11.6, "t_off": 30.6}
_AMPLITUDE_SOURCE = "IEC 60601-2-25; unconfirmed"


def outliers_allowed(stated: int, of_ecgs: int, ecgs: int) -> int:
    """The standard's number, and in a smaller set no more than the same share."""
    return min(stated, ecgs * stated // of_ecgs)


def amplitude_tolerance_uv(reference_uv: Floats) -> Floats:
    """25 µV up to 500 µV; above that, 5 % or 40 µV, whichever is greater."""
    size_uv = np.abs(reference_uv)
    return np.where(size_uv <= 500, 25.0, np.maximum(0.05 * size_uv, 40))


def st_tolerance_uv(reference_uv: Floats) -> Floats:
    """20 µV or 5 %, whichever is greater. It is ecgbench's own."""
    return np.maximum(0.05 * np.abs(reference_uv), 20.0)


def tolerances(total: Metrics, rule: IntervalRule) -> list[Check]:
    """Those that apply to the figures of this total."""
    limits: dict[str, tuple[float | None, float, str]] = {
        f"{name}_sd_ms": (None, sd_ms, _CSE_SOURCE) for name, sd_ms in _CSE_SD_MS.items()
    }
    for name, (mean_ms, sd_ms) in rule.limits_ms.items():
        limits[f"{name}_mean_ms"] = (-mean_ms, mean_ms, rule.source)
        limits[f"{name}_sd_ms"] = (None, sd_ms, rule.source)
    limits["amplitude_worst_pct"] = (None, 100, _AMPLITUDE_SOURCE)
    return [
        Check(
            name=name,
            value=total[name],
            unit=METRICS[name].unit,
            low=low,
            high=high,
            verdict="measured",
            source=source,
        )
        for name, (low, high, source) in limits.items()
        if name in total
    ]
