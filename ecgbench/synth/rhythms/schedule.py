"""Runs the rhythms through time, and keeps separate lists of what atria and ventricles did."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from ecgbench.core.errors import InputError
from ecgbench.synth.beats.atrial import AtrialOrigin
from ecgbench.synth.beats.intervals import Intervals, intervals
from ecgbench.synth.beats.morphologies import FOCI, Morphology
from ecgbench.synth.beats.settings import Beat
from ecgbench.synth.beats.ventricular import ST_SHARE_OF_JT, T_PEAK_SHARE, companion_scale
from ecgbench.synth.randomness import generator
from ecgbench.synth.respiration import Breathing
from ecgbench.synth.rhythms.base import Beating, Rhythm
from ecgbench.synth.rhythms.ectopy import Ectopy, Trigger
from ecgbench.synth.rhythms.variability import Variability
from ecgbench.synth.timeline import Track

Chamber = Literal["atrial", "ventricular"]

UNSET = Beat()
"""The settings of a premature ventricular beat, which [beat] does not describe."""

_START_GRID_S = 0.02  # the first QRS starts on a sample at 50 Hz and its multiples
_QUIET_START_S = 0.024  # before the first P wave or pacing pulse
_R_AFTER_ONSET_S = 0.04
_IDLE_STEP_S = 10.0
_RECOVERY_S = 0.6  # from the end of asystole or fibrillation to the first QRS
_SHORTEST_RR_S = 0.1
_COUPLING_SHARE = {"atrial": 0.7, "junctional": 0.65, "ventricular": 0.6}
_LONGEST_USUAL_COUPLING_S = 0.8
_RESET_SHARE = 1.1  # a reset sinus node needs a little more than one cycle
_REFRACTORY_SHARE = 0.7  # of a cycle, after a premature ventricular beat


@dataclass(slots=True)
class AtrialEvent:
    onset_s: float
    origin: AtrialOrigin
    length_ms: float
    size_mv: float
    geometric: bool
    conducted: bool = False


@dataclass(slots=True)
class VentricularEvent:
    onset_s: float
    label: str
    morphology: Morphology
    beat: Beat
    intervals: Intervals
    p_wave: AtrialEvent | None
    rhythm: Rhythm
    premature: bool = False


@dataclass(slots=True)
class Stretch:
    """The time for which one rhythm lasts."""

    start_s: float
    end_s: float
    rhythm: Rhythm


class Schedule:
    """The events up to `end_s`. What happens before any time never depends on `end_s`."""

    def __init__(
        self,
        rhythms: Track[Rhythm],
        beats: Track[Beat],
        ectopy: Sequence[Ectopy],
        breathing: Breathing,
        *,
        seed: int,
        end_s: float,
    ) -> None:
        self.atrial: list[AtrialEvent] = []
        self.ventricular: list[VentricularEvent] = []
        self.pulses: list[tuple[float, Chamber]] = []
        self.episodes: list[tuple[float, float, str]] = []
        self.stretches = [Stretch(0.0, math.inf, rhythms.at(0))]
        self.cycles = 0
        """How many cycles the present rhythm has had."""
        self.rng = generator(seed, "rhythm")
        self._rhythms, self._beats, self._breathing, self._seed = rhythms, beats, breathing, seed
        self._rhythm = rhythms.at(0)
        self._triggers = [
            Trigger(source, generator(seed, "ectopy", index)) for index, source in enumerate(ectopy)
        ]
        self._known_intervals: dict[tuple[int, Morphology, float], Intervals] = {}
        self._time_s = self._clock_s = 0.0
        self._refractory_s = -math.inf
        self._next_free_p_s: float | None = None
        self._last_focus = 0
        self._run(end_s)

    # What a rhythm may ask and do in its cycle.

    @property
    def at_start(self) -> bool:
        """Whether this is the first cycle of the record."""
        return self.cycles == 0 and len(self.stretches) == 1

    def interval_s(self, rhythm: Beating) -> float:
        """The length of this cycle, with all its variability."""
        rr_s = rhythm.mean_rr_s + self._breathing.rr_shift_s(self._time_s)
        if rhythm.sdnn_ms:
            deviation = self._variability.deviation(self._clock_s, rhythm.lf_hf_ratio)
            rr_s += deviation * rhythm.sdnn_ms / 1000
        if rhythm.modulation_ms:
            phase = 2 * math.pi * rhythm.modulation_hz * self._time_s
            rr_s += math.sin(phase) * rhythm.modulation_ms / 1000
        if rr_s < _SHORTEST_RR_S:
            raise InputError(
                f"At {self._time_s:.1f} s RR would be {1000 * rr_s:.0f} ms. Lower "
                "respiration.rr_modulation_ms, rhythm.sdnn_ms or rhythm.heart_rate_bpm."
            )
        self._clock_s += rhythm.mean_rr_s
        return rr_s

    def pq_s(self, time_s: float) -> float:
        beat = self._beats.at(time_s)
        return self._intervals(beat, beat.morphology).pq_ms / 1000

    def conduct(
        self,
        time_s: float,
        *,
        atria: AtrialOrigin | None = "sinus",
        extra_pq_ms: float = 0.0,
        label: str | None = None,
    ) -> None:
        """A beat through the conducting system, after a P wave unless `atria` is None."""
        beat = self._beats.at(time_s)
        label = label or beat.morphology.label
        self._beat(time_s, beat, beat.morphology, label, atria, extra_pq_ms)

    def fire(
        self, time_s: float, shape: Morphology, *, label: str, atria: AtrialOrigin | None = None
    ) -> None:
        """A beat that starts in the ventricles. A geometric test shape stays what it is."""
        beat = self._beats.at(time_s)
        self._beat(
            time_s, beat, beat.morphology if beat.morphology.geometric else shape, label, atria
        )

    def block(self, time_s: float, *, atria: AtrialOrigin = "sinus") -> None:
        """The P wave of a beat that was due at `time_s` and does not come."""
        if time_s > self._refractory_s:
            self._p_wave(time_s - self.pq_s(time_s), atria, self._beats.at(time_s))

    def free_atria(self, time_s: float, until_s: float, rate_bpm: float) -> None:
        """P waves at a rate of their own, which never reach the ventricles."""
        if self._next_free_p_s is None:
            self._next_free_p_s = 0.1 if self.at_start else time_s - self.pq_s(time_s)
        while self._next_free_p_s < until_s - 0.2:
            beat = self._beats.at(self._next_free_p_s)
            self._p_wave(self._next_free_p_s, "sinus", beat, rate_bpm)
            self._next_free_p_s += 60 / rate_bpm

    def flutter(self, onset_s: float, length_s: float, size_mv: float) -> None:
        self.atrial.append(AtrialEvent(onset_s, "flutter", round(1000 * length_s), size_mv, False))

    def pulse(self, time_s: float, before_s: float, chamber: Chamber) -> None:
        """A pacing pulse ahead of the beat due at `time_s`, unless a premature beat inhibits it."""
        if time_s > self._refractory_s:
            self.pulses.append((time_s - before_s, chamber))

    def focus(self, name: str) -> Morphology:
        """The shape of a ventricular focus; "multifocal" never gives the same one twice running."""
        if name != "multifocal":
            return FOCI[name]
        self._last_focus = (self._last_focus + int(self.rng.integers(1, len(FOCI)))) % len(FOCI)
        return list(FOCI.values())[self._last_focus]

    def next_change_s(self, time_s: float) -> float:
        return self._rhythms.next_corner_s(time_s)

    def idle(self, time_s: float) -> float:
        """When to look again, for a rhythm without beats."""
        change_s = self.next_change_s(time_s)
        return change_s if change_s <= time_s + _IDLE_STEP_S else time_s + _IDLE_STEP_S

    # The run itself.

    @cached_property
    def _variability(self) -> Variability:
        return Variability(generator(self._seed, "variability"))

    @property
    def _rate_bpm(self) -> float:
        return self._rhythm.heart_rate_bpm if isinstance(self._rhythm, Beating) else 60.0

    def _run(self, end_s: float) -> None:
        time_s = self._first_onset_s()
        while time_s < end_s:
            rhythm = self._rhythms.at(time_s)
            if rhythm is not self._rhythm:
                time_s = self._switch(time_s, rhythm)
            self._time_s, count = time_s, len(self.ventricular)
            time_s = rhythm.cycle(time_s, self)
            self.cycles += 1
            if self._triggers and len(self.ventricular) > count:
                time_s = self._after_ectopy(time_s)

    def _first_onset_s(self) -> float:
        """The first R comes half a cycle in, so that a record of whole cycles loops."""
        if not isinstance(self._rhythm, Beating):
            return 0.0
        onset_s = max(self._rhythm.mean_rr_s / 2 - _R_AFTER_ONSET_S, self.pq_s(0) + _QUIET_START_S)
        return round(_START_GRID_S * math.ceil(onset_s / _START_GRID_S - 1e-9), 9)

    def _switch(self, time_s: float, rhythm: Rhythm) -> float:
        """Take on new settings; return when their first cycle is due."""
        before, self._rhythm = self._rhythm, rhythm
        if rhythm.kind == before.kind and all(
            getattr(rhythm, key) == getattr(before, key) for key in rhythm.set_once
        ):
            return time_s
        last_s = self.ventricular[-1].onset_s if self.ventricular else -math.inf
        start_s = max(corner for corner in self._rhythms.corners_s if corner <= time_s)
        if isinstance(before, Beating):
            start_s = max(start_s, last_s + min(0.3, (time_s - last_s) / 2))
        else:
            time_s += _RECOVERY_S * isinstance(rhythm, Beating)
        if isinstance(rhythm, Beating):
            time_s = max(time_s, last_s + rhythm.mean_rr_s)
            start_s = max(min(start_s, time_s - self.pq_s(time_s)), self.stretches[-1].start_s)
        self.stretches[-1].end_s = start_s
        self.stretches.append(Stretch(start_s, math.inf, rhythm))
        self.cycles, self._next_free_p_s = 0, None
        return time_s

    def _intervals(self, beat: Beat, shape: Morphology, rate_bpm: float | None = None) -> Intervals:
        key = (id(beat), shape, rate_bpm or self._rate_bpm)
        if key not in self._known_intervals:
            self._known_intervals[key] = intervals(beat, shape, key[2])
        return self._known_intervals[key]

    def _p_wave(
        self, onset_s: float, origin: AtrialOrigin, beat: Beat, rate_bpm: float | None = None
    ) -> AtrialEvent | None:
        shape = beat.morphology
        size_mv = shape.p_mv * companion_scale(beat) if beat.p_mv is None else beat.p_mv
        if not size_mv:
            return None
        length_ms = self._intervals(beat, shape, rate_bpm).p_ms
        self.atrial.append(AtrialEvent(onset_s, origin, length_ms, size_mv, shape.geometric))
        return self.atrial[-1]

    def _beat(
        self,
        time_s: float,
        beat: Beat,
        shape: Morphology,
        label: str,
        atria: AtrialOrigin | None,
        extra_pq_ms: float = 0.0,
        rate_bpm: float | None = None,
    ) -> None:
        if time_s <= self._refractory_s:
            return
        p_wave = None
        if atria and (p_wave := self._p_wave(time_s - self.pq_s(time_s), atria, beat)):
            p_wave.conducted = True
        lengths = self._intervals(beat, shape, rate_bpm)
        onset_s = time_s + extra_pq_ms / 1000
        self.ventricular.append(
            VentricularEvent(onset_s, label, shape, beat, lengths, p_wave, self._rhythm)
        )

    def _after_ectopy(self, due_s: float) -> float:
        """Let at most one source fire after the last beat; return when the next cycle is due."""
        last = self.ventricular[-1]
        ready = [
            trigger
            for trigger in self._triggers
            if (self._rhythm.sinus_driven or trigger.ectopy.origin == "ventricular")
            and trigger.is_due(last.onset_s)
        ]
        if not ready:
            return due_s
        # The rarest goes first: a frequent source would otherwise always take its turn.
        trigger = max(ready, key=lambda trigger: trigger.ectopy.spacing_s(self._rate_bpm))
        trigger.reset(last.onset_s)
        ectopy, cycle_s = trigger.ectopy, 60 / self._rate_bpm
        first_s = last.onset_s + self._coupling_s(ectopy, last, cycle_s)
        for place in range(ectopy.run):
            self._premature(ectopy, first_s + place * 60 / ectopy.run_rate_bpm, place)
        final = self.ventricular[-1]
        if ectopy.run >= 3:
            kind = "ventricular-run" if ectopy.origin == "ventricular" else "supraventricular-run"
            self.episodes.append((first_s, final.onset_s + final.intervals.qrs_ms / 1000, kind))
        if ectopy.origin != "ventricular":
            return final.onset_s + _RESET_SHARE * cycle_s
        # The rhythm keeps its pace but finds the ventricles refractory: a compensatory pause.
        self._refractory_s = max(due_s, final.onset_s + _REFRACTORY_SHARE * cycle_s)
        return due_s

    def _coupling_s(self, ectopy: Ectopy, last: VentricularEvent, cycle_s: float) -> float:
        qrs_s, qt_s = last.intervals.qrs_ms / 1000, last.intervals.qt_ms / 1000
        if ectopy.r_on_t:
            to_t_peak = ST_SHARE_OF_JT + (1 - ST_SHARE_OF_JT) * T_PEAK_SHARE
            return round(qrs_s + max(to_t_peak * (qt_s - qrs_s) - _R_AFTER_ONSET_S, 0.01), 3)
        if ectopy.coupling_ms is None:
            usual_s = min(_COUPLING_SHARE[ectopy.origin] * cycle_s, _LONGEST_USUAL_COUPLING_S)
            return round(max(usual_s, min(qt_s + 0.02, 0.85 * cycle_s)), 3)
        if ectopy.coupling_ms >= 1000 * cycle_s:
            raise InputError(
                f"ectopy.coupling_ms is {ectopy.coupling_ms:g}, which is not premature: at "
                f"rhythm.heart_rate_bpm {self._rate_bpm:g} it must be under {1000 * cycle_s:.0f}."
            )
        return ectopy.coupling_ms / 1000

    def _premature(self, ectopy: Ectopy, time_s: float, place: int) -> None:
        rate_bpm = max(ectopy.run_rate_bpm, self._rate_bpm) if ectopy.run > 2 else None
        if ectopy.origin == "ventricular":
            label = "r" if ectopy.r_on_t and place == 0 else "V"
            self._beat(time_s, UNSET, self.focus(ectopy.focus), label, None, rate_bpm=rate_bpm)
        else:
            beat, atrial = self._beats.at(time_s), ectopy.origin == "atrial"
            atria: AtrialOrigin | None = "ectopic" if atrial else None
            self._beat(
                time_s, beat, beat.morphology, "A" if atrial else "J", atria, rate_bpm=rate_bpm
            )
        self.ventricular[-1].premature = True
