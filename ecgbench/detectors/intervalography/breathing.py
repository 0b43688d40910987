"""The respiration wave, with its rate and amplitude."""

import math
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.interpolate import Akima1DInterpolator
from scipy.signal import butter, sosfiltfilt

from ecgbench.core.annotations import Annotations
from ecgbench.core.arrays import Floats
from ecgbench.core.recording import Recording
from ecgbench.detectors.intervalography.carriers import Series, baseline, nn_series, qrs_size
from ecgbench.detectors.intervalography.figures import Figures, plain_fields
from ecgbench.detectors.intervalography.intervals import NORMAL_LABELS, rr_intervals
from ecgbench.detectors.intervalography.swings import Swings
from ecgbench.detectors.intervalography.waveform import samples_of

RANGE_PER_MIN = (4.0, 42.0)
SPAN_S = 40.0
LOW_PASS_HZ = 1.0
"""The paper's corner of 0.5 Hz would halve the wave at 30 breaths a minute."""

_WAVE_HZ = 5.0
_LONGEST_BRIDGE_S = 2.5
_SHORTEST_S, _FEWEST_BEATS, _FEWEST_BREATHS = 9.5, 4, 1.9
_CANDIDATES = 3
_FAINTEST = {"baseline": 0.012, "QRS size": 0.015, "RR": 5.0}  # mV, share, ms
_ENOUGH_ALONE, _ENOUGH_TOGETHER = 14.0, 6.0
_PATTERN_SHARE = 0.15
_FASTEST_ALIAS_PER_MIN = 31.0
_LEAST_SHARE_OF_SPANS = 0.5
_FIGURES = ("rate_per_min", "amplitude_mv")
_NO_SWING = "neither the baseline nor the size of the QRS swings at a steady rate"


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


class _Reading(NamedTuple):
    rate_per_min: float = math.nan
    amplitude_mv: float = math.nan
    shown_by: tuple[str, ...] = ()
    reason: str = ""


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
        level = baseline(samples, recording.fs, annotations)
        carriers = {
            "baseline": level,
            "QRS size": qrs_size(samples, recording.fs, annotations),
            "RR": nn_series(intervals),
        }
        odd = Series(intervals.times_s, _odd_beats(annotations))
        count = max(1, round(recording.duration_s / SPAN_S))
        edges_s = np.linspace(0, recording.duration_s, count + 1)
        readings = [_read(carriers, odd, *span) for span in pairwise(edges_s.tolist())]
        _sum_up(figures, readings)
    votes = Counter(name for reading in readings for name in reading.shown_by)
    enough = max(votes.values(), default=0) / 2 if figures.values["rate_per_min"] else math.inf
    columns = {name: [getattr(reading, name) for reading in readings] for name in _FIGURES}
    times_s = np.arange(0, recording.duration_s, 1 / _WAVE_HZ)
    return Breathing(
        **figures.values,
        shown_by=[name for name in _FAINTEST if votes[name] >= enough],
        reasons=figures.reasons,
        spans=pd.DataFrame({"start_s": edges_s[:-1], "end_s": edges_s[1:]} | columns, dtype=float),
        times_s=times_s,
        wave_mv=_wave(level, times_s),
    )


def _odd_beats(annotations: Annotations) -> Floats:
    """1 at each ectopic beat, and at each beat that ends a pause."""
    beats = annotations.beats
    ratio = beats["rr_ms"] / beats["rr_ms"].shift().bfill()
    return np.asarray(~beats["label"].isin(NORMAL_LABELS) | (ratio > 1.5), dtype=float)


def _read(carriers: dict[str, Series], odd: Series, start_s: float, end_s: float) -> _Reading:
    swings = {name: Swings(series, start_s, end_s) for name, series in carriers.items()}
    beats_s = odd.within(start_s, end_s).times_s
    if len(beats_s) < _FEWEST_BEATS or not swings["baseline"].usable:
        return _Reading(reason="too few beats, or too many gaps")
    heart_hz, bin_hz = (len(beats_s) - 1) / max(np.ptp(beats_s), 1.0), 1 / (end_s - start_s)
    low_hz = max(RANGE_PER_MIN[0] / 60, _FEWEST_BREATHS * bin_hz)
    pattern, readings, reason = Swings(odd, start_s, end_s), [], _NO_SWING
    # The QRS is seen once a beat, so it shows nothing above half the heart rate.
    for name, high_hz in (("baseline", math.inf), ("QRS size", heart_hz / 2)):
        for hz in swings[name].peaks_hz(low_hz, min(RANGE_PER_MIN[1] / 60, high_hz), _CANDIDATES):
            if (reading := _judged(swings, hz)) is None or name not in reading.shown_by:
                continue
            if abs(hz - heart_hz) < bin_hz or pattern.share(hz) > _PATTERN_SHARE:
                reason = "the only steady swing keeps step with the heart's own rhythm"
            elif "baseline" in reading.shown_by or heart_hz - hz > _FASTEST_ALIAS_PER_MIN / 60:
                readings.append(reading)
            else:
                reason = "only the QRS swings, and the heart beats too slowly to show at what rate"
    if readings:
        return _chosen(readings, 60 * bin_hz)
    if reason == _NO_SWING and any(
        _shows(swings, "RR", hz, _ENOUGH_ALONE)
        for hz in swings["RR"].peaks_hz(low_hz, heart_hz / 2, 1)
    ):
        reason = "only RR swings at a steady rate, and it also does so for other reasons"
    return _Reading(reason=reason)


def _shows(swings: dict[str, Swings], name: str, hz: float, enough: float) -> bool:
    swing = swings[name].at(hz)
    return swing.amplitude >= _FAINTEST[name] and swing.evidence >= enough


def _judged(swings: dict[str, Swings], hz: float) -> _Reading | None:
    found = {name: swings[name].at(hz) for name in _FAINTEST}
    evidence = {
        name: swing.evidence
        for name, swing in found.items()
        if swing.amplitude >= _FAINTEST[name] and swing.evidence >= _ENOUGH_TOGETHER
    }
    # However clear its own swing, RR only seconds the others.
    total = sum(each for name, each in evidence.items() if name != "RR") + 3 * ("RR" in evidence)
    if total < _ENOUGH_ALONE:
        return None
    amplitude_mv = found["baseline"].amplitude if "baseline" in evidence else math.nan
    return _Reading(60 * hz, amplitude_mv, tuple(evidence))


def _chosen(readings: list[_Reading], bin_per_min: float) -> _Reading:
    """The swing that most carriers show. They come strongest first, the baseline's ahead."""
    best = max(readings, key=lambda reading: len(reading.shown_by))
    for other in readings:
        harmonic = max(1, round(other.rate_per_min / best.rate_per_min)) * best.rate_per_min
        rival = len(other.shown_by) == len(best.shown_by)
        if rival and abs(other.rate_per_min - harmonic) > bin_per_min:
            return _Reading(reason="there are two steady swings, and either may be the breathing")
    return best


def _sum_up(figures: Figures, readings: list[_Reading]) -> None:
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
        figures.refuse(["amplitude_mv"], "the baseline does not show the breathing")


def _wave(level: Series, times_s: Floats) -> Floats:
    if len(level.times_s) < _FEWEST_BEATS:
        return np.full(len(times_s), np.nan)
    inside_s = times_s.clip(level.times_s[0], level.times_s[-1])
    sections = butter(4, LOW_PASS_HZ, fs=_WAVE_HZ, output="sos")
    wave = sosfiltfilt(sections, Akima1DInterpolator(*level, method="makima")(inside_s))
    after = np.searchsorted(level.times_s, inside_s).clip(1)
    bridged_s = level.times_s[after] - level.times_s[after - 1]
    return np.where((inside_s == times_s) & (bridged_s <= _LONGEST_BRIDGE_S), wave, np.nan)
