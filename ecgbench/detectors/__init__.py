"""Detectors: they read a signal, and can never reach the generator or its truth."""

from ecgbench.detectors.analysis import analyze
from ecgbench.detectors.live import LiveAnalyser
from ecgbench.detectors.potentials import late_potentials
from ecgbench.detectors.r_peaks import R_DETECTORS, RDetector, detect_r

__all__ = ["R_DETECTORS", "LiveAnalyser", "RDetector", "analyze", "detect_r", "late_potentials"]
