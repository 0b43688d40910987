"""The steps of the default segmenter, in order, over one stretch of the record at a time."""

from typing import NamedTuple

import numpy as np

from ecgbench.core.arrays import Floats, Ints
from ecgbench.detectors.beats import find_beats
from ecgbench.detectors.r_default.windows import Singles
from ecgbench.detectors.segment_default import waves
from ecgbench.detectors.segment_default.features import features, levelled, polarities
from ecgbench.detectors.segment_default.marks import LeadMarks, finished
from ecgbench.detectors.segment_default.network import FRAME, UNIT, Chances, chances
from ecgbench.detectors.segment_default.peaks import deflections
from ecgbench.detectors.segment_default.resampling import RATE_HZ, resampled, without_mains
from ecgbench.detectors.segmentation import Segmentation
from ecgbench.detectors.subject import Subject

# In samples at RATE_HZ. Every stretch starts on the same grid of frames and of mains periods.
_CONTEXT = 25 * UNIT
_STRETCH = 10 * _CONTEXT
_SAME_P_S = 0.02

_FLAT = 0.004  # of the beats' size: a smaller wave is absent from that lead
_P_OUTER, _QRS_OUTER, _T_OUTER = (0.2, 0.2), (0.2, 0.2), (0.2, 0.25)


class _Found(NamedTuple):
    p: LeadMarks
    qrs: LeadMarks
    t: LeadMarks
    ventricular: Floats
    fibrillation: Floats


def segment(subject: Subject) -> Segmentation:
    """The beats, and the boundaries of P, QRS and T in each lead and over all leads.

    The answer does not depend on any lead's unit, offset or sign. docs/segmenter.md describes the
    method, what it was trained on, and its limits.
    """
    beats_s = find_beats(subject)
    gains = polarities(subject.signal, subject.fs, beats_s) / np.ptp(subject.signal, axis=0)
    count = int(subject.last_s * RATE_HZ) + 1
    beats = np.minimum(np.round(beats_s * RATE_HZ).astype(np.int64), count - 1)
    parts = [_stretch(subject, gains, beats, first, count) for first in range(0, count, _STRETCH)]
    p, qrs, t = (
        LeadMarks(*map(np.concatenate, zip(*(part[kind] for part in parts), strict=True)))
        for kind in range(3)
    )
    return Segmentation(
        beats_s,
        qrs=finished(subject, qrs, _QRS_OUTER),
        t=finished(subject, t, _T_OUTER),
        p=finished(subject, _once_each(p), _P_OUTER),
        ventricular=np.concatenate([part.ventricular for part in parts]),
        fibrillation=np.concatenate([part.fibrillation for part in parts]),
    )


def _stretch(subject: Subject, gains: Floats, beats: Ints, first: int, count: int) -> _Found:
    """The waves from sample `first` to the next stretch, found with context on both sides."""
    start, stop = max(0, first - _CONTEXT), min(count, first + _STRETCH + _CONTEXT)
    beats = beats[slice(*np.searchsorted(beats, (start, stop)))] - start
    signal = resampled(subject.signal, subject.fs, start, stop - start) - subject.signal[0]
    cleaned = without_mains((signal * gains).astype(np.float32))
    level, slope = levelled(cleaned, beats)
    present = _present(subject, start, stop)
    answer = chances(features(level * present.T, slope * present.T, beats))
    p, qrs, t = (waves.consensus(each, present) for each in answer[:3])
    shape = np.ascontiguousarray(slope.T).cumsum(axis=1)

    low, high = first - start, first - start + _STRETCH
    own = (beats >= low) & (beats < high)
    p_spans = waves.p_spans(p)
    middles = (p_spans.starts + p_spans.stops) / 2
    own_p = (middles >= low - FRAME) & (middles < high + FRAME)
    qrs_spans, t_spans = waves.qrs_spans(qrs, beats), waves.t_spans(t, qrs, beats)
    qrs_outlines = waves.outlines(answer.qrs, qrs_spans)
    t_outlines = _between(waves.outlines(answer.t, t_spans), qrs_outlines)
    p_outlines = _before(waves.outlines(answer.p, p_spans), qrs_outlines, middles, beats)
    return _Found(
        _marks(shape, p_spans, p_outlines, start, own_p, smoothing=1.5, tilt=1.0),
        _marks(shape, qrs_spans, qrs_outlines, start, own, smoothing=0.0, tilt=0.0),
        _marks(shape, t_spans, t_outlines, start, own, smoothing=2.5, tilt=1.0),
        *_flags(answer, present, beats[own]),
    )


def _present(subject: Subject, start: int, stop: int) -> Singles:
    """`(leads, samples)`: 0 in a gap, else 1."""
    present = np.ones((len(subject.leads), stop - start), dtype=np.float32)
    for row, lead in zip(present, subject.leads, strict=True):
        if len(subject.gaps_s[lead]):
            times_s = np.minimum(np.arange(start, stop) / RATE_HZ, subject.last_s)
            row[:] = subject.shows(lead, times_s, times_s)
    return present


def _between(t: waves.Outlines, qrs: waves.Outlines) -> waves.Outlines:
    """T starts no sooner than its QRS has ended, and is over when the next one starts."""
    next_on = np.vstack([qrs.on[1:], np.full_like(qrs.on[:1], np.nan)])
    return t._replace(
        on=np.where(t.on < qrs.off, qrs.off, t.on), off=np.where(t.off > next_on, next_on, t.off)
    )


def _before(p: waves.Outlines, qrs: waves.Outlines, middles: Floats, beats: Ints) -> waves.Outlines:
    """A P wave that runs into a QRS is seen only up to its onset."""
    next_on = np.vstack([qrs.on, np.full(qrs.on.shape[1], np.nan)])[np.searchsorted(beats, middles)]
    return p._replace(off=np.where(p.off > next_on, next_on, p.off))


def _marks(
    shape: Singles,
    spans: waves.Spans,
    outlines: waves.Outlines,
    start: int,
    own: np.ndarray,
    *,
    smoothing: float,
    tilt: float,
) -> LeadMarks:
    peaks, sizes = deflections(shape, spans, outlines, smoothing=smoothing, tilt=tilt)
    seen = (sizes > _FLAT) & (outlines.off > outlines.on)
    times_s = (
        np.where(seen, (each + start) / RATE_HZ, np.nan)[own]
        for each in (outlines.on, peaks, outlines.off)
    )
    return LeadMarks(*times_s, outlines.top[own])


def _flags(answer: Chances, present: Singles, beats: Ints) -> tuple[Floats, Floats]:
    weights = answer.qrs[:, beats] * present[:, beats] + 1e-6
    ventricular, fibrillation = (
        np.average(each[:, beats // FRAME], axis=0, weights=weights).astype(float)
        for each in (answer.ventricular, answer.fibrillation)
    )
    return ventricular, fibrillation


def _once_each(p: LeadMarks) -> LeadMarks:
    """Without the waves that no lead shows, and those that two stretches have both found."""
    middles_s = np.fmax.reduce((p.on_s + p.off_s) / 2, axis=1)
    rows = np.flatnonzero(~np.isnan(middles_s))
    rows = rows[np.diff(middles_s[rows], prepend=-np.inf) > _SAME_P_S]
    return LeadMarks(*(each[rows] for each in p))
