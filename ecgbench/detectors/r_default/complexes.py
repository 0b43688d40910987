"""From the network's frames to a list of QRS complexes."""

import numpy as np
from scipy.signal import find_peaks
from scipy.special import expit

from ecgbench.core.arrays import Bools, Floats
from ecgbench.detectors.r_default.network import FRAME, WIDTH_UNIT_S
from ecgbench.detectors.r_default.windows import Singles

_LEAST_LOG_ODDS = -2.5
_REFRACTORY_FRAMES = 3
_LIKELY = 0.45
_SURE = 0.85
_COMPANY_S = 5.0
_RIVAL_S = 0.2
_WIDTHS_S = (0.01, 0.16)


def find_complexes(frames: Singles, rate_hz: float) -> tuple[Floats, Floats]:
    """The onset and the end of each complex, in seconds. `rate_hz` is the rate of the slope."""
    frame_s = FRAME / rate_hz
    log_odds = np.pad(frames[:, 0], 1, constant_values=-np.inf)
    peaks = find_peaks(log_odds, height=_LEAST_LOG_ODDS, distance=_REFRACTORY_FRAMES)[0]
    # The network shares a beat among neighbouring frames, so its probability is their sum.
    around = peaks[:, None] + np.arange(-1, 2)
    shares = expit(log_odds[around].astype(np.float64))
    chances = shares.sum(axis=1)
    times_s = (around - 1) * frame_s
    widths_s = frames[np.clip(around - 1, 0, len(frames) - 1), 1:] * WIDTH_UNIT_S
    centres_s, onsets_s, ends_s = (
        (shares * values).sum(axis=1) / chances
        for values in (times_s, times_s - widths_s[..., 0], times_s + widths_s[..., 1])
    )
    kept = _believed(centres_s, chances)
    onsets_s = centres_s - np.clip(centres_s - onsets_s, *_WIDTHS_S)
    ends_s = centres_s + np.clip(ends_s - centres_s, *_WIDTHS_S)
    return onsets_s[kept], ends_s[kept]


def _believed(times_s: Floats, chances: Floats) -> Bools:
    """A doubtful beat counts only near a sure one, and not within a likelier one's QRS or ST."""
    sure = chances >= _SURE
    sure_s = times_s[sure]
    company = np.searchsorted(sure_s, times_s + _COMPANY_S) > np.searchsorted(
        sure_s, times_s - _COMPANY_S
    )
    close = np.diff(times_s) < _RIVAL_S
    beaten = np.zeros(len(times_s), dtype=bool)
    beaten[1:] = close & (chances[1:] <= chances[:-1])
    beaten[:-1] |= close & (chances[:-1] < chances[1:])
    return np.asarray(sure | ((chances >= _LIKELY) & company & ~beaten))
