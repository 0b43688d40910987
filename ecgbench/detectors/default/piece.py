"""A stretch of a recording that can be read at any time, as a value or as a mean."""

import math

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.detectors.mains import without_mains
from ecgbench.detectors.subject import Subject

_MARGIN_S = 1.0
_BEFORE_QRS_S, _AFTER_QRS_S = 0.04, 0.02
_FAINTEST_HUM_MV = 0.008


class Piece:
    """The samples around these QRS complexes, without mains hum. Reads add an axis of leads."""

    def __init__(self, subject: Subject, onsets_s: Floats, ends_s: Floats) -> None:
        self.fs = subject.fs
        self._first = max(0, math.floor((onsets_s[0] - _MARGIN_S) * self.fs))
        samples = subject.signal[self._first : math.ceil((ends_s[-1] + _MARGIN_S) * self.fs)]
        times_s = (self._first + np.arange(len(samples))) / self.fs
        begun = np.searchsorted(np.sort(onsets_s) - _BEFORE_QRS_S, times_s)
        quiet = begun == np.searchsorted(np.sort(ends_s) + _AFTER_QRS_S, times_s)
        self.samples = without_mains(samples, self.fs, quiet, least_mv=_FAINTEST_HUM_MV)
        self._areas = np.cumsum(self.samples, axis=0) - self.samples / 2

    def at(self, times_s: Floats) -> Floats:
        return self._between(self.samples, times_s)

    def mean(self, starts_s: Floats, length_s: float) -> Floats:
        areas = self._between(self._areas, starts_s + length_s) - self._between(
            self._areas, starts_s
        )
        spans = self._places(starts_s + length_s) - self._places(starts_s)
        return np.asarray(areas / np.maximum(spans, 1e-9)[..., None])

    def windows(self, starts_s: Floats, length_s: float) -> tuple[Floats, Floats]:
        """The samples from each start on, as `(starts, samples, leads)`, and their times."""
        firsts = np.ceil(starts_s * self.fs - 1e-6).astype(np.int64)
        at = firsts[:, None] + np.arange(math.ceil(length_s * self.fs) + 1)
        return self.samples.take(at - self._first, axis=0, mode="clip"), at / self.fs

    def _places(self, times_s: Floats) -> Floats:
        return np.clip(times_s * self.fs - self._first, 0, len(self.samples) - 1)

    def _between(self, values: Floats, times_s: Floats) -> Floats:
        places = self._places(times_s)
        below = np.minimum(np.nan_to_num(places).astype(np.int64), len(values) - 2)
        share = (places - below)[..., None]
        return np.asarray(values[below] * (1 - share) + values[below + 1] * share)
