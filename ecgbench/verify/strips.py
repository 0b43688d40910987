"""Pieces of signal around what went wrong, packed small enough to travel in a Result."""

import base64
import math
import zlib
from collections.abc import Iterator, Sequence

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.core.errors import InputError
from ecgbench.verify.result import MOST_CASES_IN_MEMORY, Case, Strip, worst_positions

STRIP_S = 5.0
CLOSE_UP_S = 1.2
MAX_STRIPS = 5000
"""In one Result. That is nearly seven hours of signal, and about 10 MB of JSON."""
TIME_DECIMALS = 4

_CONTEXT_S = 0.6  # kept between an event and the edge of its strip
_SQUARE_S = 0.2  # strips start on a line of ECG paper
_MAX_FS_HZ = 500
_FINEST_STEP_MV = 0.005
_MOST_STEPS = 30_000
_GAP = -32_768


def strip_starts(events_s: Floats, duration_s: float) -> Iterator[float]:
    """Where strips must start to show these ascending times. Neighbours share a strip."""
    first = 0
    while first < len(events_s):
        stop = int(np.searchsorted(events_s, events_s[first] + STRIP_S - 2 * _CONTEXT_S, "right"))
        centred = float(events_s[first] + events_s[stop - 1] - STRIP_S) / 2
        start = min(round(centred / _SQUARE_S), math.ceil((duration_s - STRIP_S) / _SQUARE_S))
        yield max(start, 0) * _SQUARE_S
        first = stop


def cut_strip(
    signal: Floats,
    fs: float,
    start_s: float,
    *,
    lead: str,
    reference_s: Floats,
    reference_labels: str,
    test_s: Floats,
    length_s: float = STRIP_S,
) -> Strip:
    """The strip of one lead that starts here, with both sides' marks on it."""
    first = round(start_s * fs)
    samples, rate = _thinned(signal[first : first + math.ceil(length_s * fs)], fs)
    finite = samples[np.isfinite(samples)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    step = max(_FINEST_STEP_MV, high / _MOST_STEPS - low / _MOST_STEPS)
    levels = np.where(np.isfinite(samples), np.round(samples / step - low / step), _GAP)
    differences = np.diff(levels.astype("<i2"), prepend=np.int16(0)).astype("<i2")
    span = (first / fs, first / fs + length_s)
    beats, marks = (slice(*np.searchsorted(times, span)) for times in (reference_s, test_s))
    return Strip(
        lead=lead,
        start_s=first / fs,
        fs=rate,
        offset_mv=low,
        step_mv=step,
        samples=base64.b64encode(zlib.compress(differences.tobytes())).decode("ascii"),
        reference_s=reference_s[beats].round(TIME_DECIMALS).tolist(),
        reference_labels=reference_labels[beats],
        test_s=test_s[marks].round(TIME_DECIMALS).tolist(),
    )


def strip_signal(strip: Strip) -> Floats:
    """The samples of a strip in mV, with NaN in gaps."""
    try:
        differences = np.frombuffer(zlib.decompress(base64.b64decode(strip.samples)), dtype="<i2")
    except (ValueError, zlib.error) as error:
        raise InputError(f"The strip at {strip.start_s:g} s is damaged: {error}.") from None
    levels = np.cumsum(differences, dtype=np.int16)
    return np.where(levels == _GAP, np.nan, strip.offset_mv + levels * strip.step_mv)


def share_strips(cases: Sequence[Case], most: int = MAX_STRIPS) -> Iterator[Case]:
    """The cases with no more than `most` strips in all. Those with the most lose their last.

    In a large run only the worst cases keep any.
    """
    left, share, worst = most, most, set(worst_positions(cases, MOST_CASES_IN_MEMORY))
    counts = sorted(len(cases[at].strips) for at in worst)
    for index, count in enumerate(counts):
        if count > (fair := left // (len(counts) - index)):
            share = max(fair, 1)
            break
        left -= count
    left = most
    for at, case in enumerate(cases):
        strips = case.strips[: min(share, left)] if at in worst else []
        left -= len(strips)
        yield case.model_copy(update={"strips": strips})


def _thinned(samples: Floats, fs: float) -> tuple[Floats, float]:
    """Fewer samples of a fast signal: each group's two extremes, so that no spike is lost."""
    if fs <= _MAX_FS_HZ or not samples.size:
        return samples, fs
    size = math.ceil(2 * fs / _MAX_FS_HZ)
    groups = np.pad(samples, (0, -len(samples) % size), mode="edge").reshape(-1, size)
    extremes = np.sort(np.stack([groups.argmin(axis=1), groups.argmax(axis=1)], axis=1), axis=1)
    return np.take_along_axis(groups, extremes, axis=1).ravel(), 2 * fs / size
