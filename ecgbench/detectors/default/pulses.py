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


def ventricular_pulses(piece: Piece, onsets_s: Floats) -> Floats:
    """When a pulse comes just ahead of each QRS; NaN if none does.

    A pulse is a spike that drops to both sides within 4 ms, by more than anything in the QRS does.
    """
    if piece.fs < LEAST_FS_HZ:
        return np.full(len(onsets_s), np.nan)
    reach = max(_REACH_SAMPLES, round(_REACH_S * piece.fs))
    length_s = _BEFORE_ONSET_S + _AFTER_ONSET_S + _QRS_BODY_S
    samples, times_s = piece.windows(onsets_s - _BEFORE_ONSET_S, length_s)
    tips, times_s = samples[:, reach:-reach], times_s[:, reach:-reach]
    left, right = tips - samples[:, : -2 * reach], tips - samples[:, 2 * reach :]
    spikes = (np.minimum(np.abs(left), np.abs(right)) * (left * right > 0)).max(axis=2)
    split = round((_BEFORE_ONSET_S + _AFTER_ONSET_S) * piece.fs) - reach
    heights = spikes[:, :split].max(axis=1)
    rest = spikes[:, split + reach :].max(axis=1)
    noise = np.quantile(spikes, 0.75, axis=1)
    found = heights > np.maximum(
        _SMALLEST_MV, np.maximum(_TIMES_THE_QRS * rest, _TIMES_THE_NOISE * noise)
    )
    return np.where(
        found, times_s[np.arange(len(spikes)), spikes[:, :split].argmax(axis=1)], np.nan
    )
