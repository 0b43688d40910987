"""What the network sees of each lead: its level and slope, those of the beats around, the beats."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from ecgbench.core.arrays import Floats, Ints
from ecgbench.detectors.r_default.windows import Singles
from ecgbench.detectors.segment_default.resampling import RATE_HZ

CHANNELS = 5

_STRIDE = 8  # samples between the points of the baseline
_BASELINE_POINTS = 25
_BEAT = np.arange(-24, 76, 2)  # samples around a beat from which its size is taken
_SIZE_RANK = 5  # the size is exceeded for 40 ms, which is longer than a pacing pulse
_SIZE_BEATS = 7
_BEATLESS_GAIN = 3.0  # P waves without any QRS are shown at about their usual size
_LEAST_SIZE = 1e-5  # of the lead's range
_LEVEL_GAIN, _SLOPE_GAIN = 3.0, 25.0
_ECHOES = (-3, -2, -1, 1, 2, 3)
_LEAD_IN_SHARE, _LONGEST_LEAD_IN_S = 0.4, 0.45  # of the RR interval, that goes with the next beat
_MARK = np.arange(-8, 9)
_POLARITY_BEATS = 200
_POLARITY_S = np.linspace(-0.1, 0.1, 25)
_POLARITY_TILT = np.linspace(1.3, 0.7, 25)  # of two equal deflections the first decides


def polarities(signal: Floats, fs: float, beats_s: Floats) -> Floats:
    """The sign that turns each lead's QRS upward, so that a lead and its inverse look the same."""
    if not len(beats_s):
        beats_s = np.linspace(0, len(signal) / fs, _POLARITY_BEATS)
    some_s = beats_s[:: len(beats_s) // _POLARITY_BEATS + 1, None]
    at = np.round((some_s + _POLARITY_S) * fs).astype(np.int64)
    pieces = signal[np.clip(at, 0, len(signal) - 1)]
    pieces = pieces - (pieces[:, :1] + pieces[:, -1:]) / 2
    return np.where(_POLARITY_TILT @ pieces.sum(axis=0) < 0, -1.0, 1.0)


def levelled(signal: Singles, beats: Ints) -> tuple[Singles, Singles]:
    """Each lead's distance from its baseline and its slope, in units of the nearby beats' size.

    `signal` is `(samples, leads)` at RATE_HZ, with a range of about 1.
    """
    level = signal - _baseline(signal)
    gains = 1 / np.maximum(_sizes(level, beats), _LEAST_SIZE)
    slope = np.diff(signal, axis=0, prepend=signal[:1])
    return np.asarray(level * gains), np.asarray(slope * gains)


def features(level: Singles, slope: Singles, beats: Ints) -> Singles:
    """The network's input, as `(leads, samples, CHANNELS)`."""
    own = np.stack([np.arcsinh(_LEVEL_GAIN * level), np.arcsinh(_SLOPE_GAIN * slope)])
    marks = np.zeros(len(level), dtype=np.float32)
    marks[np.clip(beats[:, None] + _MARK, 0, len(level) - 1)] = 2 - np.abs(_MARK) / 4.5
    result = np.empty((level.shape[1], len(level), CHANNELS), dtype=np.float32)
    for channel, values in enumerate((*own, *_echo(own, beats))):
        result[..., channel] = values.T
    result[..., -1] = marks
    return result


def _baseline(signal: Singles) -> Singles:
    points = signal[::_STRIDE]
    points = np.concatenate([points[:1], points, points[-1:], points[-1:]])
    before, here, after = points[:-2], points[1:-1], points[2:]
    points = np.clip(here, np.minimum(before, after), np.maximum(before, after))  # median of three
    for _ in range(2):
        points = uniform_filter1d(points, _BASELINE_POINTS, axis=0)
    shares = np.arange(_STRIDE, dtype=np.float32)[:, None] / _STRIDE
    lines = points[:-1, None] + shares * np.diff(points, axis=0)[:, None]
    return np.asarray(lines.reshape(-1, signal.shape[1])[: len(signal)])


def _sizes(level: Singles, beats: Ints) -> Singles:
    if not len(beats):
        return np.asarray(_BEATLESS_GAIN * np.quantile(np.abs(level), 0.98, axis=0), np.float32)
    pieces = np.abs(level[np.clip(beats[:, None] + _BEAT, 0, len(level) - 1)])
    sizes = np.sort(pieces, axis=1)[:, -_SIZE_RANK]
    width = min(_SIZE_BEATS, len(beats))
    usual = np.sort(sliding_window_view(sizes, width, axis=0))[..., width // 2]
    places = np.interp(np.arange(len(level)), beats, np.arange(len(beats))) - width // 2
    places = np.clip(places, 0, len(usual) - 1)
    whole = places.astype(np.int64)
    steps = np.diff(usual, axis=0, append=usual[-1:])
    shares = (places - whole).astype(np.float32)[:, None]
    return np.asarray(usual.take(whole, axis=0) + shares * steps.take(whole, axis=0))


def _echo(values: Singles, beats: Ints) -> Singles:
    """At each sample, the mean of the neighbouring beats at the same distance from their marks.

    What is tied to the QRS stands out of the noise in it; free P waves and f waves cancel.
    """
    count, total = values.shape[1], np.zeros_like(values)
    if len(beats) < 2:
        return total
    lead_ins = np.minimum(_LEAD_IN_SHARE * np.diff(beats), _LONGEST_LEAD_IN_S * RATE_HZ)
    edges = np.concatenate([[0], beats[1:] - lead_ins.astype(np.int64), [count]])
    owners = np.repeat(np.arange(len(beats)), np.diff(edges))
    others = np.arange(len(beats)) + np.array(_ECHOES)[:, None]
    exists = (others >= 0) & (others < len(beats))
    others = others * exists
    sources = np.arange(count) + (beats[others] - beats).take(owners, axis=1)
    starts, stops = edges[others], edges[others + 1] * exists
    valid = (sources >= starts.take(owners, axis=1)) & (sources < stops.take(owners, axis=1))
    padded = np.concatenate([values, total[:, :1]], axis=1)
    for source in np.where(valid, sources, count):
        total += padded.take(source, axis=1)
    total /= np.maximum(valid.sum(axis=0), 1).astype(np.float32)[:, None]
    return total
