"""The fine structure of each beat's tail, after Teptin, Latfullin, Mamedova and Kim.

Departures: the paper reads single leads and does not say where its stretch begins. Here the laws
are fitted to the last 40 ms of the filtered QRS, over X, Y and Z together. The scalogram is that
of what outlasts the ordinary QRS, or of those 40 ms where nothing does.
"""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.fft import rfft, rfftfreq

from ecgbench.core.arrays import Floats
from ecgbench.detectors.mains import MAINS_HZ
from ecgbench.detectors.potentials import simson, wavelets
from ecgbench.detectors.potentials.ensemble import Ensemble
from ecgbench.detectors.potentials.fits import fit_laws
from ecgbench.detectors.potentials.result import (
    Averaged,
    Beat,
    BeatByBeat,
    Likeness,
    Measures,
    Scalogram,
)

AMPLITUDE_COUNT_UV, SPECTRUM_COUNT_UV = 1.0, 0.1

_LEAD_PAIRS = {"XY": (0, 1), "XZ": (0, 2), "YZ": (1, 2)}
_LEAD_IN_MS = 60.0  # a scalogram starts so long before the earliest end of a QRS
_SHOWN_AFTER_MS, _SHOWN_PAST_TAIL_MS = 100.0, 30.0
_SPECTRUM_PADDING = 4
_ALIKE_RATIO = 1.15  # of two frequencies
_NOTCH_WITHIN_HZ = 3.0
_NOTCH_CYCLE_MS = 20.0
_NOTCH_CARRY = 0.3  # ringing keeps more of its amplitude from one cycle to the next
_NOTCH_FADING = 1.5  # or, if it is brief, the first half of it is so much stronger than the second


class _Tail(NamedTuple):
    """`samples` are zero outside the tail; `moduli` are by lead, and cut to the times shown."""

    samples: Floats
    coefficients: wavelets.Complexes
    moduli: Floats

    def lead(self, at: int) -> "_Tail":
        return _Tail(self.samples[[at]], self.coefficients[[at]], self.moduli[[at]])


def with_frequencies(averaged: Averaged, ensemble: Ensemble) -> Averaged:
    """Add the main frequencies of the late potentials, if there are any."""
    if not (averaged.present and averaged.measures):
        return averaged
    return replace(averaged, frequencies_hz=_tail_frequencies(averaged.measures, ensemble))


def notch_ringing_hz(averaged: Averaged, ensemble: Ensemble) -> float | None:
    """The mains frequency, if the tail rings on at it, as after a recorder's notch filter."""
    measures, frame = averaged.measures, ensemble.frame
    if not measures or measures.tail_ms < simson.SHORTEST_TAIL_MS:
        return None
    end, cycle = frame.index(measures.end_ms), frame.count(_NOTCH_CYCLE_MS)
    powers = (ensemble.wide_uv.mean(axis=0) ** 2).sum(axis=1)
    carries = powers[end : end + cycle].mean() > _NOTCH_CARRY**2 * powers[end - cycle : end].mean()
    first, second = np.array_split(powers[frame.index(frame.qrs_ms) : end], 2)
    if not (carries or first.mean() > _NOTCH_FADING**2 * second.mean()):
        return None
    strongest = _tail_frequencies(measures, ensemble)[:1]
    near = (hz for hz in MAINS_HZ for found in strongest if abs(found - hz) < _NOTCH_WITHIN_HZ)
    return next(near, None)


def with_structure(way: BeatByBeat, ensemble: Ensemble) -> BeatByBeat:
    """Add fits, scalograms and correlations to each beat whose filtered QRS has an end."""
    measured = {at: beat.measures for at, beat in enumerate(way.beats) if beat.measures}
    if not measured:
        return way
    beats = list(way.beats)
    coherence = _add_wavelets(beats, measured, ensemble)
    _add_fits(beats, measured, ensemble)
    strongest_hz = [
        beat.frequencies_hz[0] for beat in beats if beat.present and beat.frequencies_hz
    ]
    return replace(
        way,
        beats=tuple(beats),
        frequency_hz=_commonest(np.array(strongest_hz)) if way.present and strongest_hz else np.nan,
        coherence_hz=tuple(wavelets.FREQUENCIES_HZ.tolist()),
        coherence=coherence,
    )


def _add_wavelets(
    beats: list[Beat], measured: dict[int, Measures], ensemble: Ensemble
) -> dict[str, Floats]:
    longest_ms = max(measures.tail_ms for measures in measured.values())
    shown_ms = ensemble.frame.qrs_ms + max(_SHOWN_AFTER_MS, longest_ms + _SHOWN_PAST_TAIL_MS)
    start_ms = min(_start_ms(measures, ensemble.frame) for measures in measured.values())
    times_ms = np.arange(start_ms, shown_ms, wavelets.STEP_MS)
    coherence: dict[str, wavelets.Coherence] = defaultdict(wavelets.Coherence)
    previous: dict[int, _Tail] = {}
    for at, measures in measured.items():
        tail = _tail(ensemble, slice(at, at + 1), measures, times_ms)
        with_previous, between_leads = None, {}
        if before := previous.get(beats[at].number - 1):
            with_previous = _likeness(before, tail, coherence["beats"])
        for name, (one, other) in _LEAD_PAIRS.items():
            between_leads[name] = _likeness(tail.lead(one), tail.lead(other), coherence[name])
        amplitude_uv = np.linalg.norm(tail.moduli, axis=0)
        beats[at] = replace(
            beats[at],
            scalogram=Scalogram(times_ms, wavelets.FREQUENCIES_HZ, amplitude_uv),
            frequencies_hz=wavelets.main_frequencies(tail.coefficients),
            with_previous=with_previous,
            between_leads=between_leads,
        )
        previous = {beats[at].number: tail}
    return {name: sums.by_frequency() for name, sums in sorted(coherence.items())}


def spectra(series: Floats, fs: float) -> Floats:
    """The amplitude spectrum of each row, within the filter's band."""
    length = series.shape[1]
    hz = rfftfreq(_SPECTRUM_PADDING * length, 1 / fs)
    in_band = (hz >= simson.BAND_HZ[0]) & (hz <= simson.BAND_HZ[1])
    return np.asarray(2 * np.abs(rfft(series, _SPECTRUM_PADDING * length))[:, in_band] / length)


def _add_fits(beats: list[Beat], measured: dict[int, Measures], ensemble: Ensemble) -> None:
    frame = ensemble.frame
    length = frame.count(simson.TERMINAL_MS)
    stops = {at: frame.index(measures.end_ms) + 1 for at, measures in measured.items()}
    ends_uv = np.array(
        [ensemble.filtered_uv[at, stop - length : stop] for at, stop in stops.items()]
    )
    # The spectrum is that of the strongest direction, so that Gaussian noise gives Rayleigh's law.
    axes = np.linalg.svd(ends_uv, full_matrices=False)[2][:, 0]
    spectra_uv = spectra(np.einsum("bsl,bl->bs", ends_uv, axes), frame.fs)
    amplitudes = fit_laws(np.linalg.norm(ends_uv, axis=2), AMPLITUDE_COUNT_UV)
    spectral = fit_laws(spectra_uv, SPECTRUM_COUNT_UV)
    for at, of_amplitudes, of_spectrum in zip(measured, amplitudes, spectral, strict=True):
        beats[at] = replace(beats[at], amplitude_fits=of_amplitudes, spectrum_fits=of_spectrum)


def _commonest(frequencies_hz: Floats) -> float:
    """The middle of the largest cluster: a median could fall between two of them."""
    alike = np.abs(np.log(frequencies_hz[:, None] / frequencies_hz)) < np.log(_ALIKE_RATIO)
    return float(np.median(frequencies_hz[alike[alike.sum(axis=1).argmax()]]))


def _tail_frequencies(measures: Measures, ensemble: Ensemble) -> tuple[float, ...]:
    start_ms = np.array([_start_ms(measures, ensemble.frame)])
    tail = _tail(ensemble, slice(None), measures, start_ms)
    return wavelets.main_frequencies(tail.coefficients)


def _start_ms(measures: Measures, frame: simson.Frame) -> float:
    return float(frame.times_ms[frame.index(min(frame.qrs_ms, measures.end_ms) - _LEAD_IN_MS)])


def _tail(ensemble: Ensemble, rows: slice, measures: Measures, times_ms: Floats) -> _Tail:
    """That of the mean of these beats, transformed from the first of `times_ms` on."""
    frame, late = ensemble.frame, measures.tail_ms >= simson.SHORTEST_TAIL_MS
    filtered_uv = (ensemble.wide_uv if late else ensemble.filtered_uv)[rows].mean(axis=0)
    from_ms = frame.qrs_ms if late else measures.end_ms - simson.TERMINAL_MS
    inside = (frame.times_ms >= from_ms) & (frame.times_ms <= measures.end_ms)
    samples = (filtered_uv * inside[:, None])[frame.index(times_ms[0]) :]
    coefficients = wavelets.morlet(samples, frame.fs)
    return _Tail(samples.T, coefficients, np.abs(coefficients[..., : len(times_ms)]))


def _likeness(first: _Tail, second: _Tail, coherence: wavelets.Coherence) -> Likeness:
    coherence.add(first.coefficients, second.coefficients)
    pictures = (np.linalg.norm(tail.moduli, axis=0) for tail in (first, second))
    waveform = wavelets.correlation(first.samples, second.samples)
    return Likeness(waveform, *wavelets.cross_correlation(*pictures))
