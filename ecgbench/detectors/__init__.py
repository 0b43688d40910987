"""Detectors: they read a signal, and can never reach the generator or its truth."""

from ecgbench.detectors.analysis import analyze
from ecgbench.detectors.r_peaks import R_DETECTORS, RDetector, detect_r

__all__ = ["R_DETECTORS", "RDetector", "analyze", "detect_r"]
