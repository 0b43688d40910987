"""From each lead's marks to the answer: NaN for what is cut, and the boundaries over all leads."""

from typing import NamedTuple

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.detectors.segment_default.resampling import RATE_HZ
from ecgbench.detectors.segment_default.stretch import LeadMarks
from ecgbench.detectors.segmentation import WaveMarks
from ecgbench.detectors.subject import Subject

_SURE = 0.7  # of the surest lead's probability, for a lead to count towards the overall edges


class Rules(NamedTuple):
    """How one kind of wave is summed up."""

    clear_s: float
    """An edge is believed only if the signal beyond it is seen for this long."""
    outer_share: float
    """This share of the leads may start sooner or end later: the very outermost is mostly noise."""


class _Times(NamedTuple):
    on_s: Floats
    peak_s: Floats
    off_s: Floats


def summed_up(subject: Subject, marks: LeadMarks, rules: Rules) -> WaveMarks:
    """The overall edges always hold the reference lead's peak."""
    clear_s, share = rules
    found = _Times(marks.on / RATE_HZ, marks.peak / RATE_HZ, marks.off / RATE_HZ)
    on_s, peak_s, off_s = _clear_of_gaps(subject, found, clear_s)
    reference_s = peak_s[:, subject.leads.index(subject.reference)]
    first_s = _earliest(on_s, marks.top, share, reference_s - 1 / RATE_HZ)
    last_s = -_earliest(-off_s, marks.top, share, -reference_s - 1 / RATE_HZ)
    # Where the record cuts a wave, the few leads in which it seems whole are not believed.
    for edge_s, lead_s, low_s, high_s in (
        (first_s, on_s, clear_s, subject.last_s),
        (last_s, off_s, 0, subject.last_s - clear_s),
    ):
        cut = (edge_s < low_s) | (edge_s > high_s)
        lead_cut = cut[:, None] | (lead_s < low_s) | (lead_s > high_s)
        edge_s[cut], lead_s[lead_cut], peak_s[lead_cut] = np.nan, np.nan, np.nan
    return WaveMarks(first_s, last_s, on_s, peak_s, off_s)


def _clear_of_gaps(subject: Subject, found: _Times, clear_s: float) -> _Times:
    """An edge needs its half of the wave, and the peak needs all of it."""
    result = _Times(*(times_s.copy() for times_s in found))
    for column, lead in enumerate(subject.leads):
        if len(subject.gaps_s[lead]):
            on_s, peak_s, off_s = (times_s[:, column] for times_s in found)
            first_s, last_s = np.fmin(on_s, peak_s) - clear_s, np.fmax(off_s, peak_s) + clear_s
            middle_s = (first_s + last_s) / 2
            halves = np.clip([[first_s, middle_s], [middle_s, last_s]], 0, subject.last_s)
            start, end = (subject.shows(lead, *half) for half in halves)
            for times_s, shown in zip(result, (start, start & end, end), strict=True):
                times_s[~shown, column] = np.nan
    return result


def _earliest(times_s: Floats, top: Floats, share: float, latest_s: Floats) -> Floats:
    """A low quantile of each row, over the leads that are sure of the wave, up to `latest_s`."""
    if times_s.shape[1] == 1:
        return times_s[:, 0].copy()
    top = np.where(np.isnan(times_s), 0, top)
    sure = top >= _SURE * top.max(axis=1, keepdims=True)
    ordered = np.sort(np.where(sure, times_s, np.nan), axis=1)
    places = share * (sure.sum(axis=1, keepdims=True) - 1)
    low, high = (
        np.take_along_axis(ordered, rounded(places).astype(int), axis=1)
        for rounded in (np.floor, np.ceil)
    )
    quantile_s = (low + places % 1 * (high - low))[:, 0]
    return np.where(quantile_s > latest_s, latest_s, quantile_s)
