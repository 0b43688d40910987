"""Where in a QRS complex its mark goes: on the turning point farthest from the PQ level."""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import median_filter
from scipy.signal import fftconvolve

from ecgbench.core.arrays import Bools, Floats, Ints
from ecgbench.detectors.r_default.slope import KERNEL_REACH_S, low_pass_kernel
from ecgbench.detectors.r_default.spikes import LEAST_FS_HZ
from ecgbench.detectors.r_default.windows import windows

_BEFORE_ONSET_S = 0.005 * np.arange(9, -2, -1)
_ROUGH = 0.1  # of the deflection: noise that would move the mark more than smoothing does
_TURN_S = 0.002
_PACED_QRS_S = 0.11
_PULSE_REACH_S = 0.004
_PULSE_REACH_SAMPLES = 3
_PLAIN_PULSE_HZ = _PULSE_REACH_SAMPLES / _PULSE_REACH_S
_PULSE_FOOT = 0.3  # of its height, at that reach on both sides
_ST_S = np.array([0.016, 0.036])  # after the end of the QRS
_SHIFTED = 0.25  # of the deflection: an ST shift that could carry a late wave past R
_ST_ENTRY = (0.5, 0.72)  # the part of the QRS over which the ST level takes over from PQ
_TIE = 0.02  # these two are a difference of two sizes over their sum
_NEAR_TIE = 0.1
_NEIGHBOURS = 15
_WIDE = 1.3  # times the mean width
_MOST_SAMPLES_AT_ONCE = 2**18


def place_marks(signal: Floats, fs: float, onsets_s: Floats, ends_s: Floats) -> Ints:
    """One sample for each complex, in order."""
    if not len(onsets_s):
        return np.empty(0, dtype=np.int64)
    onsets, ends = (np.round(times * fs).astype(np.int64) for times in (onsets_s, ends_s))
    places, sizes = np.empty((len(onsets), 2), dtype=np.int64), np.empty((len(onsets), 2))
    for batch in _batches(ends - onsets + 1):
        places[batch], sizes[batch] = _extremes(signal, fs, onsets[batch], ends[batch])
    marks = np.where(_upward(places, sizes), places[:, 0], places[:, 1])
    # On the edge of a great ST shift, R is a shoulder and nothing turns.
    marks = np.where(sizes.any(axis=1), marks, (onsets + ends) // 2)
    marks = np.sort(np.clip(marks, 0, len(signal) - 1))
    return marks[np.diff(marks, prepend=-1) > 0]


def _batches(widths: Ints) -> Iterator[Ints]:
    """The complexes in groups of like width, since each is cut out as wide as its widest."""
    wide = widths > _WIDE * widths.mean()
    for group in (np.flatnonzero(~wide), np.flatnonzero(wide)):
        at_once = max(1, _MOST_SAMPLES_AT_ONCE // int(widths[group].max(initial=1)))
        yield from (group[first : first + at_once] for first in range(0, len(group), at_once))


def _extremes(signal: Floats, fs: float, onsets: Ints, ends: Ints) -> tuple[Ints, Floats]:
    """The place and size of each complex's highest peak and deepest trough, as two columns."""
    lags = np.round(_BEFORE_ONSET_S * fs).astype(np.int64)
    before = signal.take(onsets - lags[:, None], mode="clip")
    places, sizes = _deflections(signal, fs, onsets, ends, _pq_level(before))
    bends = np.abs(np.diff(before, 2, axis=0))
    rough = (bends[1:] + bends[:-1]).min(axis=0) > _ROUGH * sizes.max(axis=1)
    if rough.any():
        onsets, ends = onsets[rough], ends[rough]
        smooth, shifts = _smoothed(signal, fs, onsets - lags[0], ends + round(_ST_S[-1] * fs))
        level = _pq_level(smooth[onsets + shifts - lags[:, None]])
        found, sizes[rough] = _deflections(smooth, fs, onsets + shifts, ends + shifts, level)
        places[rough] = found - shifts[:, None]
    return places, sizes


def _deflections(
    signal: Floats, fs: float, onsets: Ints, ends: Ints, level: Floats
) -> tuple[Ints, Floats]:
    """The largest turning points, once a pacing pulse and an ST shift are set aside."""
    places, sizes = _largest(_turning_points(signal, fs, onsets, ends, level), onsets)
    tips = np.where(sizes[:, 0] > sizes[:, 1], places[:, 0], places[:, 1])
    heights = np.maximum(sizes[:, 0], sizes[:, 1])
    reach = max(_PULSE_REACH_SAMPLES, round(_PULSE_REACH_S * fs))
    leading = tips + reach < (onsets + ends) // 2
    # At a low rate a sharp R can pass for a pulse, so there it must also open a wide complex.
    paced = (fs >= _PLAIN_PULSE_HZ) | (leading & (ends - onsets > _PACED_QRS_S * fs))
    paced &= _is_pulse(signal, tips, reach, heights) & (fs >= LEAST_FS_HZ)
    early, late = signal.take(ends + np.round(_ST_S[:, None] * fs).astype(int), mode="clip") - level
    st_level = np.clip(0, np.minimum(early, late), np.maximum(early, late))  # the one nearer to 0
    again = paced | (np.abs(st_level) > _SHIFTED * heights)
    if again.any():
        onsets, ends = onsets[again], ends[again]
        points = _turning_points(signal, fs, onsets, ends, level[again])
        lags = np.arange(points.shape[1])
        past_tip = lags - (tips[again] - onsets)[:, None]
        points[paced[again, None] & (np.abs(past_tip) <= reach)] = 0
        progress = lags / np.maximum(ends - onsets, 1)[:, None]
        base = st_level[again, None] * np.interp(progress, _ST_ENTRY, (0, 1))
        points -= np.clip(base, np.minimum(points, 0), np.maximum(points, 0))
        places[again], sizes[again] = _largest(points, onsets)
    return places, sizes


def _pq_level(before: Floats) -> Floats:
    """The flattest spot of each column of samples, and of equally flat ones the last."""
    steps = np.abs(np.diff(before, axis=0))
    flattest = len(before) - 2 - (steps[1:] + steps[:-1])[::-1].argmin(axis=0)
    return np.asarray(before[flattest, np.arange(before.shape[1])])


def _turning_points(signal: Floats, fs: float, onsets: Ints, ends: Ints, level: Floats) -> Floats:
    """A row from each onset: the deflection where the QRS turns back to `level`, elsewhere 0."""
    turn, width = max(1, round(_TURN_S * fs)), int((ends - onsets).max()) + 1
    pieces = windows(signal, onsets - turn, width + 2 * turn)
    pieces -= level[:, None]
    # One flat run of samples is faster to compare than rows; the seams are then left out.
    flat = pieces.reshape(-1)
    before, here, after = flat[: -2 * turn], flat[turn:-turn], flat[2 * turn :]
    peak, trough = (here > before) & (here >= after), (here < before) & (here <= after)
    here *= (peak & (here > 0)) | (trough & (here < 0))
    return np.asarray(pieces[:, turn:-turn] * (np.arange(width) <= (ends - onsets)[:, None]))


def _largest(points: Floats, onsets: Ints) -> tuple[Ints, Floats]:
    places = np.stack([points.argmax(axis=1), points.argmin(axis=1)], axis=1)
    return onsets[:, None] + places, np.abs(points[np.arange(len(points))[:, None], places])


def _is_pulse(signal: Floats, tips: Ints, reach: int, heights: Floats) -> Bools:
    before, tip, after = signal.take(tips + np.array([[-reach], [0], [reach]]), mode="clip")
    drop = np.minimum(np.abs(tip - before), np.abs(tip - after))
    return np.asarray(drop > (1 - _PULSE_FOOT) * heights)


def _smoothed(signal: Floats, fs: float, starts: Ints, ends: Ints) -> tuple[Floats, Ints]:
    """These spans low-passed and laid end to end, and what to add to an index to find it there."""
    reach, width = round(KERNEL_REACH_S * fs), int((ends - starts).max()) + 1
    pieces = windows(signal, starts - reach, width + 2 * reach)
    kernel = low_pass_kernel(np.arange(-reach, reach + 1) / fs, fs)
    smooth = fftconvolve(pieces - pieces[:, :1], kernel[None], "valid", axes=1)
    return smooth.reshape(-1), width * np.arange(len(starts)) - starts


def _upward(places: Ints, sizes: Floats) -> Bools:
    """Whether the peak wins over the trough.

    Of two equal ones the first wins. A near tie follows its neighbours, lest RR jump by the
    distance between R and S.
    """
    up, down = sizes.T
    lead = (up - down) / np.maximum(up + down, np.finfo(float).tiny)
    lead += _TIE * np.sign(places[:, 1] - places[:, 0])
    if (np.abs(lead) >= _NEAR_TIE).all():
        return np.asarray(lead > 0)
    usual = median_filter(np.pad(lead, _NEIGHBOURS, "symmetric"), _NEIGHBOURS)
    usual = usual[_NEIGHBOURS:-_NEIGHBOURS]
    tied = (np.abs(lead) < _NEAR_TIE) & (np.abs(usual) < _NEAR_TIE)
    return np.asarray(np.where(tied, usual, lead) > 0)
