"""The last steps: what is cut becomes NaN, marks get their order, and the leads are summed up."""

from typing import NamedTuple

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.detectors.segmentation import WaveMarks
from ecgbench.detectors.subject import Subject

_CLEAR_S = 0.008  # an edge is believed only if the signal beyond it is seen for this long
_SURE = 0.7  # of the surest lead's probability, for a lead to count towards the overall edges


class LeadMarks(NamedTuple):
    """`(waves, leads)`, in seconds. `top` is the probability that the wave reaches in the lead."""

    on_s: Floats
    peak_s: Floats
    off_s: Floats
    top: Floats


def finished(subject: Subject, marks: LeadMarks, outer_shares: tuple[float, float]) -> WaveMarks:
    """`outer_shares` of the leads may start before the overall onset, and end after its end."""
    on_s, peak_s, off_s = (times_s.copy() for times_s in marks[:3])
    for column, lead in enumerate(subject.leads):
        if len(subject.gaps_s[lead]):
            on, off = marks.on_s[:, column], marks.off_s[:, column]
            middle = (on + off) / 2
            on_s[~subject.shows(lead, np.maximum(on - _CLEAR_S, 0), middle), column] = np.nan
            last = np.minimum(off + _CLEAR_S, subject.last_s)
            off_s[~subject.shows(lead, middle, last), column] = np.nan
    first_s = _outer(on_s, marks.top, outer_shares[0])
    last_s = -_outer(-off_s, marks.top, outer_shares[1])
    cut_on, cut_off = first_s < _CLEAR_S, last_s > subject.last_s - _CLEAR_S
    first_s[cut_on], last_s[cut_off] = np.nan, np.nan
    on_s[cut_on[:, None] | (on_s < _CLEAR_S)] = np.nan
    off_s[cut_off[:, None] | (off_s > subject.last_s - _CLEAR_S)] = np.nan
    peak_s[np.isnan(on_s + off_s)] = np.nan
    return WaveMarks(first_s, last_s, on_s, peak_s, off_s)


def _outer(times_s: Floats, top: Floats, share: float) -> Floats:
    """A low quantile of each row, over the leads that are sure of the wave."""
    top = np.where(np.isnan(times_s), 0, top)
    sure = top >= _SURE * top.max(axis=1, keepdims=True)
    ordered = np.sort(np.where(sure, times_s, np.nan), axis=1)
    places = share * (sure.sum(axis=1, keepdims=True) - 1)
    low, high = (
        np.take_along_axis(ordered, rounded(places).astype(int), axis=1)
        for rounded in (np.floor, np.ceil)
    )
    return np.asarray(low + places % 1 * (high - low))[:, 0]
