"""How long a beat's waves and intervals are at a given rate, unless they are set."""

from typing import NamedTuple

import numpy as np

from ecgbench.core.errors import InputError
from ecgbench.synth.beats.morphologies import NORMAL, Morphology
from ecgbench.synth.beats.settings import Beat

SHORTEST_JT_MS = 40

# QT follows Fridericia (QTc 400 ms) from 40 to 120 bpm. Faster than that everything is squeezed,
# as in hardware simulators, so that P still starts after the T wave before it has ended.
_RATES_BPM = (10, 40, 60, 80, 100, 120, 150, 180, 220, 300, 360)
_P_MS = (104, 104, 100, 96, 92, 88, 80, 70, 58, 40, 32)
_PQ_MS = (180, 170, 160, 152, 144, 136, 124, 106, 86, 60, 48)
_QRS_MS = (90, 90, 90, 90, 90, 90, 90, 84, 76, 62, 54)
_QT_MS = (500, 458, 400, 363, 337, 317, 262, 214, 174, 128, 106)

_QT_PER_EXTRA_QRS = 0.7
_LARGEST_P_SHARE_OF_PQ = 0.8
_LARGEST_QRS_SHARE_OF_RR = 0.48
_VENTRICULAR_QT_MS = 360  # or, in a tachycardia, nearly the whole cycle
_LARGEST_QT_SHARE_OF_RR = 0.96


class Intervals(NamedTuple):
    p_ms: float
    pq_ms: float
    qrs_ms: float
    qt_ms: float


def intervals(beat: Beat, morphology: Morphology, rate_bpm: float) -> Intervals:
    """The set intervals, and the others in whole ms."""
    p, pq, narrow, qt = (
        float(np.interp(rate_bpm, _RATES_BPM, column))
        for column in (_P_MS, _PQ_MS, _QRS_MS, _QT_MS)
    )
    pq = beat.pq_ms or round(min(pq, morphology.pq_ms or pq))
    if beat.p_ms is not None and beat.p_ms > pq:
        raise InputError(f"beat.p_ms is {beat.p_ms:g}, longer than beat.pq_ms, which is {pq:g}.")
    p = beat.p_ms or round(min(p, _LARGEST_P_SHARE_OF_PQ * pq))

    qrs = morphology.qrs_ms
    if morphology.ventricular or morphology.geometric:
        qrs = min(qrs, _LARGEST_QRS_SHARE_OF_RR * 60_000 / rate_bpm)
    elif qrs <= NORMAL.qrs_ms:
        qrs = min(qrs, narrow)
    qrs = beat.qrs_ms or round(qrs)

    qt = max(morphology.qt_ms or qt + _QT_PER_EXTRA_QRS * (qrs - narrow), qrs + SHORTEST_JT_MS)
    if morphology.ventricular:
        qt = max(qt, min(_VENTRICULAR_QT_MS, _LARGEST_QT_SHARE_OF_RR * 60_000 / rate_bpm))
    if beat.qt_ms is not None and beat.qt_ms < qrs + SHORTEST_JT_MS:
        raise InputError(
            f"beat.qt_ms is {beat.qt_ms:g}; with beat.qrs_ms {qrs:g} it must be at least "
            f"{qrs + SHORTEST_JT_MS:g}, to leave room for a T wave."
        )
    return Intervals(p, pq, qrs, beat.qt_ms or round(qt))
