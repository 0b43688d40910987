"""A recording that can be read at any time and any rate, once or in a loop."""

import math
from typing import Annotated

import numpy as np
from scipy.special import i0

from ecgbench.core.arrays import Floats, Ints
from ecgbench.core.recording import Recording
from ecgbench.core.settings import Settings, within
from ecgbench.formats import read

_ZERO_CROSSINGS = 24
_KAISER_BETA = 9.0
_PASSBAND = 0.9  # of the new Nyquist rate, when the rate goes down
_KERNEL_POINTS = 1 << 15
_MOST_WEIGHTS_AT_ONCE = 1 << 18
_SEAM_S = 0.2


class RecordedFile(Settings):
    """A file for `ecgbench.read`, with the rate and unit that it may need to be told."""

    file: str
    file_fs: Annotated[float, within(1e-3, 1e9)] | None = None
    file_units: str | None = None

    def read(self) -> Recording:
        return read(self.file, fs=self.file_fs, units=self.file_units)


class Tape:
    """Windowed-sinc interpolation, which unlike a polyphase resampler takes any ratio of rates
    exactly and starts anywhere. At the recording's own rate the samples come back untouched.

    A loop's last 0.2 s are bent to meet its first sample, so that the seam is no step.
    """

    def __init__(self, samples: Floats, own_fs: float, fs: float, *, loop: bool) -> None:
        self._own_fs, self._same_rate, self._loop = own_fs, fs == own_fs, loop
        self._samples = _closed(samples, own_fs) if loop else samples
        self._cutoff = 1.0 if fs >= own_fs else _PASSBAND * fs / own_fs
        self._reach = math.ceil(_ZERO_CROSSINGS / self._cutoff)
        crossings = np.linspace(0, _ZERO_CROSSINGS, _KERNEL_POINTS + 1)
        window = i0(_KAISER_BETA * np.sqrt(1 - (crossings / _ZERO_CROSSINGS) ** 2))
        self._kernel = np.append(np.sinc(crossings) * window, [0.0, 0.0])

    def __call__(self, times: Floats) -> Floats:
        positions = times * self._own_fs
        if self._same_rate:
            return self._take(np.rint(positions))
        step = max(1, _MOST_WEIGHTS_AT_ONCE // (2 * self._reach))
        pieces = range(0, len(times), step)
        return np.concatenate([self._between(positions[at : at + step]) for at in pieces])

    def _take(self, positions: Floats | Ints) -> Floats:
        indices = positions.astype(np.int64)
        return np.take(self._samples, indices, axis=0, mode="wrap" if self._loop else "clip")

    def _between(self, positions: Floats) -> Floats:
        taps = np.floor(positions)[:, None] + np.arange(1 - self._reach, self._reach + 1)
        per_sample = self._cutoff * _KERNEL_POINTS / _ZERO_CROSSINGS
        places = np.minimum(np.abs(taps - positions[:, None]) * per_sample, _KERNEL_POINTS + 1)
        below = places.astype(np.int64)
        weights = self._kernel[below]
        weights += (places - below) * (self._kernel[below + 1] - weights)
        weights /= weights.sum(axis=1, keepdims=True)
        nearby = np.moveaxis(self._take(taps), 2, 0)
        return np.column_stack([(lead * weights).sum(axis=1) for lead in nearby])


def _closed(samples: Floats, fs: float) -> Floats:
    length = min(round(_SEAM_S * fs), len(samples) // 2)
    if length < 2:
        return samples
    # Only what is more than an ordinary step from one sample to the next counts as a mismatch.
    step = np.nan_to_num(samples[0] - samples[-1])
    ordinary = np.nan_to_num(np.abs(np.diff(samples[-length:], axis=0)).max(axis=0))
    mismatch = np.where(np.abs(step) > 2 * ordinary, step, 0.0)
    closed = samples.copy()
    closed[-length:] += (0.5 - 0.5 * np.cos(np.linspace(0, np.pi, length)))[:, None] * mismatch
    return closed
