"""The sampling rate that a column of times shows."""

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.core.errors import InputError
from ecgbench.formats.protocol import Request

_MOST_WANDER_SAMPLES = 0.5  # a missing row makes a whole sample
_MOST_STEP_RATIO = 1.75  # rounding makes steps of 2 and 3 units; a missing row, 1 and 2
_SLACK = 1.05
_FLOAT_DIGITS = 17


def rate_from_times(times_s: Floats, request: Request) -> float:
    """The roundest rate that fits evenly spaced times as closely as their rounding allows."""
    if not np.isfinite(times_s).all():
        row = int(np.argmin(np.isfinite(times_s))) + 1
        raise InputError(f"{request.path}: data row {row} has no time.")
    if len(times_s) < 2:
        return request.rate(None)
    steps_s = np.diff(times_s)
    if not 0 < steps_s.max() < _MOST_STEP_RATIO * steps_s.min():
        raise _uneven(request, times_s)
    fitted = float((len(times_s) - 1) / (times_s[-1] - times_s[0]))
    wander_s = _wander_s(times_s, fitted)
    if not wander_s * fitted <= _MOST_WANDER_SAMPLES:
        raise _uneven(request, times_s)
    allowed_s = _SLACK * wander_s + 4 * np.spacing(np.abs(times_s).max())
    if request.fs is not None and _wander_s(times_s, request.fs) <= allowed_s:
        return request.fs
    rounded = (float(f"{fitted:.{digits}g}") for digits in range(1, _FLOAT_DIGITS + 1))
    return request.rate(next(fs for fs in rounded if _wander_s(times_s, fs) <= allowed_s))


def _wander_s(times_s: Floats, fs: float) -> float:
    return float(np.ptp(times_s - times_s[0] - np.arange(len(times_s)) / fs))


def _uneven(request: Request, times_s: Floats) -> InputError:
    steps_s = np.diff(times_s)
    usual_s = np.median(steps_s)
    worst = int(np.argmax(np.abs(steps_s - usual_s)))
    return InputError(
        f"{request.path}: the times must rise in even steps, but go from {times_s[worst]:.10g} to "
        f"{times_s[worst + 1]:.10g} s in data row {worst + 2}, where the usual step is "
        f"{usual_s:.6g} s. If no row is missing, delete the time column and give --fs."
    )
