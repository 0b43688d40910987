"""The two ways to a verdict, and the noise that each can bear."""

from dataclasses import dataclass

import numpy as np

from ecgbench.core.arrays import Bools, Floats
from ecgbench.detectors.potentials import simson
from ecgbench.detectors.potentials.ensemble import FEWEST_BEATS, Ensemble
from ecgbench.detectors.potentials.result import Averaged, Beat, BeatByBeat, Measures

AVERAGED_NOISE_LIMIT_UV = 1.0
BEAT_NOISE_LIMIT_UV = 4.0
POSITIVE_SHARE = 0.25

_FEWEST_POSITIVE = 3
_NOISE_WINDOW_MS = 40.0
_NOISE_FROM_MS = 120.0  # after the QRS, where late potentials are over
_SETTLING_MS = 20.0
_NEGLIGIBLE_NOISE_UV = 1.0
_STANDARD_ERRORS = 4.0
_LEAD_UP_MS = 60.0
_BURST_TIMES_USUAL = 3.0


@dataclass(frozen=True)
class _Noise:
    """The RMS of the vector magnitude away from the QRS. `factor` turns it into mean + 3 SD."""

    of_average_uv: float
    of_beats_uv: Floats
    factor: float


def without_noisy_beats(ensemble: Ensemble) -> Ensemble:
    """Leave out the beats that would add more noise to the average than they take away.

    The tail itself is not looked at, for there a difference may be a late potential.
    """
    frame = ensemble.frame
    powers = _unrest(ensemble, _noise_span(frame))
    # P and QRS vary by themselves, so up to mid-QRS only a burst counts as noise.
    early = _unrest(ensemble, slice(frame.index(-_LEAD_UP_MS), frame.index(frame.qrs_ms / 2)))
    powers = np.where(_bursts(early), np.maximum(powers, early), powers)
    ordered = np.sort(powers)
    of_average = np.cumsum(ordered) / np.arange(1, len(powers) + 1) ** 2
    highest = ordered[FEWEST_BEATS - 1 + of_average[FEWEST_BEATS - 1 :].argmin()]
    return ensemble.only(powers <= highest, "noisy")


def without_odd_tails(ensemble: Ensemble) -> Ensemble:
    """For the average: leave out the few beats with a burst of their own after mid-QRS."""
    frame = ensemble.frame
    tail = slice(frame.index(frame.qrs_ms / 2), _noise_span(frame).start)
    kept = ~_bursts(_unrest(ensemble, tail))
    return ensemble.only(kept, "with an odd tail") if kept.sum() >= FEWEST_BEATS else ensemble


def _measure_noise(ensemble: Ensemble) -> _Noise:
    """From the quietest 40 ms of the average, and from how the beats differ from the average.

    The quietest window alone reads too low, for it is picked for being low. The differences alone
    miss interference that keeps step with the heart.
    """
    frame, count = ensemble.frame, len(ensemble.numbers)
    span, average_uv = _noise_span(frame), ensemble.filtered_uv.mean(axis=0)
    scatter_uv = np.linalg.norm(ensemble.filtered_uv[:, span] - average_uv[span], axis=2)
    powers = (scatter_uv**2).mean(axis=1) * count / (count - 1)
    after = (average_uv[frame.index(frame.qrs_ms) : span.stop] ** 2).sum(axis=1)
    window = frame.count(_NOISE_WINDOW_MS)
    quietest = np.convolve(after, np.ones(window) / window, mode="valid").min()
    random = powers.mean() / count
    relative = scatter_uv / np.sqrt(np.maximum((scatter_uv**2).mean(axis=1, keepdims=True), 1e-18))
    return _Noise(
        of_average_uv=float(np.sqrt(max(quietest, random))),
        of_beats_uv=np.sqrt(powers + max(quietest - random, 0)),
        factor=max(float(relative.mean() + 3 * relative.std()), 2.0),
    )


def averaged(ensemble: Ensemble) -> Averaged:
    """Simson's analysis of the mean beat."""
    noise = _measure_noise(ensemble)
    frame, count, noise_uv = ensemble.frame, len(ensemble.numbers), noise.of_average_uv
    magnitude_uv = np.linalg.norm(ensemble.filtered_uv.mean(axis=0), axis=1)
    # What varies from beat to beat leaves a remnant of 1/√n, which is no part of the mean beat.
    variance = ensemble.filtered_uv.var(axis=0, ddof=1).sum(axis=1) / count
    excess = simson.running_mean(variance, frame.count(simson.STRETCH_MS)) - noise_uv**2
    remnant_uv = _STANDARD_ERRORS * np.sqrt(np.maximum(excess, 0)) * (frame.times_ms > frame.qrs_ms)
    measures = simson.measure(magnitude_uv, np.maximum(noise.factor * noise_uv, remnant_uv), frame)
    present = None
    if round(noise_uv, 2) > AVERAGED_NOISE_LIMIT_UV:
        reason = (
            f"too much noise: {noise_uv:.2f} µV after {count} beats, above the limit of "
            f"{AVERAGED_NOISE_LIMIT_UV:g} µV"
        )
    elif measures is None:
        reason = "the filtered QRS has no clear start or end"
    else:
        present, reason = simson.judge(measures), _evidence(measures)
    return Averaged(present, reason, noise_uv, count, measures, magnitude_uv)


def beat_by_beat(ensemble: Ensemble) -> BeatByBeat:
    """Simson's analysis of each beat; present if a quarter of those that can be judged are."""
    noise = _measure_noise(ensemble)
    beats = tuple(_beat(ensemble, noise, at) for at in range(len(ensemble.numbers)))
    assessed = sum(beat.present is not None for beat in beats)
    positive = sum(beat.present is True for beat in beats)
    noise_uv = float(np.median(noise.of_beats_uv))
    present = None
    if noise_uv > BEAT_NOISE_LIMIT_UV:
        reason = (
            f"too much noise: {noise_uv:.2f} µV in a single beat, "
            f"above the limit of {BEAT_NOISE_LIMIT_UV:g} µV"
        )
    elif assessed < max(FEWEST_BEATS, len(beats) / 2):
        reason = f"only {assessed} of {len(beats)} beats can be judged"
    else:
        present = positive >= max(_FEWEST_POSITIVE, POSITIVE_SHARE * assessed)
        reason = f"{positive} of {assessed} beats are positive"
    return BeatByBeat(present, reason, noise_uv, assessed, positive, beats)


def _beat(ensemble: Ensemble, noise: _Noise, at: int) -> Beat:
    magnitude_uv = np.linalg.norm(ensemble.filtered_uv[at], axis=1)
    noise_uv = float(noise.of_beats_uv[at])
    measures = simson.measure(magnitude_uv, noise.factor * noise_uv, ensemble.frame)
    present = simson.judge(measures) if measures and noise_uv <= BEAT_NOISE_LIMIT_UV else None
    place = int(ensemble.numbers[at]), float(ensemble.r_peaks_s[at])
    return Beat(*place, present, noise_uv, measures, magnitude_uv)


def _unrest(ensemble: Ensemble, span: slice) -> Floats:
    """The mean square by which each beat differs from the median beat."""
    part_uv = ensemble.filtered_uv[:, span]
    powers = ((part_uv - np.median(part_uv, axis=0)) ** 2).sum(axis=2).mean(axis=1)
    return np.asarray(np.maximum(powers, _NEGLIGIBLE_NOISE_UV**2))


def _bursts(powers: Floats) -> Bools:
    return np.asarray(powers > _BURST_TIMES_USUAL**2 * np.median(powers))


def _noise_span(frame: simson.Frame) -> slice:
    last_ms = frame.times_ms[-1] - _SETTLING_MS
    first_ms = min(frame.qrs_ms + _NOISE_FROM_MS, last_ms - _NOISE_WINDOW_MS)
    return slice(frame.index(first_ms), frame.index(last_ms))


def _evidence(measures: Measures) -> str:
    text = (
        f"filtered QRS {measures.fqrs_ms:.0f} ms, LAS40 {measures.las40_ms:.0f} ms, "
        f"RMS40 {measures.rms40_uv:.1f} µV: {sum(measures.criteria)} of 3 criteria"
    )
    if measures.two_of_three and not simson.judge(measures):
        text += (
            f", but a QRS this faint (peak {measures.peak_uv:.0f} µV) meets two by itself,"
            " and nothing outlasts the ordinary QRS"
        )
    elif not measures.two_of_three and measures.tail_ms >= simson.SHORTEST_TAIL_MS:
        text += f", though activity outlasts the ordinary QRS by {measures.tail_ms:.0f} ms"
    return text
