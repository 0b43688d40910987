"""Scoring, limits and Results."""

from ecgbench.verify.algorithms.run import verify
from ecgbench.verify.algorithms.scoring import BeatScore, score_beats
from ecgbench.verify.result import Case, Check, Result

__all__ = ["BeatScore", "Case", "Check", "Result", "score_beats", "verify"]
