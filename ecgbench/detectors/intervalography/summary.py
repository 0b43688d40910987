"""The heart rate, and the medians of a record's usual beats."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ecgbench.core.annotations import Annotations
from ecgbench.core.arrays import Bools, Floats
from ecgbench.detectors.intervalography.figures import Figures, plain_fields
from ecgbench.detectors.intervalography.intervals import (
    NORMAL_LABELS,
    Intervals,
    overlapping,
    rr_intervals,
)

NORMAL_PQ_MS = (120.0, 200.0)

_RATE_SPAN_S = 10.0
_STOPS = ("pause", "no-beats", "asystole", "ventricular-fibrillation")
_NOTABLE_BPM = 1.0
_LEAST_SHARE = 0.25
_MEDIANS = ("p_ms", "pq_ms", "pq_segment_ms", "qrs_ms", "qt_ms")
_CORRECTED = {"qtc_fridericia_ms": 1 / 3, "qtc_bazett_ms": 1 / 2}


@dataclass(frozen=True)
class Summary:
    """A figure that cannot be measured is None, and `reasons` says why under its name.

    The rate counts every beat. The rest are medians over the beats labelled `usual_label`, and
    `counts` says over how many. `by_lead` has each lead's `r_mv` and `st_mv`.
    """

    labels: dict[str, int]
    usual_label: str | None
    heart_rate_bpm: float | None
    p_ms: float | None
    pq_ms: float | None
    pq_segment_ms: float | None
    qrs_ms: float | None
    qt_ms: float | None
    qtc_fridericia_ms: float | None
    qtc_bazett_ms: float | None
    by_lead: dict[str, dict[str, float | None]]
    counts: dict[str, int]
    reasons: dict[str, str]
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        return plain_fields(self)


def summarize(annotations: Annotations) -> Summary:
    """The mean heart rate, and the median intervals and amplitudes of the usual beats."""
    intervals, beats, figures = rr_intervals(annotations), annotations.beats, Figures()
    labels = {str(label): int(count) for label, count in beats["label"].value_counts().items()}
    label = _usual_label(labels)
    usual = (beats["label"] == label).to_numpy()
    if np.isfinite(intervals.rr_ms).any():
        figures.give(heart_rate_bpm=60_000 / np.nanmean(intervals.rr_ms))
    else:
        figures.refuse(["heart_rate_bpm"], "there are no two successive beats")
    # QT does not follow a pause, and a lead that has come off looks like one.
    running = intervals._replace(
        rr_ms=np.where(overlapping(annotations, _STOPS), np.nan, intervals.rr_ms)
    )
    counts = {}
    for name, values in _columns(beats, running).items():
        counts[name] = int(np.isfinite(values[usual]).sum())
        if (median := _median(values, usual)) is not None:
            figures.give(**{name: median})
        elif label is None:
            figures.refuse([name], "there are no beats")
        elif name in _CORRECTED and figures.values["qt_ms"] is not None:
            figures.refuse([name], "there is no heart rate to correct QT for")
        else:
            share = f"only {counts[name]}" if counts[name] else "none"
            figures.refuse([name], f"measurable in {share} of the beats labelled {label}")
    tables = ((lead, annotations.lead(lead)) for lead in annotations.leads)
    by_lead = {
        lead: {name: _median(table[name].to_numpy(), usual) for name in ("r_mv", "st_mv")}
        for lead, table in tables
    }
    return Summary(
        labels,
        label,
        **figures.values,
        by_lead=by_lead,
        counts=counts,
        reasons=figures.reasons,
        notes=_notes(intervals, running),
    )


def trends(annotations: Annotations) -> pd.DataFrame:
    """One row a beat: `time_s label rr_ms normal heart_rate_bpm pq_ms st_mv`.

    `rr_ms` is the tachogram, and `normal` says which of its intervals are NN. The heart rate is
    the mean over the 10 s around the beat.
    """
    intervals, beats = rr_intervals(annotations), annotations.beats
    return pd.DataFrame(
        {
            "time_s": intervals.times_s,
            "label": beats["label"],
            "rr_ms": intervals.rr_ms,
            "normal": intervals.normal,
            "heart_rate_bpm": 60_000 / _mean_rr_ms(intervals),
            "pq_ms": beats["pq_ms"],
            "st_mv": beats["st_mv"],
        }
    )


def _notes(intervals: Intervals, running: Intervals) -> list[str]:
    if not np.isfinite(running.rr_ms).any():
        return []
    with_bpm, without_bpm = (60_000 / np.nanmean(each.rr_ms) for each in (intervals, running))
    if abs(without_bpm - with_bpm) < _NOTABLE_BPM:
        return []
    return [f"The rate counts the pauses; without them it is {without_bpm:.1f} bpm."]


def _usual_label(labels: dict[str, int]) -> str | None:
    """The commonest label of a normally conducted beat, unless such beats are few."""
    enough = _LEAST_SHARE * sum(labels.values())
    normal = [label for label in labels if label in NORMAL_LABELS and labels[label] >= enough]
    return max(normal or labels, key=labels.__getitem__, default=None)


def _columns(beats: pd.DataFrame, intervals: Intervals) -> dict[str, Floats]:
    table = beats.assign(
        p_ms=1000 * (beats["p_off_s"] - beats["p_on_s"]),
        pq_segment_ms=1000 * (beats["qrs_on_s"] - beats["p_off_s"]),
    )
    columns = {name: table[name].to_numpy() for name in _MEDIANS}
    rr_s = _mean_rr_ms(intervals) / 1000
    return columns | {name: columns["qt_ms"] / rr_s**power for name, power in _CORRECTED.items()}


def _mean_rr_ms(intervals: Intervals) -> Floats:
    times_s, seen = intervals.times_s, np.isfinite(intervals.rr_ms)
    first = np.searchsorted(times_s, times_s - _RATE_SPAN_S / 2)
    stop = np.searchsorted(times_s, times_s + _RATE_SPAN_S / 2, side="right")
    sums, counts = (np.append(0, np.cumsum(x)) for x in (np.nan_to_num(intervals.rr_ms), seen))
    count = counts[stop] - counts[first]
    return np.asarray((sums[stop] - sums[first]) / np.where(count > 0, count, np.nan))


def _median(values: Floats, usual: Bools) -> float | None:
    known = values[usual & np.isfinite(values)]
    return float(np.median(known)) if len(known) >= max(1, _LEAST_SHARE * usual.sum()) else None
