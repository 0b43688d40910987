"""From the network's frames to a list of QRS complexes."""

import numpy as np
from scipy.signal import find_peaks
from scipy.special import expit

from ecgbench.core.arrays import Bools, Floats, Ints
from ecgbench.detectors.r_default.network import FRAME, WIDTH_UNIT_S
from ecgbench.detectors.r_default.windows import Singles

_LEAST_LOG_ODDS = -2.5
_REFRACTORY_FRAMES = 3
_DUE = 0.25  # these four are chances
_LIKELY = 0.45
_STEADY = 0.55
_SURE = 0.85
_COMPANY_S = 5.0
_CROWD = 7  # likely beats that are as good company as one sure beat
_RUN = 5  # and so are this many, if evenly spaced
_EVEN = 1.2  # the longest interval over the shortest
_LEAST_RHYTHM = 4  # beats
_RR_COUNT = 9
_DUE_RR = (0.7, 1.3)  # from the nearest beat, in usual intervals
_EARLY_RR = 0.5
_T_WAVE_S = 0.36
_CROWDED_S = 0.27
_RIVAL_S = 0.2
_WIDTHS_S = (0.01, 0.16)
_FAINT = (0.1, 0.2)  # of a QRS's steepest slope: that of a usual P wave, and of a tall one
_LAST_PQ_S, _UNSEEN_DISCOUNT = 0.3, 0.3
_STEEPEST_REACH_S = 0.07


def find_complexes(frames: Singles, slope: Singles, rate_hz: float) -> tuple[Floats, Floats]:
    """The onset and the end of each complex, in seconds. `rate_hz` is the rate of the slope."""
    frame_s = FRAME / rate_hz
    log_odds = np.pad(frames[:, 0], 1, constant_values=-np.inf)
    peaks = find_peaks(np.maximum(log_odds, _LEAST_LOG_ODDS), distance=_REFRACTORY_FRAMES)[0]
    # The network shares a beat among neighbouring frames, so its probability is their sum.
    around = peaks[:, None] + np.arange(-1, 2)
    shares = expit(log_odds[around].astype(np.float64))
    chances = shares.sum(axis=1)
    times_s = (around - 1) * frame_s
    widths_s = frames.take(around - 1, axis=0, mode="clip")[..., 1:] * WIDTH_UNIT_S
    centres_s, onsets_s, ends_s = (
        np.einsum("ij,ij->i", shares, values) / chances
        for values in (times_s, times_s - widths_s[..., 0], times_s + widths_s[..., 1])
    )
    kept = _believed(centres_s, chances)
    kept &= ~_faint(centres_s, chances, slope, rate_hz)
    onsets_s = centres_s - np.clip(centres_s - onsets_s, *_WIDTHS_S)
    ends_s = centres_s + np.clip(ends_s - centres_s, *_WIDTHS_S)
    return onsets_s[kept], ends_s[kept]


def _believed(times_s: Floats, chances: Floats) -> Bools:
    """A sure beat counts. A doubtful one needs company, and is weighed against the rhythm."""
    sure = chances >= _SURE
    close = np.diff(times_s) < _RIVAL_S
    beaten = np.zeros(len(times_s), dtype=bool)
    beaten[1:] = close & (chances[1:] <= chances[:-1])
    beaten[:-1] |= close & (chances[:-1] < chances[1:])
    likely = sure | ((chances >= _LIKELY) & ~beaten)
    doubtful = np.flatnonzero(~sure & ~beaten & (chances >= _DUE))
    if not len(doubtful):
        return sure
    at_s, beats_s = times_s[doubtful], times_s[likely]
    company = (_count_near(times_s[sure], at_s) > 0) | (_count_near(beats_s, at_s) >= _CROWD)
    if not company.all():
        company |= _count_near(_steady(at_s, chances[doubtful]), at_s) > 0
    sure[doubtful] = company & (chances[doubtful] >= _needed(beats_s, at_s))
    return sure


def _faint(times_s: Floats, chances: Floats, slope: Singles, rate_hz: float) -> Bools:
    """The doubtful waves far gentler than the sure beats around them, as a lone P wave is.

    A wide ectopic beat can be nearly as gentle, so the chance that is asked rises by degrees.
    """
    sure = chances >= _SURE
    faint, beats = np.zeros(len(times_s), dtype=bool), np.flatnonzero(sure)
    doubtful = np.flatnonzero(~sure & (_count_near(times_s[sure], times_s) > 0))
    following = np.searchsorted(beats, doubtful)
    nearest = np.clip(following, 2, max(2, len(beats) - 2)) + np.arange(-2, 2)[:, None]
    waves = np.vstack([doubtful, beats.take(nearest, mode="clip")])
    reach = round(_STEEPEST_REACH_S * rate_hz)
    around = np.rint(times_s[waves] * rate_hz).astype(int)[..., None] + np.arange(-reach, reach + 1)
    steepest = np.abs(slope.take(around, mode="clip")).max(axis=-1).astype(float)
    second_steepest = np.sort(steepest[1:], axis=0)[-2]
    shares = steepest[0] / np.maximum(second_steepest, np.finfo(slope.dtype).tiny)
    # Near the end the network cannot see the QRS that would show a wave to be its P.
    shares[times_s[doubtful] > len(slope) / rate_hz - _LAST_PQ_S] *= _UNSEEN_DISCOUNT
    faint[doubtful] = chances[doubtful] < np.interp(shares, _FAINT, (_SURE, _LIKELY), right=0)
    return faint


def _steady(times_s: Floats, chances: Floats) -> Floats:
    """The middle of each run of evenly spaced, likely beats, which noise does not give."""
    runs = np.arange(len(times_s) - _RUN + 1)[:, None] + np.arange(_RUN)
    rr_s = np.diff(times_s[runs], axis=1)
    even = rr_s.max(axis=1) < _EVEN * rr_s.min(axis=1)
    steady = even & (chances[runs].mean(axis=1) >= _STEADY)
    return np.asarray(times_s[runs[steady, _RUN // 2]])


def _count_near(beats_s: Floats, at_s: Floats) -> Ints:
    first, stop = (np.searchsorted(beats_s, at_s + lag_s) for lag_s in (-_COMPANY_S, _COMPANY_S))
    return np.asarray(stop - first)


def _needed(beats_s: Floats, at_s: Floats) -> Floats:
    """The chance asked of a beat: less where the rhythm has one due, more where P or T would be."""
    if len(beats_s) < _LEAST_RHYTHM:
        return np.full(len(at_s), _LIKELY)
    earlier, later = np.searchsorted(beats_s, at_s), np.searchsorted(beats_s, at_s, "right")
    bounded_s = np.concatenate([[-np.inf], beats_s, [np.inf]])
    since_s, until_s = at_s - bounded_s[earlier], bounded_s[later + 1] - at_s
    rr_s = np.diff(beats_s)
    first = np.clip(earlier - _RR_COUNT // 2, 0, max(0, len(rr_s) - _RR_COUNT))
    usual_s = np.median(rr_s[first[:, None] + np.arange(min(_RR_COUNT, len(rr_s)))], axis=1)
    gap = np.minimum(since_s, until_s) / usual_s
    due = (gap > _DUE_RR[0]) & (gap < _DUE_RR[1])
    early = since_s < np.minimum(_T_WAVE_S, _EARLY_RR * usual_s)
    early |= np.minimum(since_s, until_s) < np.minimum(_CROWDED_S, _DUE_RR[0] * usual_s)
    return np.select([early, due], [_SURE, _DUE], _LIKELY)
