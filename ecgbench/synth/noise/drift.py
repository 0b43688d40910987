"""Slow wander of the baseline, and the standing potential of an electrode."""

import math
from typing import Annotated

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.core.settings import within
from ecgbench.synth.noise import coupling
from ecgbench.synth.noise.added import AddedNoise, Unit
from ecgbench.synth.noise.base import Context
from ecgbench.synth.noise.levelling import WINDOW_S, Windows, correction, taper
from ecgbench.synth.noise.snr import NST_NOISE_S
from ecgbench.synth.randomness import gaussian

_KNOTS_PER_CYCLE = 3  # puts nine tenths of the power below the frequency
_SPLINE_RMS = math.sqrt(151 / 315)  # of a cubic B-spline through standard normal coefficients
_POINTS_PER_WINDOW = 200
_WINDOWS_AT_ONCE = 256


class Drift(AddedNoise):
    """With `amplitude_mv` a sine of `frequency_hz`; otherwise random wander slower than that."""

    frequency_hz: Annotated[float, within(0.001, 2)] = 0.3

    usual_level = ("amplitude_mv", 0.5)
    usual_ramp_s = 1.0
    is_wander = True

    def unit(self, context: Context) -> Unit:
        if self.amplitude_mv is None:
            names, weights, probes = coupling.independent(self, context)
            return Unit(_RandomDrift(self, context, names, weights, probes), weights, 1.0)
        weights = coupling.phasor(self, context)

        def signal(times: Floats) -> Floats:
            phase = 2 * np.pi * self.frequency_hz * times[:, None]
            return np.asarray(np.sin(phase) * weights[0] - np.cos(phase) * weights[1])

        return Unit(signal, weights, math.sqrt(0.5))


class Offset(AddedNoise):
    """An electrode's standing potential. With a long `ramp_s` it is polarisation building up."""

    usual_level = ("amplitude_mv", 300.0)

    def unit(self, context: Context) -> Unit:
        weights = coupling.one_voltage(self, context)
        return Unit(lambda times: np.ones((len(times), 1)) * weights, weights, 1.0)


class _RandomDrift:
    """A cubic spline through random numbers. The truth needs its values between samples."""

    def __init__(
        self, drift: Drift, context: Context, names: list[str], weights: Floats, probes: Floats
    ) -> None:
        self._knot_hz, self._windows = _KNOTS_PER_CYCLE * drift.frequency_hz, Windows(drift)
        end_s = max(context.duration_s, drift.start_s + NST_NOISE_S) + 2 * WINDOW_S
        count = math.ceil((end_s + 2 * WINDOW_S) * self._knot_hz) + 4
        sources = [
            gaussian(0, count, context.purpose, name)[:, None] / _SPLINE_RMS for name in names
        ]
        self._knots, probe_knots = (
            np.asarray(sum(source * row for source, row in zip(sources, mix, strict=True)))
            for mix in (weights, probes)
        )
        shares = (np.arange(_POINTS_PER_WINDOW) + 0.5) / _POINTS_PER_WINDOW
        corrections = []
        last = self._windows.number(np.array([end_s]))[0]
        for first in range(0, last + 1, _WINDOWS_AT_ONCE):
            numbers = np.arange(first, min(first + _WINDOWS_AT_ONCE, last + 1))
            times = self._windows.start_s(numbers)[:, None] + shares * self._windows.length_s
            corrections.append(correction(self._spline(probe_knots, times), taper(shares)))
        self._corrections = np.concatenate(corrections)

    def __call__(self, times: Floats) -> Floats:
        numbers = self._windows.number(times)
        tapers = taper((times - self._windows.start_s(numbers)) / self._windows.length_s)
        return self._spline(self._knots, times) * (1 + self._corrections[numbers] * tapers[:, None])

    def _spline(self, knots: Floats, times: Floats) -> Floats:
        whole, u = np.divmod(times * self._knot_hz, 1)
        first, u = whole.astype(np.int64), u[..., None]
        v = 1 - u
        shares = (v * v * v, 4 + u * u * (3 * u - 6), 4 + v * v * (3 * v - 6), u * u * u)
        return np.asarray(sum(knots[first + at] * (share / 6) for at, share in enumerate(shares)))
