"""The steps of the default segmenter, in order, over one stretch of the record at a time."""

from collections.abc import Iterable

import numpy as np

from ecgbench.core.arrays import Bools, Floats, Ints
from ecgbench.detectors.beats import find_beats
from ecgbench.detectors.r_default.windows import Singles
from ecgbench.detectors.segment_default.features import polarities
from ecgbench.detectors.segment_default.network import UNIT
from ecgbench.detectors.segment_default.order import Edges, p_between, t_between
from ecgbench.detectors.segment_default.overall import Rules, summed_up
from ecgbench.detectors.segment_default.resampling import RATE_HZ, resampled
from ecgbench.detectors.segment_default.stretch import Found, LeadMarks, find_waves
from ecgbench.detectors.segmentation import Segmentation, WaveMarks
from ecgbench.detectors.subject import Subject

# In samples at RATE_HZ. Every stretch starts on the same grid of frames and of mains periods.
_CONTEXT = 25 * UNIT
_STRETCH = 10 * _CONTEXT
_SAME_P = 5

# A lead with a small P or T marks it too short, so the overall edges lie farther out than for QRS.
_P = Rules(clear_s=0.016, outer_share=0.2)
_QRS = Rules(clear_s=0.012, outer_share=0.35)
_T = Rules(clear_s=0.02, outer_share=0.2)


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
    qrs = summed_up(subject, _joined(part.qrs for part in parts), _QRS)
    t = summed_up(subject, _joined(part.t for part in parts), _T)
    p = summed_up(subject, _once_each(_joined(part.p for part in parts)), _P)
    p = WaveMarks(*(each[~(np.isnan(p.on_s) & np.isnan(p.off_s))] for each in p))
    p_middles_s = (np.fmin(p.on_s, p.off_s) + np.fmax(p.on_s, p.off_s)) / 2
    return Segmentation(
        beats_s,
        qrs=qrs,
        t=_with_edges(t, t_between(_edges(t), _edges(qrs))),
        p=_with_edges(p, p_between(_edges(p), _edges(qrs), p_middles_s, beats_s)),
        ventricular=np.concatenate([part.ventricular for part in parts]),
        fibrillation=np.concatenate([part.fibrillation for part in parts]),
    )


def _stretch(subject: Subject, gains: Floats, beats: Ints, first: int, count: int) -> Found:
    """The waves from sample `first` to the next stretch, found with context on both sides."""
    start, stop = max(0, first - _CONTEXT), min(count, first + _STRETCH + _CONTEXT)
    beats = beats[slice(*np.searchsorted(beats, (start, stop)))]
    signal = resampled(subject.signal, subject.fs, start, stop - start) - subject.signal[0]
    signal *= gains
    found = find_waves(signal.astype(np.float32), _present(subject, start, stop), beats - start)
    own = (beats >= first) & (beats < first + _STRETCH)
    peaks = _first_peaks(found.p) + start
    own_p = (peaks >= first - _SAME_P) & (peaks < first + _STRETCH + _SAME_P)
    return Found(
        _rows(found.p, own_p, start),
        _rows(found.qrs, own, start),
        _rows(found.t, own, start),
        found.ventricular[own],
        found.fibrillation[own],
    )


def _present(subject: Subject, start: int, stop: int) -> Singles:
    present = np.ones((stop - start, len(subject.leads)), dtype=np.float32)
    for column, lead in enumerate(subject.leads):
        if len(subject.gaps_s[lead]):
            times_s = np.minimum(np.arange(start, stop) / RATE_HZ, subject.last_s)
            present[:, column] = subject.shows(lead, times_s, times_s)
    return present


def _rows(marks: LeadMarks, wanted: Bools, shift: int) -> LeadMarks:
    on, peak, off, top = (each[wanted] for each in marks)
    return LeadMarks(on + shift, peak + shift, off + shift, top)


def _joined(parts: Iterable[LeadMarks]) -> LeadMarks:
    return LeadMarks(*map(np.concatenate, zip(*parts, strict=True)))


def _first_peaks(marks: LeadMarks) -> Floats:
    return np.asarray(np.fmin.reduce(marks.peak, axis=1))


def _once_each(p: LeadMarks) -> LeadMarks:
    """Two stretches both find a P wave on their border."""
    return _rows(p, np.diff(_first_peaks(p), prepend=-np.inf) > _SAME_P, 0)


def _edges(marks: WaveMarks) -> Edges:
    return marks.on_s[:, None], marks.off_s[:, None]


def _with_edges(marks: WaveMarks, edges: Edges) -> WaveMarks:
    """A wave of which the complexes leave nothing has no edges."""
    on_s, off_s = np.where(edges[0] >= edges[1], np.nan, edges)[..., 0]
    return marks._replace(on_s=on_s, off_s=off_s)
