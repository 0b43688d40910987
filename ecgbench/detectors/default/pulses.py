"""Pacing pulses at the start of a QRS."""

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.detectors.default.piece import Piece

LEAST_FS_HZ = 240.0
"""Below this rate a pulse cannot be told from a narrow wave."""

_BEFORE_ONSET_S, _AFTER_ONSET_S = 0.07, 0.03
_QRS_BODY_S = 0.1
_REACH_S, _REACH_SAMPLES = 0.004, 3
_SMALLEST_MV = 0.06
_TIMES_THE_QRS = 1.5
_TIMES_THE_NOISE = 8.0
_FURTHER_DROP = 1.35  # at twice the reach, against the first; the flanks of a wave go on falling


def ventricular_pulses(piece: Piece, onsets_s: Floats) -> Floats:
    """When a pulse comes just ahead of each QRS; NaN if none does.

    A pulse is a spike that is over within 4 ms to each side, and sharper than anything in the QRS.
    """
    if piece.fs < LEAST_FS_HZ:
        return np.full(len(onsets_s), np.nan)
    reach = max(_REACH_SAMPLES, round(_REACH_S * piece.fs))
    length_s = _BEFORE_ONSET_S + _AFTER_ONSET_S + _QRS_BODY_S + 4 * reach / piece.fs
    samples, times_s = piece.windows(onsets_s - _BEFORE_ONSET_S - 2 * reach / piece.fs, length_s)
    near, far = _drops(samples, reach)[:, reach:-reach], _drops(samples, 2 * reach)
    sharpness = near.max(axis=2)
    split = round((_BEFORE_ONSET_S + _AFTER_ONSET_S) * piece.fs)
    rows, tips = np.arange(len(onsets_s)), sharpness[:, :split].argmax(axis=1)
    heights = sharpness[rows, tips]
    in_qrs, noise = sharpness[:, split + reach :].max(axis=1), np.quantile(sharpness, 0.75, axis=1)
    found = heights > np.maximum(_TIMES_THE_QRS * in_qrs, _TIMES_THE_NOISE * noise)
    found &= (heights > _SMALLEST_MV) & (far[rows, tips].max(axis=1) < _FURTHER_DROP * heights)
    return np.where(found, times_s[rows, tips + 2 * reach], np.nan)


def _drops(samples: Floats, reach: int) -> Floats:
    """How far each sample stands out from both of those `reach` away."""
    tips = samples[:, reach:-reach]
    left, right = tips - samples[:, : -2 * reach], tips - samples[:, 2 * reach :]
    return np.asarray(np.minimum(np.abs(left), np.abs(right)) * (left * right > 0))
