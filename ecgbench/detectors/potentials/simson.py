"""Simson's filter, marks and criteria (Circulation 64, 1981; the task force of 1991).

Departures:

- The threshold for the marks is never under 1.5 µV, so that less noise makes no longer QRS.
- Activity counts as QRS only while it follows on without a long pause.
- A faint QRS meets both voltage criteria by itself, so without a tail it gets no verdict.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, sosfilt

from ecgbench.core.arrays import Floats
from ecgbench.detectors.potentials.result import Measures

BAND_HZ = (40.0, 250.0)
WIDE_BAND_HZ = (25.0, 250.0)
FQRS_LIMIT_MS, LAS40_LIMIT_MS, RMS40_LIMIT_UV = 114.0, 38.0, 20.0
LOW_AMPLITUDE_UV = 40.0
TERMINAL_MS = 40.0
FAINT_PEAK_UV = 60.0
SHORTEST_TAIL_MS = 15.0
STRETCH_MS = 5.0

_POLES = 4
_RUN_IN_MS = 10.0
_LOWEST_THRESHOLD_UV = 1.5  # mean + 3 SD of the task force's 0.7 µV of noise
_PAUSE_BEFORE_MS, _PAUSE_AFTER_MS = 3.0, 15.0
_EARLIEST_ONSET_MS, _LONGEST_TAIL_MS = -20.0, 170.0


@dataclass(frozen=True)
class Frame:
    """The samples of a beat's window. The ordinary QRS runs from 0 to `qrs_ms`."""

    fs: float
    times_ms: Floats
    qrs_ms: float

    def count(self, span_ms: float) -> int:
        return round(span_ms * self.fs / 1000)

    def index(self, time_ms: float) -> int:
        return min(max(self.count(time_ms - self.times_ms[0]), 0), len(self.times_ms))


def simson_filter(beats: Floats, frame: Frame, band_hz: tuple[float, float] = BAND_HZ) -> Floats:
    """Filter `(beats, samples, leads)` from each end to mid-QRS, so that ringing stays inside."""
    high, low = (
        butter(_POLES, hz, kind, fs=frame.fs, output="sos")
        for hz, kind in zip(band_hz, ("highpass", "lowpass"), strict=True)
    )
    run_in = frame.count(_RUN_IN_MS)

    def inwards(part: Floats) -> Floats:
        # The filter passes no straight line; taking off the first one spares it a start-up step.
        line = np.vander(np.arange(part.shape[1]), 2)
        start = line @ (np.linalg.pinv(line[:run_in]) @ part[:, :run_in])
        return np.asarray(sosfilt(np.vstack([high, low]), part - start, axis=1))

    middle = frame.index(frame.qrs_ms / 2)
    backwards = inwards(beats[:, middle:][:, ::-1])[:, ::-1]
    return np.concatenate([inwards(beats[:, :middle]), backwards], axis=1)


def running_mean(values: Floats, count: int) -> Floats:
    """Centred, so over an odd number of samples."""
    return np.asarray(uniform_filter1d(values, count | 1, mode="nearest"))


def measure(magnitude_uv: Floats, threshold_uv: Floats | float, frame: Frame) -> Measures | None:
    """The figures of one vector magnitude; None if its QRS has no start or no end in the noise."""
    level_uv = running_mean(magnitude_uv, frame.count(STRETCH_MS))
    active_ms = frame.times_ms[level_uv > np.maximum(threshold_uv, _LOWEST_THRESHOLD_UV)]
    active_ms = active_ms[active_ms >= _EARLIEST_ONSET_MS]
    within_ms = active_ms[(active_ms >= 0) & (active_ms <= frame.qrs_ms)]
    if not len(within_ms):
        return None
    onset_ms = -_last_linked(-active_ms[::-1], -within_ms[0], _PAUSE_BEFORE_MS)
    # The pause is counted from the ordinary end: a faint end of the QRS may lie under the noise.
    end_ms = _last_linked(active_ms, frame.qrs_ms, _PAUSE_AFTER_MS)
    end_ms = end_ms if end_ms > frame.qrs_ms else float(within_ms[-1])
    latest_ms = min(frame.qrs_ms + _LONGEST_TAIL_MS, frame.times_ms[-1] - 2 * _PAUSE_AFTER_MS)
    if end_ms > latest_ms or end_ms - onset_ms < TERMINAL_MS:
        return None
    qrs_uv = magnitude_uv[frame.index(onset_ms) : frame.index(end_ms) + 1]
    fqrs_ms = end_ms - onset_ms
    loud = np.flatnonzero(qrs_uv[::-1] >= LOW_AMPLITUDE_UV)
    las40_ms = float(loud[0] * 1000 / frame.fs) if len(loud) else fqrs_ms
    rms40_uv = float(np.sqrt(np.mean(qrs_uv[-frame.count(TERMINAL_MS) :] ** 2)))
    # Judged as printed, so that no report shows "38 ms" beside "under 38 ms".
    criteria = (
        round(fqrs_ms) >= FQRS_LIMIT_MS,
        round(las40_ms) >= LAS40_LIMIT_MS,
        round(rms40_uv, 1) < RMS40_LIMIT_UV,
    )
    figures = (fqrs_ms, las40_ms, rms40_uv, float(qrs_uv.max()), end_ms - frame.qrs_ms)
    return Measures(onset_ms, end_ms, *figures, criteria, two_of_three=sum(criteria) >= 2)


def judge(measures: Measures) -> bool | None:
    """Two of three, unless the QRS is faint throughout and nothing follows it.

    Such a QRS meets the voltage criteria by itself, so nobody can tell.
    """
    own_end = measures.peak_uv < FAINT_PEAK_UV and measures.tail_ms < SHORTEST_TAIL_MS
    return None if measures.two_of_three and own_end else measures.two_of_three


def _last_linked(active_ms: Floats, from_ms: float, pause_ms: float) -> float:
    """The last active time that can be reached from `from_ms` without a longer pause."""
    chain_ms = np.append(from_ms, active_ms[active_ms > from_ms])
    return float(chain_ms[np.argmax(np.diff(chain_ms, append=np.inf) > pause_ms)])
