"""What the samples say of each beat, read one section of the record at a time."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ecgbench.core.arrays import Bools, Floats, Ints
from ecgbench.detectors.default.amplitudes import LEVEL_S, ST_AT_S, Readings, read_beats
from ecgbench.detectors.default.deflections import Complex
from ecgbench.detectors.default.families import median_qrs, sort_by_shape
from ecgbench.detectors.default.noise import in_bursts, roughness
from ecgbench.detectors.default.piece import Piece
from ecgbench.detectors.default.pulses import ventricular_pulses
from ecgbench.detectors.default.runs import shifted
from ecgbench.detectors.segmentation import Segmentation
from ecgbench.detectors.subject import Subject

SECTION_S = 60.0

_HALF_QRS_S = 0.045  # stands in for a boundary that is not known
_COMMON = 0.15
_MOST_MEDIANS = 3
_PACED_SHARE = 0.5
_LEAST_CHANCE_IF_PACED = 0.05
_NARROWEST_PACED_S = 0.1


class Family(NamedTuple):
    """The beats of one shape in one section. Only the larger families have `leads`."""

    rows: Ints
    shape: Floats
    leads: dict[str, Complex]


class Section(NamedTuple):
    start_s: float
    rows: slice
    families: list[Family]


@dataclass(frozen=True)
class Survey:
    """One row a beat. `onsets_s` and `ends_s` are never NaN; `whole` says where both were found.

    `rr_s` is between the centres of two complexes, and NaN across a gap in every lead.
    """

    onsets_s: Floats
    ends_s: Floats
    whole: Bools
    rr_s: Floats
    paced: Bools
    noisy: Bools
    readings: Readings
    sections: list[Section]

    @cached_property
    def typical(self) -> Bools:
        """The beats of each section's common shapes. Artefacts are seldom alike."""
        typical = np.zeros(len(self.whole), dtype=bool)
        for section in self.sections:
            for family in section.families:
                typical[family.rows] = len(family.rows) >= _COMMON * len(typical[section.rows])
        return typical

    @cached_property
    def qrs_ms(self) -> Floats:
        return np.where(self.whole, 1000 * (self.ends_s - self.onsets_s), np.nan)


def survey(subject: Subject, marks: Segmentation) -> Survey:
    """There must be at least one beat."""
    beats_s = marks.beats_s
    whole = np.isfinite(marks.qrs.on_s + marks.qrs.off_s)
    onsets_s = np.where(np.isnan(marks.qrs.on_s), beats_s - _HALF_QRS_S, marks.qrs.on_s)
    ends_s = np.where(np.isnan(marks.qrs.off_s), beats_s + _HALF_QRS_S, marks.qrs.off_s)
    count = max(1, math.floor(subject.last_s / SECTION_S))
    starts_s = np.arange(count) * SECTION_S
    edges = [*np.searchsorted(beats_s, starts_s).tolist(), len(beats_s)]
    parts = [
        _section(subject, marks, (onsets_s, ends_s, whole), start_s, slice(first, stop))
        for start_s, (first, stop) in zip(starts_s.tolist(), pairwise(edges), strict=True)
        if first < stop
    ]
    sections, readings, centres_s, paced, rough = zip(*parts, strict=True)
    rr_s = np.diff(np.concatenate(centres_s), prepend=np.nan)
    seen = [subject.shows(lead, shifted(beats_s, 1), beats_s) for lead in subject.leads]
    return Survey(
        onsets_s,
        ends_s,
        whole,
        np.where(np.any(seen, axis=0), rr_s, np.nan),
        np.concatenate(paced),
        in_bursts(np.concatenate(rough)),
        Readings(*map(np.concatenate, zip(*readings, strict=True))),
        list(sections),
    )


def _section(
    subject: Subject,
    marks: Segmentation,
    bounds: tuple[Floats, Floats, Bools],
    start_s: float,
    rows: slice,
) -> tuple[Section, Readings, Floats, Bools, Floats]:
    onsets_s, ends_s, whole = bounds[0][rows], bounds[1][rows], bounds[2][rows]
    piece = Piece(subject, onsets_s, ends_s)
    numbers, centres_s, shapes = sorting = sort_by_shape(piece, onsets_s, ends_s)
    pulses_s = ventricular_pulses(piece, onsets_s)
    pulses_s[ends_s - np.fmin(onsets_s, pulses_s) < _NARROWEST_PACED_S] = np.nan
    pulses_s[marks.ventricular[rows] < _LEAST_CHANCE_IF_PACED] = np.nan
    peaks_s = (marks.qrs.lead_peak_s[rows], marks.t.lead_peak_s[rows])
    readings = read_beats(piece, (onsets_s, ends_s), pulses_s, peaks_s, sorting)

    def shown(until_s: Floats) -> Bools:
        from_s = np.where(whole, readings.pq_s - LEVEL_S / 2, np.nan)
        return np.column_stack([subject.shows(lead, from_s, until_s) for lead in subject.leads])

    has_qrs, has_st = shown(ends_s), shown(ends_s + ST_AT_S + LEVEL_S / 2)
    families, paced = [], np.zeros(len(numbers), dtype=bool)
    for number in range(numbers.max() + 1):
        own, leads = np.flatnonzero(numbers == number), {}
        # A pulse that falls between samples may not show, and noise may pass for a lone one.
        paced[own] = np.isfinite(pulses_s[own]).mean() >= _PACED_SHARE
        if number < _MOST_MEDIANS and len(used := own[whole[own]]):
            bounds_s = (onsets_s[used], ends_s[used])
            qrs = median_qrs(piece, centres_s[used], *bounds_s, readings.pq[used], has_qrs[used])
            pairs = zip(subject.leads, qrs.T, strict=True)
            leads = {lead: Complex.of(lead, x) for lead, x in pairs if np.isfinite(x).all()}
        families.append(Family(own + rows.start, shapes[number], leads))
    for name in ("pq", "r_s", "r", "peak", "t", "j", "st_20", "st"):
        getattr(readings, name)[~(has_st if name in ("j", "st_20", "st") else has_qrs)] = np.nan
    return Section(start_s, rows, families), readings, centres_s, paced, roughness(piece, ends_s)
