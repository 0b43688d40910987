"""From the network's probabilities to waves: where each lies, and its edges in each lead.

Positions are in samples at RATE_HZ.
"""

from typing import NamedTuple

import numpy as np

from ecgbench.core.arrays import Bools, Floats, Ints, true_runs
from ecgbench.detectors.r_default.windows import Singles
from ecgbench.detectors.segment_default.resampling import RATE_HZ

_SAMPLES_PER_MS = RATE_HZ / 1000
_INSIDE = 0.25  # the probability from which a sample may belong to a wave
_MARGIN = round(48 * _SAMPLES_PER_MS)  # by which one lead's wave may outlast that of them all
_LONGEST = round(700 * _SAMPLES_PER_MS)
_BEAT_REACH = round(60 * _SAMPLES_PER_MS)
_LATEST_T = round(600 * _SAMPLES_PER_MS)  # from the beat to the start of its T wave
_P_DIP, _T_DIP = 3, 10  # samples: a shorter dip does not part two waves
_SHORTEST_P = 5
_LIKELY_P, _SURE_P, _LIKELY_T = 0.55, 0.9, 0.4
_COMPANY, _LEAST_COMPANY = round(4 * RATE_HZ), 3  # P waves within this reach, itself among them
_SEEN = 0.25  # the probability that a wave must reach in a lead to be marked there
_TAIL = 0.1  # of that top: what lies nearer to 0 or to the top says nothing of the edge


class Spans(NamedTuple):
    """For each wave the first and one-past-last sample in which to look; equal if it is absent."""

    starts: Ints
    stops: Ints


class Outlines(NamedTuple):
    """`(waves, leads)`. The edges are NaN where the lead does not show the wave."""

    on: Floats
    off: Floats
    top: Floats


def consensus(chances: Singles, present: Singles) -> Singles:
    """One probability from all leads that are present, in which the surer ones count for more."""
    weights = (chances + 0.5) * present
    return np.asarray((weights * chances).sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-6))


def p_spans(chance: Singles) -> Spans:
    """A doubtful P wave counts only in the company of others."""
    starts, stops = _runs(chance, _P_DIP)
    likely = (_tops(chance, starts) >= _LIKELY_P) & (stops - starts >= _SHORTEST_P)
    starts, stops, tops = starts[likely], stops[likely], _tops(chance, starts)[likely]
    near = np.searchsorted(starts, starts + _COMPANY) - np.searchsorted(starts, starts - _COMPANY)
    believed = (tops >= _SURE_P) | (near >= _LEAST_COMPANY)
    return _widened(starts[believed], stops[believed], len(chance))


def qrs_spans(chance: Singles, beats: Ints) -> Spans:
    """The run at each beat. Beats that share a run part it between them."""
    starts, stops = _runs(chance, 1)
    if not len(starts) or not len(beats):
        return Spans(beats, beats)
    run = np.searchsorted((starts[1:] + stops[:-1]) / 2, beats)
    near = (beats > starts[run] - _BEAT_REACH) & (beats < stops[run] + _BEAT_REACH)
    starts, stops = (edge[run] for edge in _widened(starts, stops, len(chance)))
    middles = (beats[1:] + beats[:-1]) // 2
    shared = (run[1:] == run[:-1]) & near[1:] & near[:-1]
    starts[1:][shared], stops[:-1][shared] = middles[shared], middles[shared]
    return Spans(starts, np.where(near, stops, starts))


def t_spans(chance: Singles, beats: Ints, *, barriers: Bools) -> Spans:
    """The weightiest run after each beat and before the next barrier: a QRS, or a gap."""
    result = Spans(beats.copy(), beats.copy())
    starts, stops = _runs(chance, _T_DIP)
    if not len(starts) or not len(beats):
        return result
    middles = (starts + stops) // 2
    owners = np.searchsorted(beats, middles) - 1
    fronts = np.flatnonzero(np.diff(barriers.astype(np.int8)) > 0)
    between = np.searchsorted(fronts, middles) - np.searchsorted(
        fronts, beats[owners] + _BEAT_REACH
    )
    fit = (owners >= 0) & (between <= 0) & (starts - beats[owners] < _LATEST_T)
    fit &= _tops(chance, starts) >= _LIKELY_T
    masses = np.add.reduceat(chance * (chance > _INSIDE), starts)
    order = np.flatnonzero(fit)[np.lexsort((-masses[fit], owners[fit]))]
    chosen = order[np.diff(owners[order], prepend=-1) > 0]
    starts, stops = _widened(starts, stops, len(chance))
    result.starts[owners[chosen]], result.stops[owners[chosen]] = starts[chosen], stops[chosen]
    return result


def outlines(chances: Singles, spans: Spans) -> Outlines:
    """Each edge is the mean of where it may be, which is finer than a sample.

    The probability rises across an onset as the onset's own distribution function does.
    """
    at, inside = windows_of(spans)
    values = chances.take(at, axis=1, mode="clip") * inside
    top = values.max(axis=2)
    shares = (values / np.maximum(top, _SEEN)[..., None] - _TAIL) / (1 - 2 * _TAIL)
    shares = np.clip(shares, 0, 1)
    after_onset = np.maximum.accumulate(shares, axis=2).sum(axis=2, dtype=float)
    before_end = np.maximum.accumulate(shares[..., ::-1], axis=2).sum(axis=2, dtype=float)
    origins = np.where(top >= _SEEN, spans.starts - 0.5, np.nan)
    return Outlines((origins + at.shape[1] - after_onset).T, (origins + before_end).T, top.T)


def windows_of(spans: Spans) -> tuple[Ints, Bools]:
    """Rows of equal length with the samples of each span, and which of them lie inside it."""
    at = spans.starts[:, None] + np.arange((spans.stops - spans.starts).max(initial=1))
    return at, at < spans.stops[:, None]


def _runs(chance: Singles, dip: int) -> tuple[Ints, Ints]:
    starts, stops = true_runs(chance > _INSIDE).T
    bridged = np.flatnonzero(starts[1:] - stops[:-1] < dip)
    return np.delete(starts, bridged + 1), np.delete(stops, bridged)


def _tops(chance: Singles, starts: Ints) -> Singles:
    return np.maximum.reduceat(chance, starts) if len(starts) else chance[:0]


def _widened(starts: Ints, stops: Ints, count: int) -> Spans:
    """With a margin that stays clear of the neighbours. What is too long for a wave is absent."""
    middles = (starts[1:] + stops[:-1]) // 2
    first = np.maximum(starts - _MARGIN, np.append(0, middles)[: len(starts)])
    last = np.minimum(stops + _MARGIN, np.append(middles, count)[: len(starts)])
    return Spans(first, np.where(stops - starts > _LONGEST, first, last))
