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
_LEAD_IN_MS = 60.0  # from the start of a scalogram to the end of the ordinary QRS
_SHOWN_AFTER_MS, _SHOWN_PAST_TAIL_MS = 100.0, 30.0
_SPECTRUM_PADDING = 4


class _Tail(NamedTuple):
    """`samples` are zero outside the tail; `moduli` are by lead, and cut to the times shown."""

    samples: Floats
    coefficients: wavelets.Complexes
    moduli: Floats


def with_frequencies(averaged: Averaged, ensemble: Ensemble) -> Averaged:
    """Add the main frequencies of the late potentials, if there are any."""
    if not (averaged.present and averaged.measures):
        return averaged
    tail = _tail(ensemble.filtered_uv.mean(axis=0), averaged.measures, ensemble.frame, steps=0)
    return replace(averaged, frequencies_hz=wavelets.main_frequencies(tail.coefficients))


def with_structure(way: BeatByBeat, ensemble: Ensemble) -> BeatByBeat:
    """Add fits, scalograms and correlations to each beat that stands clear of the noise."""
    clear = {
        at: beat.measures
        for at, beat in enumerate(way.beats)
        if beat.measures and beat.present is not None
    }
    if not clear:
        return way
    beats = list(way.beats)
    coherence = _add_wavelets(beats, clear, ensemble)
    _add_fits(beats, clear, ensemble)
    mains_hz = [beat.frequencies_hz[0] for beat in beats if beat.present and beat.frequencies_hz]
    return replace(
        way,
        beats=tuple(beats),
        frequency_hz=float(np.median(mains_hz)) if way.present and mains_hz else np.nan,
        coherence_hz=tuple(wavelets.FREQUENCIES_HZ.tolist()),
        coherence=coherence,
    )


def _add_wavelets(
    beats: list[Beat], clear: dict[int, Measures], ensemble: Ensemble
) -> dict[str, Floats]:
    longest_ms = max(measures.tail_ms for measures in clear.values())
    shown_ms = _LEAD_IN_MS + max(_SHOWN_AFTER_MS, longest_ms + _SHOWN_PAST_TAIL_MS)
    times_ms = _start_ms(ensemble.frame) + np.arange(0, shown_ms, wavelets.STEP_MS)
    coherence: dict[str, wavelets.Coherence] = defaultdict(wavelets.Coherence)
    previous: dict[int, _Tail] = {}
    for at, measures in clear.items():
        tail = _tail(ensemble.filtered_uv[at], measures, ensemble.frame, len(times_ms))
        with_previous, between_leads = None, {}
        if before := previous.get(beats[at].number - 1):
            with_previous = _likeness(before, tail, coherence["beats"])
        for name, pair in _LEAD_PAIRS.items():
            one, other = (_Tail(*(part[lead : lead + 1] for part in tail)) for lead in pair)
            between_leads[name] = _likeness(one, other, coherence[name])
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


def _add_fits(beats: list[Beat], clear: dict[int, Measures], ensemble: Ensemble) -> None:
    frame = ensemble.frame
    length = frame.count(simson.TERMINAL_MS)
    stops = {at: frame.index(measures.end_ms) + 1 for at, measures in clear.items()}
    ends_uv = np.array(
        [ensemble.filtered_uv[at, stop - length : stop] for at, stop in stops.items()]
    )
    # The spectrum is that of the strongest direction, so that Gaussian noise gives Rayleigh's law.
    axes = np.linalg.svd(ends_uv, full_matrices=False)[2][:, 0]
    size = _SPECTRUM_PADDING * length
    spectra_uv = 2 * np.abs(rfft(np.einsum("bsl,bl->bs", ends_uv, axes), size)) / length
    hz = rfftfreq(size, 1 / frame.fs)
    in_band = (hz >= simson.BAND_HZ[0]) & (hz <= simson.BAND_HZ[1])
    amplitudes = fit_laws(np.linalg.norm(ends_uv, axis=2), AMPLITUDE_COUNT_UV)
    spectra = fit_laws(spectra_uv[:, in_band], SPECTRUM_COUNT_UV)
    for at, of_amplitudes, of_spectrum in zip(clear, amplitudes, spectra, strict=True):
        beats[at] = replace(beats[at], amplitude_fits=of_amplitudes, spectrum_fits=of_spectrum)


def _start_ms(frame: simson.Frame) -> float:
    return float(frame.times_ms[frame.index(frame.qrs_ms - _LEAD_IN_MS)])


def _tail(filtered_uv: Floats, measures: Measures, frame: simson.Frame, steps: int) -> _Tail:
    late = measures.tail_ms >= simson.SHORTEST_TAIL_MS
    from_ms = frame.qrs_ms if late else measures.end_ms - simson.TERMINAL_MS
    inside = (frame.times_ms >= from_ms) & (frame.times_ms <= measures.end_ms)
    samples = (filtered_uv * inside[:, None])[frame.index(_start_ms(frame)) :]
    coefficients = wavelets.morlet(samples, frame.fs)
    return _Tail(samples.T, coefficients, np.abs(coefficients[..., :steps]))


def _likeness(first: _Tail, second: _Tail, coherence: wavelets.Coherence) -> Likeness:
    coherence.add(first.coefficients, second.coefficients)
    pictures = (np.linalg.norm(tail.moduli, axis=0) for tail in (first, second))
    waveform = wavelets.correlation(first.samples, second.samples)
    return Likeness(waveform, *wavelets.cross_correlation(*pictures))
