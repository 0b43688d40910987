"""What the network sees: the signal's slope below 37 Hz, at about 100 Hz, on a local scale."""

from functools import lru_cache

import numpy as np
from scipy.ndimage import maximum_filter1d, rank_filter
from scipy.special import i0

from ecgbench.core.arrays import Floats
from ecgbench.detectors.r_default.windows import Singles, product, rows

RATE_HZ = 100.0

_CUTOFF_HZ = 37.0  # with the next two: flat to 27 Hz, and 50 dB down from 47 Hz
KERNEL_REACH_S = 0.08
_KAISER_BETA = 5.0
_PHASES = 16  # output samples made from each whole number of input samples
_MAINS_HZ = (50.0, 60.0)
_MAINS_FIT_S = 0.4

_BLOCK = 32  # samples: the scale is set about three times a second
_PEAK_BLOCKS = 7  # 2.2 s, which holds a beat at any ordinary rate
_NEAR_BLOCKS = 25
_FAR_BLOCKS = 181
_FAR_SHARE = 0.25
_PEAK_SHARE = 1 / 16
_SILENCE = 1e-30


def samples_per_step(fs: float) -> float:
    """How many samples of the signal lie between two samples of its slope."""
    return round(_PHASES * fs / RATE_HZ) / _PHASES


def differences(signal: Floats) -> Singles:
    """The steps between samples, in a unit that single precision can hold."""
    steps = np.diff(signal)
    largest = max(steps.max(), -steps.min())
    return np.multiply(steps, 1 / largest if largest else 0.0, dtype=float).astype(np.float32)


def band_slope(steps: Singles, fs: float) -> Singles:
    """Low-pass and resample the steps between samples. The unit stays one step a sample."""
    kernel, hop, reach = _resampler(fs)
    n_rows = -(-len(steps) // hop)
    fit = round(_MAINS_FIT_S * fs)
    before = _mains_beyond(steps[:fit][::-1], fs, reach)[::-1]
    after = _mains_beyond(steps[-fit:], fs, reach + hop + 1)
    padded = np.concatenate([before, steps, after], dtype=np.float32)
    slope = product(rows(padded, len(kernel), hop)[:n_rows], kernel)
    return slope.reshape(-1)[: len(steps) * _PHASES // hop + 1]


def low_pass_kernel(lag_s: Floats, fs: float) -> Floats:
    """The weights of the samples at these lags. Each column sums to 1."""
    inside = np.maximum(1 - (lag_s / KERNEL_REACH_S) ** 2, 0)
    taper = i0(_KAISER_BETA * np.sqrt(inside)) - 1
    kernel = taper * np.sinc(2 * min(_CUTOFF_HZ, 0.4 * fs) * lag_s)
    return np.asarray(kernel / kernel.sum(axis=0))


def levelled(slope: Singles) -> Singles:
    """Scale the slope so that nearby QRS complexes reach about 1, and compress what is larger."""
    blocks = np.pad(slope, (0, -len(slope) % _BLOCK)).reshape(-1, _BLOCK)
    tops = np.maximum.reduceat(np.abs(slope), np.arange(0, len(slope), _BLOCK))
    peaks = maximum_filter1d(tops, _PEAK_BLOCKS)
    # The median ignores an artefact. The two floors keep a pause's P waves small, and a lone
    # beat within range.
    scale = np.maximum(_quantile(peaks, _NEAR_BLOCKS, 0.5), _PEAK_SHARE * peaks)
    scale = np.maximum(scale, _FAR_SHARE * _quantile(peaks, _FAR_BLOCKS, 0.75))
    scaled = (blocks / np.maximum(scale, _SILENCE)[:, None]).reshape(-1)[: len(slope)]
    return np.asarray(scaled / np.sqrt(1 + np.abs(scaled)), dtype=np.float32)


def _quantile(values: Singles, width: int, share: float) -> Singles:
    padded = np.pad(values, width // 2, "symmetric")
    return np.asarray(rank_filter(padded, int(share * width), width)[width // 2 : -(width // 2)])


@lru_cache(maxsize=16)
def _resampler(fs: float) -> tuple[Singles, int, int]:
    hop = round(_PHASES * samples_per_step(fs))
    reach = round(KERNEL_REACH_S * fs)
    inputs = np.arange(-reach, hop + reach) + 0.5  # a step lies between its two samples
    lag_s = (inputs[:, None] - np.arange(_PHASES) * hop / _PHASES) / fs
    return low_pass_kernel(lag_s, fs).astype(np.float32), hop, reach


def _mains_beyond(steps: Singles, fs: float, count: int) -> Floats:
    """Continue the mains hum past the end, where its stopping would look like a beat."""
    angles = 2 * np.pi / fs * np.outer(np.arange(len(steps) + count), _MAINS_HZ)
    waves = np.hstack([np.cos(angles), np.sin(angles)])
    taper = np.hanning(len(steps) + 2)[1:-1]
    fit = np.linalg.lstsq(waves[: len(steps)] * taper[:, None], steps * taper, rcond=0.05)[0]
    return np.asarray(waves[len(steps) :] @ fit)
