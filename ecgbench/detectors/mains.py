"""Removal of mains hum that cannot ring, because the QRS complexes play no part in its estimate."""

from collections.abc import Iterable

import numpy as np
from scipy.ndimage import convolve1d, maximum_filter1d

from ecgbench.core.arrays import Bools, Floats

MAINS_HZ = (50.0, 60.0)

_BLOCK_S = 0.1
_SMOOTHING = np.hanning(17)[1:-1]  # in blocks: follows a frequency that is 0.2 Hz off
_LEAST_QUIET_SAMPLES = 10
_HIGHEST_SHARE_OF_FS = 0.49

_HARMONICS = (1, 2, 3)
_FAINTEST_HUM_MV = 0.0002
_STEADY_LAG = len(_SMOOTHING)  # in blocks: fits this far apart share no samples
_LEAST_STEADINESS = 0.4
_TRACKING = np.hanning(33)[1:-1]  # in blocks
_SPIKE_TIMES_USUAL, _SPIKE_MV_PER_S, _SPIKE_REACH_S = 6.0, 20.0, 0.01


def without_mains(
    signal: Floats,
    fs: float,
    quiet: Bools,
    *,
    frequencies_hz: Iterable[float] = MAINS_HZ,
    least_mv: float = 0.0,
) -> Floats:
    """`signal`, as `(samples, leads)`, less the sines that fit its `quiet` samples each second.

    A hum whose median peak stays under `least_mv` in every lead is left in.
    """
    block = round(_BLOCK_S * fs)
    for hz in frequencies_hz:
        if hz < _HIGHEST_SHARE_OF_FS * fs and len(signal) > 2 * block:
            turns = np.exp(2j * np.pi * hz / fs * np.arange(len(signal)))
            phasors = _fitted(signal, turns, quiet, block)
            if np.median(np.abs(phasors), axis=0).max() > least_mv:
                signal = signal - _hum(phasors, turns, block)
    return signal


def without_hum(signal: Floats, fs: float, quiet: Bools) -> tuple[Floats, float | None]:
    """`without_mains` for work in microvolts; also which of 50 and 60 Hz it was, if either.

    It follows the frequency as it wanders, and takes off the second and third harmonics too.
    Only steady lines are taken off, since a fit to anything else would add a hum of its own.
    """
    block = round(_BLOCK_S * fs)
    usable = [hz for hz in MAINS_HZ if hz < _HIGHEST_SHARE_OF_FS * fs]
    if not usable or len(signal) <= 2 * _STEADY_LAG * block:
        return signal, None
    quiet = quiet & ~_near_spikes(signal, fs)
    lines = [
        (size, hz, harmonic, turns)
        for hz in usable
        for harmonic in _HARMONICS[:2]
        if harmonic * hz < _HIGHEST_SHARE_OF_FS * fs
        for turns in [np.exp(2j * np.pi * harmonic * hz / fs * np.arange(len(signal)))]
        if (size := _steady_size(_fitted(signal, turns, quiet, block)))
    ]
    if not lines:
        return signal, None
    _, hz, strongest, turns = max(lines, key=lambda line: line[0])
    phase = np.unwrap(np.angle(_tracked(signal, turns, quiet, block))) / strongest
    harmonics = [each for each in _HARMONICS if each * hz < _HIGHEST_SHARE_OF_FS * fs]
    # The strongest line goes first and last: through the holes in `quiet`, the lines leak.
    for harmonic in (strongest, *(each for each in harmonics if each != strongest), strongest):
        turns = np.exp(1j * harmonic * phase)
        if _steady_size(phasors := _fitted(signal, turns, quiet, block)):
            signal = signal - _hum(phasors, turns, block)
    return signal, hz


def _near_spikes(signal: Floats, fs: float) -> Bools:
    """Pacing pulses and steps, each of which would be fitted as a burst of hum."""
    steps = np.abs(np.diff(signal, axis=0, prepend=signal[:1])).sum(axis=1)
    spikes = steps > max(_SPIKE_TIMES_USUAL * float(np.median(steps)), _SPIKE_MV_PER_S / fs)
    return np.asarray(maximum_filter1d(spikes, 2 * round(_SPIKE_REACH_S * fs) + 1))


def _steady_size(phasors: np.ndarray) -> float:
    """The RMS peak of a line whose phase holds from one fit to the next; else 0."""
    products = (phasors[_STEADY_LAG:] * phasors[:-_STEADY_LAG].conj()).sum(axis=1)
    powers = (np.abs(phasors) ** 2).sum(axis=1)
    scales = np.sqrt(powers[_STEADY_LAG:] * powers[:-_STEADY_LAG])
    # Each second has one vote, so that a burst of noise does not hide the hum.
    steadiness = np.abs(np.mean(products / np.maximum(scales, 1e-30)))
    size = float(np.sqrt(np.median(powers)))
    return size if steadiness > _LEAST_STEADINESS and size > _FAINTEST_HUM_MV else 0.0


def _tracked(signal: Floats, turns: np.ndarray, quiet: Bools, block: int) -> np.ndarray:
    """`turns`, sped up and slowed down until the fitted phasors stand still."""
    for _ in range(2):
        phasors = _fitted(signal, turns, quiet, block)
        advances = (phasors[1:] * phasors[:-1].conj()).sum(axis=1)
        steps = np.angle(convolve1d(advances, _TRACKING, mode="reflect")) / block
        between = np.interp(np.arange(len(turns)), np.arange(1, len(phasors)) * block, steps)
        turns = turns * np.exp(1j * np.cumsum(between))
    return turns


def _hum(phasors: np.ndarray, turns: np.ndarray, block: int) -> Floats:
    middles, samples = (np.arange(len(phasors)) + 0.5) * block, np.arange(len(turns))
    return np.column_stack([(np.interp(samples, middles, lead) * turns).real for lead in phasors.T])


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
