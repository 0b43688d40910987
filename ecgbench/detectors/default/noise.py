"""Bursts of fast noise, judged between the QRS complexes."""

import numpy as np

from ecgbench.core.annotations import Episode
from ecgbench.core.arrays import Bools, Floats
from ecgbench.detectors.default.piece import Piece
from ecgbench.detectors.default.runs import runs

_AFTER_QRS_S = np.arange(0.02, 0.2, 0.004)
_LAG_S = 0.006
_FAINTEST_MV = 0.03
_TIMES_THE_USUAL = 4.0
_USUAL_RANK = 0.25


def roughness(piece: Piece, ends_s: Floats) -> Floats:
    """How far the samples after each QRS usually are from their neighbours, in the median lead."""
    before, here, after = (
        piece.at(ends_s[:, None] + _AFTER_QRS_S + lag_s) for lag_s in (-_LAG_S, 0, _LAG_S)
    )
    return np.asarray(np.median(np.median(np.abs(here - (before + after) / 2), axis=1), axis=1))


def in_bursts(roughness_mv: Floats) -> Bools:
    """The beats that are much rougher than the record's quiet ones."""
    usual_mv = np.quantile(roughness_mv, _USUAL_RANK)
    return np.asarray(roughness_mv > max(_FAINTEST_MV, _TIMES_THE_USUAL * usual_mv))


def noise_episodes(noisy: Bools, onsets_s: Floats, ends_s: Floats) -> list[Episode]:
    return [(onsets_s[a], ends_s[b - 1] + _AFTER_QRS_S[-1], "noise") for a, b in runs(noisy)]
