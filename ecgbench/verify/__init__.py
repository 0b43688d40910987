"""Scoring, limits and Results."""

from ecgbench.verify.algorithms.scoring import BeatScore, score_beats

__all__ = ["BeatScore", "score_beats"]
