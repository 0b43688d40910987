"""Stretches without a beat: pauses, and those in which something else moves the signal."""

import numpy as np

from ecgbench.core.annotations import Episode
from ecgbench.detectors.default.runs import median, usual
from ecgbench.detectors.default.survey import Survey
from ecgbench.detectors.subject import Subject

_SHORTEST_S, _FEWEST_CYCLES = 2.0, 1.5
_NEAR_BEATS = 9
_AFTER_BEAT_S, _BEFORE_BEAT_S = 0.7, 0.3
_LAG_S = 0.04
_OVERLOAD_SHARE = 1.5  # of the QRS, for a swing however slow
_ACTIVE_SHARE = 0.5  # of the QRS; P waves stay below it


def beatless_episodes(subject: Subject, beats: Survey) -> list[Episode]:
    """Also before the first beat and after the last. What holds a gap is left to that episode."""
    edges_s = np.concatenate([[0], beats.onsets_s, [subject.last_s]]).clip(0)
    cycles_s = usual(beats.rr_s, _NEAR_BEATS)
    longest_s = np.fmax(_SHORTEST_S, _FEWEST_CYCLES * np.append(cycles_s, cycles_s[-1]))
    seen = [subject.shows(lead, edges_s[:-1], edges_s[1:]) for lead in subject.leads]
    samples, lag = subject.lead(subject.reference), round(_LAG_S * subject.fs)
    size_mv = median(np.abs(beats.readings.peak[:, subject.leads.index(subject.reference)]))
    episodes = []
    for at in np.flatnonzero((np.diff(edges_s) > longest_s) & np.any(seen, axis=0)):
        start_s, end_s = edges_s[at : at + 2]
        first, stop = (start_s + _AFTER_BEAT_S) * subject.fs, (end_s - _BEFORE_BEAT_S) * subject.fs
        inside = samples[round(first) : round(stop)]
        is_active = np.ptp(inside[lag:] - inside[:-lag]) > _ACTIVE_SHARE * size_mv
        is_active |= np.ptp(inside) > _OVERLOAD_SHARE * size_mv
        episodes.append((start_s, end_s, "no-beats" if is_active else "pause"))
    return episodes
