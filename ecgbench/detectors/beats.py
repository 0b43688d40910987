"""One list of beats from several leads: a vote in which a clear lead counts for more."""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from ecgbench.core.arrays import Bools, Floats
from ecgbench.detectors.r_peaks import detect_r
from ecgbench.detectors.subject import Subject

_FIRST_VOTERS, _MOST_VOTERS = 3, 6
_SAME_BEAT_S = 0.15
_SLOPE_S = 0.02  # a whole period of 50 Hz mains, and nearly one of 60 Hz
_AROUND_S = np.linspace(-0.8, 0.8, 81)
_IN_QRS = np.abs(_AROUND_S) < 0.09
_BACKGROUND = 0.65  # the quantile of the slope that stands for noise
_CLEAREST = 30.0  # QRS over background: a lead that is clearer still is no surer
_PROBES, _PROBE_S = 24, np.linspace(-1, 1, 101)
_REFERENCE_CLARITY = 0.5  # of the clearest lead's, to keep the marks on the reference lead
_NEIGHBOURS = 9
_RR_LAGS, _RR_COUNT = (-4, -3, -2, -1, 1, 2, 3, 4), 15
_STEADIEST_RR, _WILDEST_RR = 0.04, 0.3  # changes from one RR interval to another, as shares
_RHYTHM_WEIGHT = 0.5
_AGAINST = (1.3, 0.7)  # the weight of a lead that lies still, and of one that stirs as in a beat
_AT_ONCE = 4096


def find_beats(subject: Subject) -> Floats:
    """The time of each beat. With one lead these are the marks of `detect_r` outside its gaps.

    With more, the clearest leads vote, and further ones only if those differ. A beat is marked
    where the reference lead has it, unless that lead is much noisier than another.
    """
    if len(subject.leads) == 1:
        return _detected(subject, subject.leads[0])
    voters: list[str] = []
    marks_s = np.empty((0, 0))
    for lead in _ranked(subject):
        marks_s = _joined(marks_s, _detected(subject, lead))
        voters.append(lead)
        whole = sum(not len(subject.gaps_s[voter]) for voter in voters)
        unanimous = len(marks_s) and not np.isnan(marks_s).any()
        if whole >= (_FIRST_VOTERS if unanimous else _MOST_VOTERS):
            break
    times_s = _times(marks_s)
    order = np.argsort(times_s)
    times_s, found = times_s[order], ~np.isnan(marks_s[order])
    if found.all():
        return times_s
    return np.clip(times_s[_elected(subject, voters, times_s, found)], 0, subject.last_s)


def _detected(subject: Subject, lead: str) -> Floats:
    times_s = detect_r(subject.lead(lead), subject.fs) / subject.fs
    return times_s[subject.shows(lead, times_s, times_s)]


def _ranked(subject: Subject) -> list[str]:
    """The leads by how far their steepest slopes stand above the rest."""
    count = min(_PROBES, int(subject.last_s / np.ptp(_PROBE_S)) + 1)
    times_s = np.linspace(0, subject.last_s, 2 * count + 1)[1::2, None] + _PROBE_S
    slopes = np.sort(_slopes(subject.signal, subject.fs, times_s), axis=1)
    clarity = _ratio(slopes[:, -2], slopes[:, int(_BACKGROUND * len(_PROBE_S))])
    clarity = np.exp(np.log(clarity).mean(axis=0))
    reference = subject.leads.index(subject.reference)
    if clarity[reference] >= _REFERENCE_CLARITY * clarity.max():
        clarity[reference] = np.inf
    return [subject.leads[index] for index in np.argsort(-clarity, kind="stable")]


def _slopes(signal: Floats, fs: float, times_s: Floats) -> Floats:
    before, after = (
        signal[np.clip(np.round((times_s + lag_s) * fs).astype(np.int64), 0, len(signal) - 1)]
        for lag_s in (-_SLOPE_S / 2, _SLOPE_S / 2)
    )
    return np.asarray(np.abs(after - before))


def _ratio(size: Floats, background: Floats) -> Floats:
    """Between 1 and _CLEAREST, which it nears smoothly."""
    floor = background + size / _CLEAREST + np.finfo(float).tiny
    return np.asarray(np.maximum(size / floor, 1))


def _joined(marks_s: Floats, new_s: Floats) -> Floats:
    """Add a column to a table with a row for each candidate, NaN where a lead does not have it."""
    known_s = _times(marks_s)
    order = np.argsort(known_s)
    marks_s, known_s = marks_s[order], known_s[order]
    column, matched = np.full(len(marks_s), np.nan), np.zeros(len(new_s), dtype=bool)
    if len(known_s) and len(new_s):
        rows = np.searchsorted((known_s[1:] + known_s[:-1]) / 2, new_s)
        back = np.searchsorted((new_s[1:] + new_s[:-1]) / 2, known_s)
        matched = (back[rows] == np.arange(len(new_s))) & (
            abs(known_s[rows] - new_s) < _SAME_BEAT_S
        )
        column[rows[matched]] = new_s[matched]
    added = np.full((np.count_nonzero(~matched), marks_s.shape[1] + 1), np.nan)
    added[:, -1] = new_s[~matched]
    return np.vstack([np.column_stack([marks_s, column]), added])


def _times(marks_s: Floats) -> Floats:
    """Each row's first mark, less the usual lag of that lead, so that RR does not jump."""
    times_s = np.full(len(marks_s), np.nan)
    for column in marks_s.T:
        lags_s = (column - times_s)[~np.isnan(column - times_s)]
        lag_s = np.median(lags_s) if len(lags_s) else 0.0
        times_s = np.where(np.isnan(times_s), column - lag_s, times_s)
    return times_s


def _elected(subject: Subject, voters: list[str], times_s: Floats, found: Bools) -> Bools:
    votes = np.column_stack(
        [_votes(subject, lead, times_s, own) for lead, own in zip(voters, found.T, strict=True)]
    )
    trust = np.column_stack([_steadiness(times_s, own) for own in found.T]) * (votes != 0)
    votes *= trust / np.maximum(trust.max(axis=1, keepdims=True), 1)
    opposed, scores = (votes < 0).any(axis=1), votes.sum(axis=1)
    scores += _RHYTHM_WEIGHT * _rhythm(times_s, ~opposed | (scores > 0))
    elected: Bools = ~opposed | (scores > 0)
    # Two leads can mark one wide beat so far apart that it stands twice.
    rows = np.flatnonzero(elected)
    first, second = rows[:-1], rows[1:]
    twice = np.diff(times_s[rows]) < 1.5 * _SAME_BEAT_S
    twice &= ~(found[first] & found[second]).any(axis=1)
    elected[np.where(scores[first] < scores[second], first, second)[twice]] = False
    return elected


def _votes(subject: Subject, lead: str, times_s: Floats, found: Bools) -> Floats:
    """For a beat by how clearly the lead shows it; against one by how clearly it would have."""
    if not found.any():
        return np.zeros(len(times_s))
    sizes, backgrounds = np.empty((2, len(times_s)))
    for first in range(0, len(times_s), _AT_ONCE):
        part = slice(first, first + _AT_ONCE)
        slopes = _slopes(subject.lead(lead), subject.fs, times_s[part, None] + _AROUND_S)
        sizes[part] = slopes[:, _IN_QRS].max(axis=1)
        backgrounds[part] = np.sort(slopes)[:, int(_BACKGROUND * len(_AROUND_S))]
    usual = np.interp(times_s, times_s[found], median_filter(sizes[found], _NEIGHBOURS))
    votes = np.log(_ratio(np.where(found, np.minimum(sizes, usual), usual), backgrounds))
    # A lead that has come off, or has a gap here, abstains.
    near = np.searchsorted(times_s[found], times_s[:, None] + (-3, 3))
    beating = near[:, 1] > near[:, 0]
    sees = subject.shows(lead, times_s - _SAME_BEAT_S / 2, times_s + _SAME_BEAT_S / 2)
    stir = np.minimum(sizes, usual) / (usual + np.finfo(float).tiny)
    against = votes * np.interp(stir, (0, 1), _AGAINST) * (sees & beating)
    return np.where(found, votes, -against * (backgrounds + sizes > 0))


def _steadiness(times_s: Floats, found: Bools) -> Floats:
    """How well a lead's RR intervals repeat. False and missed beats spoil that, bigeminy not."""
    own_s = times_s[found]
    if len(own_s) < len(_RR_LAGS):
        return np.full(len(times_s), 1 / _WILDEST_RR)
    logs = np.log(np.maximum(np.diff(own_s), _SAME_BEAT_S))
    changes = np.min([np.abs(logs - np.roll(logs, lag)) for lag in _RR_LAGS], axis=0)
    usual = uniform_filter1d(np.minimum(changes, _WILDEST_RR), _RR_COUNT)
    return np.asarray(1 / (np.interp(times_s, own_s[1:], usual) + _STEADIEST_RR))


def _rhythm(times_s: Floats, likely: Bools) -> Floats:
    """From 1 for a candidate that fills a hole in the rhythm, to -1 for one that splits an RR."""
    likely_s = times_s[likely]
    if len(likely_s) < 3:
        return np.zeros(len(times_s))
    usual_s = np.interp(times_s, likely_s[1:], median_filter(np.diff(likely_s), _NEIGHBOURS))
    before = np.searchsorted(likely_s, times_s) - 1
    after = np.searchsorted(likely_s, times_s, side="right")
    holes_s = likely_s.take(after, mode="clip") - likely_s.take(before, mode="clip")
    inside = (before >= 0) & (after < len(likely_s))
    return np.asarray(np.interp(holes_s / usual_s, (1.1, 1.7), (-1, 1)) * inside)
