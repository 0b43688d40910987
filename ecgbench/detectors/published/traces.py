"""One lead at a working rate, and its beats."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import resample_poly

from ecgbench.core.arrays import Bools, Floats, Ints
from ecgbench.detectors.butterworth import band_pass
from ecgbench.detectors.r_peaks import detect_r
from ecgbench.detectors.subject import Subject

WORKING_HZ = 500.0
USUAL_CYCLE_S = 1.0
LONGEST_CYCLE_S = 1.5

_NAMES_OF_II = ("II", "MLII")


@dataclass(frozen=True)
class Trace:
    """A lead at 500 to 1000 Hz, so that rules about neighbouring samples hold at any rate."""

    subject: Subject
    lead: str
    samples: Floats
    fs: float

    @classmethod
    def of(cls, subject: Subject, lead: str) -> Self:
        up = math.ceil(WORKING_HZ / subject.fs)
        down = max(1, math.floor(subject.fs / WORKING_HZ))
        samples = subject.lead(lead) - np.median(subject.lead(lead))
        if up != down:
            samples = resample_poly(samples, up, down, padtype="edge")
        return cls(subject, lead, samples, subject.fs * up / down)

    def filtered(self, band_hz: tuple[float, float]) -> Self:
        return replace(self, samples=band_pass(self.samples, self.fs, band_hz))

    def count(self, span_s: float) -> int:
        """The samples in a span."""
        return round(span_s * self.fs)

    def indices(self, times_s: Floats) -> Ints:
        return np.minimum(np.rint(times_s * self.fs), len(self.samples) - 1).astype(np.int64)

    def shows(self, first: ArrayLike, last: ArrayLike) -> Bools:
        """Whether each span of samples lies in the record and clear of gaps. NaN gives False."""
        return self.subject.shows(self.lead, np.divide(first, self.fs), np.divide(last, self.fs))


def lead_ii(subject: Subject) -> str | None:
    """Lead II, or the modified lead II of ambulatory records."""
    by_spelling = {lead.upper(): lead for lead in subject.leads}
    return next((by_spelling[name] for name in _NAMES_OF_II if name in by_spelling), None)


def beats_in(subject: Subject, lead: str, method: str) -> Floats:
    """The times of the beats that an R detector finds outside the lead's gaps."""
    times_s = detect_r(subject.lead(lead), subject.fs, method=method) / subject.fs
    return times_s[subject.shows(lead, times_s, times_s)]


def rr_ms(subject: Subject, lead: str, beats_s: Floats) -> Floats:
    """The interval before each beat; NaN across a gap, which may hide others."""
    before_s = np.append(np.nan, beats_s)[:-1]
    return np.where(subject.shows(lead, before_s, beats_s), (beats_s - before_s) * 1000, np.nan)


def cycles(trace: Trace, beats: Ints) -> tuple[Ints, Ints]:
    """The samples since the beat before and until the next. The outer beats mirror their one."""
    between = np.minimum(np.diff(beats), trace.count(LONGEST_CYCLE_S))
    if not len(between):
        usual = np.full_like(beats, trace.count(USUAL_CYCLE_S))
        return usual, usual
    return np.append(between[0], between), np.append(between, between[-1])


def to_rest(limb: Floats, flat: float) -> int | None:
    """How many samples from its peak a limb stops falling, past its steepest fall, if it does.

    A fall of `flat` times the steepest, or less, counts as none.
    """
    falls = limb[:-1] - limb[1:]
    if not len(falls) or falls.max() <= 0:
        return None
    steepest = int(falls.argmax())
    resting = np.flatnonzero(falls[steepest:] <= flat * falls[steepest])
    return steepest + int(resting[0]) if len(resting) else None
