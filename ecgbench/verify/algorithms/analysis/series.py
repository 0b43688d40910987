"""Breathing rate, SDNN and stress index: what intervalography makes of an analyser's beats."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ecgbench.core.annotations import Annotations
from ecgbench.core.arrays import Floats
from ecgbench.core.recording import Recording
from ecgbench.detectors.intervalography import measure_breathing, measure_variability
from ecgbench.verify.metrics import Metrics

BIN_MS = 50.0

_BREATHING, _VARIABILITY = ("breathing_",), ("sdnn_", "stress_index_")
_LEAST_RANGE_MS = 0.001
_MS_DECIMALS = 6


@dataclass(frozen=True)
class SeriesFigures:
    """They belong to one case, and have no total."""

    figures: Metrics

    def metrics(self) -> Metrics:
        return self.figures

    @classmethod
    def total(cls, parts: Sequence[Self]) -> Metrics:
        return {}


def score_series(
    limited: Collection[str],
    scenario: Mapping[str, Any],
    truth: Annotations,
    test: Annotations,
    recording: Recording,
    lead: str,
) -> SeriesFigures | None:
    """Only what has a limit is worked out. A scenario that changes has no one true value."""
    figures: Metrics = {}
    if scenario.get("change"):
        return None
    if any(name.startswith(_BREATHING) for name in limited) and scenario.get("respiration"):
        true = scenario["respiration"]["rate_per_min"]
        rate = measure_breathing(recording, test, lead=lead).rate_per_min
        figures["breathing_rate_reference_per_min"] = float(true)
        figures["breathing_rate_error_per_min"] = None if rate is None else rate - true
    if any(name.startswith(_VARIABILITY) for name in limited):
        figures |= _variability(scenario, truth, test)
    return SeriesFigures(figures) if figures else None


def stress_index(nn_ms: Floats) -> float:
    """Baevsky's AMo / (2 Mo MxDMn), from a plain count. Bins that tie share the mode."""
    bins, counts = np.unique(nn_ms // BIN_MS, return_counts=True)
    mode_s = (bins[counts == counts.max()].mean() + 0.5) * BIN_MS / 1000
    return float(100 * counts.max() / len(nn_ms) / (2 * mode_s * np.ptp(nn_ms) / 1000))


def _variability(scenario: Mapping[str, Any], truth: Annotations, test: Annotations) -> Metrics:
    """The true values come from formulas of their own, not from the code under test."""
    normal = truth.beats["label"].isin(("N", "L", "R", "B")).to_numpy()
    rr_ms = np.round(1000 * np.diff(truth.beats["r_peak_s"].to_numpy()), _MS_DECIMALS)
    nn_ms = rr_ms[normal[1:] & normal[:-1]]
    is_sinus = scenario.get("rhythm", {}).get("kind") == "sinus"
    if not is_sinus or len(nn_ms) < 2 or np.ptp(nn_ms) < _LEAST_RANGE_MS:
        return {}
    found = measure_variability(test, bin_ms=BIN_MS)
    sdnn_ms, index = float(nn_ms.std(ddof=1)), stress_index(nn_ms)
    return {
        "sdnn_reference_ms": sdnn_ms,
        "sdnn_error_pct": _error_pct(found.sdnn_ms, sdnn_ms),
        "stress_index_reference": index,
        "stress_index_error_pct": _error_pct(found.stress_index, index),
    }


def _error_pct(found: float | None, true: float) -> float | None:
    return None if found is None else 100 * (found / true - 1)
