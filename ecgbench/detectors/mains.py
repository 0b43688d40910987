"""Removal of mains hum that cannot ring, because the QRS complexes play no part in its estimate."""

from collections.abc import Iterable

import numpy as np
from scipy.ndimage import convolve1d

from ecgbench.core.arrays import Bools, Floats

MAINS_HZ = (50.0, 60.0)

_BLOCK_S = 0.1
_SMOOTHING = np.hanning(17)[1:-1]  # in blocks: follows a frequency that is 0.2 Hz off
_LEAST_QUIET_SAMPLES = 10
_HIGHEST_SHARE_OF_FS = 0.49


def without_mains(
    signal: Floats,
    fs: float,
    quiet: Bools,
    *,
    frequencies_hz: Iterable[float] = MAINS_HZ,
    least_mv: float = 0.0,
) -> Floats:
    """`signal`, as `(samples, leads)`, less the sines that fit its `quiet` samples second by second.

    A hum whose median peak stays under `least_mv` in every lead is left in.
    """
    block = round(_BLOCK_S * fs)
    for hz in frequencies_hz:
        if hz < _HIGHEST_SHARE_OF_FS * fs and len(signal) > 2 * block:
            turns = np.exp(2j * np.pi * hz / fs * np.arange(len(signal)))
            phasors = _fitted(signal, turns, quiet, block)
            if np.median(np.abs(phasors), axis=0).max() > least_mv:
                middles, samples = (np.arange(len(phasors)) + 0.5) * block, np.arange(len(signal))
                hums = [(np.interp(samples, middles, lead) * turns).real for lead in phasors.T]
                signal = signal - np.column_stack(hums)
    return signal


def _fitted(signal: Floats, turns: np.ndarray, quiet: Bools, block: int) -> np.ndarray:
    """For each block and lead, the p for which Re(p × turns) fits best. Steps carry no baseline."""
    count = (len(signal) - 1) // block
    kept = (quiet[1:] & quiet[:-1])[: count * block].reshape(count, 1, block)
    steps = np.diff(signal[: count * block + 1], axis=0).reshape(count, block, -1)
    basis = np.diff(turns[: count * block + 1]).reshape(count, 1, block) * kept

    def smoothed(sums: np.ndarray) -> np.ndarray:
        return np.asarray(convolve1d(sums, _SMOOTHING, axis=0, mode="constant"))

    product = smoothed((basis.real @ steps - 1j * (basis.imag @ steps))[:, 0])
    power, skew = smoothed((np.abs(basis) ** 2).sum(axis=2)), smoothed((basis**2).sum(axis=2))
    determinant = power**2 - np.abs(skew) ** 2
    known = smoothed(kept.sum(axis=2, dtype=float)) >= _LEAST_QUIET_SAMPLES
    solved = 2 * (power * product - (skew * product).conj())
    return np.asarray(np.divide(solved, determinant, out=np.zeros_like(solved), where=known))
