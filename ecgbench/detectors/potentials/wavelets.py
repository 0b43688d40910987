"""The Morlet transform, ψ(t) = exp(−t²/2 + iΩt)/√(2π) with Ω = 2π, and what is read from it."""

import numpy as np
from numpy.typing import NDArray
from scipy.fft import ifft, rfft
from scipy.signal import find_peaks

from ecgbench.core.arrays import Floats

OMEGA = 2 * np.pi
FREQUENCIES_HZ = np.geomspace(35, 250, 64)

_SPAN_S = 0.512  # with room for the widest wavelet on both sides of a tail
_STEPS = 256
STEP_MS = 1000 * _SPAN_S / _STEPS

# The scale at which a sine of each frequency has the most power (Torrence and Compo, 1998).
_SCALES_S = (OMEGA + np.sqrt(2 + OMEGA**2)) / (4 * np.pi * FREQUENCIES_HZ)
_LEAST_POWER_SHARE = 0.25
_MOST_FREQUENCIES = 3
_LONGEST_LAG_MS = 10.0

Complexes = NDArray[np.complex128]


def morlet(signal: Floats, fs: float) -> Complexes:
    """`(samples, leads)` of up to 0.4 s to `(leads, frequencies, times)`, in steps of `STEP_MS`.

    A long sine has about its amplitude as the modulus. Times before the start wrap to the end.
    """
    size = round(_SPAN_S * fs)
    spectrum = rfft(signal.T, size)[:, None, :_STEPS]
    angular = 2 * np.pi * np.arange(_STEPS) * fs / size
    windows = np.exp(-((_SCALES_S[:, None] * angular - OMEGA) ** 2) / 2)
    return np.asarray(ifft(spectrum * windows) * 2 * _STEPS / size)


def main_frequencies(coefficients: Complexes) -> tuple[float, ...]:
    """The peaks of the wavelet spectrum that reach half the highest amplitude, strongest first."""
    power = (np.abs(coefficients) ** 2).sum(axis=(0, 2)) * _SCALES_S
    peaks = find_peaks(power, height=_LEAST_POWER_SHARE * power.max())[0]
    peaks = peaks[np.argsort(-power[peaks])][:_MOST_FREQUENCIES]
    left, top, right = (power[peaks + step] for step in (-1, 0, 1))
    places = peaks + (right - left) / (2 * (2 * top - left - right))
    return tuple(np.interp(places, np.arange(len(power)), FREQUENCIES_HZ).tolist())


def correlation(first: Floats, second: Floats) -> float:
    """Pearson's, over all elements; NaN if one of the two is flat."""
    first, second = first - first.mean(), second - second.mean()
    size = np.sqrt(np.vdot(first, first) * np.vdot(second, second))
    return float(np.vdot(first, second) / size) if size > 1e-12 else np.nan


def cross_correlation(first: Floats, second: Floats) -> tuple[float, float]:
    """The highest correlation of two scalograms, and by how many ms the second then lags."""
    reach = round(_LONGEST_LAG_MS / STEP_MS)
    inner = first[:, reach:-reach]
    scores = [
        correlation(inner, second[:, at : at + inner.shape[1]]) for at in range(2 * reach + 1)
    ]
    best = int(np.argmax(scores))
    return scores[best], (best - reach) * STEP_MS if np.isfinite(scores[best]) else np.nan


class Coherence:
    """The correlation of pairs of transforms at each frequency, summed up pair by pair."""

    def __init__(self) -> None:
        self._sums = np.zeros((3, len(FREQUENCIES_HZ)), dtype=complex)

    def add(self, first: Complexes, second: Complexes) -> None:
        pairs = ((first, second), (first, first), (second, second))
        self._sums += [np.einsum("lft,lft->f", one, other.conj()) for one, other in pairs]

    def by_frequency(self) -> Floats:
        shared, first, second = np.abs(self._sums)
        size = np.sqrt(first * second)
        return np.asarray(np.divide(shared, size, out=np.full_like(size, np.nan), where=size > 0))
