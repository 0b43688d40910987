"""One lead through the paper's filter, and its spectrum."""

import math

import numpy as np
from scipy.signal import periodogram

from ecgbench.core.arrays import Floats, true_runs
from ecgbench.core.errors import InputError
from ecgbench.core.leads import reference_lead
from ecgbench.core.recording import Recording
from ecgbench.detectors.butterworth import band_pass
from ecgbench.detectors.intervalography.bands import Spectrum
from ecgbench.detectors.intervalography.figures import checked_number

BAND_HZ = (0.5, 25.0)

_LOWEST_CORNER_HZ = 0.01
_SEGMENT_S, _SHORTEST_SEGMENT_S = 8.0, 1.0
_MOST_SEGMENTS = 512


def filter_ecg(
    recording: Recording, *, lead: str | None = None, band_hz: tuple[float, float] = BAND_HZ
) -> Floats:
    """One lead through a Butterworth band-pass of order 2 a side, forwards and backwards.

    Nothing is delayed, and each corner is 6 dB down. Gaps stay NaN.
    """
    samples = samples_of(recording, lead)
    band_hz = checked_band(band_hz, recording.fs)
    known = np.isfinite(samples)
    if known.sum() < 2:
        return np.full(len(samples), np.nan)
    if not known.all():
        samples = np.interp(np.arange(len(samples)), np.flatnonzero(known), samples[known])
    filtered = band_pass(samples, recording.fs, band_hz)
    filtered[~known] = np.nan
    return filtered


def ecg_spectrum(recording: Recording, *, lead: str | None = None) -> Spectrum | None:
    """Welch's mean over segments of 8 s, spread over the record and clear of its gaps.

    Shorter segments are used where none fits. None if there is not 1 s of unbroken signal.
    """
    samples = samples_of(recording, lead)
    runs = true_runs(np.isfinite(samples))
    size = min(round(_SEGMENT_S * recording.fs), int(np.diff(runs).max(initial=0)))
    if size < max(2, math.floor(_SHORTEST_SEGMENT_S * recording.fs)):
        return None
    starts = np.concatenate([np.arange(first, stop - size + 1, size // 2) for first, stop in runs])
    starts = starts[:: math.ceil(len(starts) / _MOST_SEGMENTS)]
    segments = samples[starts[:, None] + np.arange(size)]
    frequencies_hz, densities = periodogram(segments, recording.fs, window="hann")
    return Spectrum(frequencies_hz, densities.mean(axis=0))


def samples_of(recording: Recording, lead: str | None) -> Floats:
    """Those of this lead; by default of II, else of the first."""
    if not isinstance(recording, Recording):
        raise InputError(
            f"A Recording is needed, not {type(recording).__name__}. Make one with "
            "ecgbench.read(path) or ecgbench.Recording(signal, fs, leads)."
        )
    return gapped(recording.lead(reference_lead(recording.leads) if lead is None else lead))


def gapped(samples: Floats) -> Floats:
    """With NaN for an infinite value, which `analyze` too takes for a gap."""
    infinite = np.isinf(samples)
    return np.where(infinite, np.nan, samples) if infinite.any() else samples


def checked_band(band_hz: tuple[float, float], fs: float) -> tuple[float, float]:
    try:
        low, high = band_hz
    except (TypeError, ValueError):
        raise InputError(
            f"The band is {band_hz!r}; give two corners in Hz, as (0.5, 25)."
        ) from None
    low = checked_number("The filter's lower corner", low, _LOWEST_CORNER_HZ, math.inf, "Hz")
    high = checked_number("The filter's upper corner", high, _LOWEST_CORNER_HZ, math.inf, "Hz")
    if not low < high < fs / 2:
        raise InputError(
            f"The band is {low:g} to {high:g} Hz; its upper corner must lie above the lower one "
            f"and below half the sampling rate, {fs / 2:g} Hz."
        )
    return low, high
