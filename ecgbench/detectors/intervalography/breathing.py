"""The respiration wave, with its rate and amplitude."""

import math
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import Akima1DInterpolator
from scipy.signal import butter, sosfiltfilt

from ecgbench.core.annotations import Annotations
from ecgbench.core.arrays import Floats
from ecgbench.core.recording import Recording
from ecgbench.detectors.intervalography.carriers import Series, carriers_of
from ecgbench.detectors.intervalography.figures import Figures, plain_fields
from ecgbench.detectors.intervalography.intervals import rr_intervals
from ecgbench.detectors.intervalography.spans import (
    FAINTEST,
    Reading,
    confirmed,
    read_span,
)
from ecgbench.detectors.intervalography.waveform import samples_of

SPAN_S = 40.0
LOW_PASS_HZ = 1.0
"""The paper's corner of 0.5 Hz would halve the wave at 30 breaths a minute."""

_WAVE_HZ = 5.0
_LONGEST_BRIDGE_S = 2.5
_SHORTEST_S, _FEWEST_BEATS = 9.5, 4
_LEAST_SHARE_OF_SPANS = 0.5
_FIGURES = ("rate_per_min", "amplitude_mv")


@dataclass(frozen=True, eq=False)
class Breathing:
    """A figure that cannot be measured is None, and `reasons` says why under its name.

    `amplitude_mv` is the peak of the baseline's swing, and `shown_by` names what swings at that
    rate. `wave_mv` is the baseline at `times_s`, whatever moves it. `spans` has a row for each
    40 s or so: `start_s end_s rate_per_min amplitude_mv`, NaN where no breathing shows.
    """

    rate_per_min: float | None
    amplitude_mv: float | None
    shown_by: list[str]
    reasons: dict[str, str]
    spans: pd.DataFrame = field(repr=False)
    times_s: Floats = field(repr=False)
    wave_mv: Floats = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The figures and the spans, ready for JSON."""
        spans = self.spans.astype(object).where(self.spans.notna(), None)
        return plain_fields(self) | {"spans": spans.to_dict("records")}


def measure_breathing(
    recording: Recording, annotations: Annotations, *, lead: str | None = None
) -> Breathing:
    """The breathing that one lead shows: by default II, else the first.

    A rate needs a steady swing of the baseline or of the size of the QRS. RR may confirm a weak
    one, but never gives a rate alone, since it also swings for other reasons.
    """
    samples, intervals = samples_of(recording, lead), rr_intervals(annotations)
    figures, edges_s, readings, level = Figures(), np.empty(0), [], Series(np.empty(0), np.empty(0))
    if len(intervals.times_s) < _FEWEST_BEATS or recording.duration_s < _SHORTEST_S:
        figures.refuse(_FIGURES, f"{_SHORTEST_S:.0f} s with {_FEWEST_BEATS} beats are needed")
    else:
        carriers = carriers_of(samples, recording.fs, annotations)
        level = carriers.baseline
        count = max(1, round(recording.duration_s / SPAN_S))
        edges_s = np.linspace(0, recording.duration_s, count + 1)
        readings = confirmed([read_span(carriers, *span) for span in pairwise(edges_s)])
        _sum_up(figures, readings)
    votes = Counter(name for reading in readings for name in reading.shown_by)
    enough = max(votes.values(), default=0) / 2 if figures.values["rate_per_min"] else math.inf
    columns = {name: [getattr(reading, name) for reading in readings] for name in _FIGURES}
    times_s = np.arange(0, recording.duration_s, 1 / _WAVE_HZ)
    return Breathing(
        **figures.values,
        shown_by=[name for name in FAINTEST if votes[name] >= enough],
        reasons=figures.reasons,
        spans=pd.DataFrame({"start_s": edges_s[:-1], "end_s": edges_s[1:]} | columns, dtype=float),
        times_s=times_s,
        wave_mv=_wave(level, times_s),
    )


def _sum_up(figures: Figures, readings: list[Reading]) -> None:
    found = [reading for reading in readings if not reading.reason]
    if len(found) < _LEAST_SHARE_OF_SPANS * len(readings):
        reason = Counter(each.reason for each in readings if each.reason).most_common(1)[0][0]
        if found:
            reason = f"it shows in only {len(found)} of {len(readings)} spans; in most, {reason}"
        figures.refuse(_FIGURES, reason)
        return
    # The median of two rates far apart would be a rate that never was.
    rates = [reading.rate_per_min for reading in found]
    figures.give(rate_per_min=np.quantile(rates, 0.5, method="lower"))
    amplitudes = [each.amplitude_mv for each in found if "baseline" in each.shown_by]
    if len(amplitudes) >= len(found) / 2:
        figures.give(amplitude_mv=np.quantile(amplitudes, 0.5))
    else:
        figures.refuse(
            ["amplitude_mv"], "in the baseline the breathing is absent, or lost in drift"
        )


def _wave(level: Series, times_s: Floats) -> Floats:
    if len(level.times_s) < _FEWEST_BEATS:
        return np.full(len(times_s), np.nan)
    inside_s = times_s.clip(level.times_s[0], level.times_s[-1])
    sections = butter(4, LOW_PASS_HZ, fs=_WAVE_HZ, output="sos")
    wave = sosfiltfilt(sections, Akima1DInterpolator(*level, method="makima")(inside_s))
    after = np.searchsorted(level.times_s, inside_s).clip(1)
    bridged_s = level.times_s[after] - level.times_s[after - 1]
    return np.where((inside_s == times_s) & (bridged_s <= _LONGEST_BRIDGE_S), wave, np.nan)
