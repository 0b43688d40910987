"""A morphology's QRS, brought to the width, axis and size that were asked for."""

from dataclasses import dataclass

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.core.errors import InputError
from ecgbench.synth.beats.morphologies import Morphology
from ecgbench.synth.beats.settings import Beat
from ecgbench.synth.waves import Waves

_GRID_POINTS = 1200  # a peak between two of them is misjudged by less than 1e-5 of its height
_R_TIME_STEP_MS = 2  # so that R falls on a sample at 500 Hz and its multiples
_SMALLEST_SETTABLE_R = 0.2  # of the largest deflection in I and II
_II = 1


@dataclass(frozen=True)
class Qrs:
    """`waves` are timed from QRS onset, in I, II, V1..V6; `profiles` are their shapes on `grid_s`.

    `main` is the wave that makes lead II's largest deflection, and `peak_s` is when the last of
    that deflection and lead II's R has peaked. Nothing that starts later can change them.
    """

    waves: Waves
    grid_s: Floats
    profiles: Floats
    main: int
    peak_s: float


def build_qrs(morphology: Morphology, beat: Beat, qrs_ms: float, scale: float) -> Qrs:
    """`scale` multiplies the morphology's own size where `beat.r_mv` is left out."""
    shape = morphology.qrs
    main = int(np.abs(shape.weights[:, _II]).argmax())
    fraction = shape.knots[main, 1]
    peak_ms = fraction * qrs_ms
    if not morphology.geometric:
        peak_ms = _R_TIME_STEP_MS * round(peak_ms / _R_TIME_STEP_MS)
    knots = np.interp(shape.knots, (0, fraction, 1), (0, peak_ms / 1000, qrs_ms / 1000))
    grid = np.union1d(np.linspace(0, qrs_ms / 1000, _GRID_POINTS), knots)
    profiles = Waves(knots, shape.cuts, shape.weights).profiles(grid).toarray()

    weights = shape.weights * scale
    if beat.axis_deg is not None:
        weights = _turned(weights, np.trapezoid(profiles, grid, axis=0), beat.axis_deg)
    if beat.r_mv is not None:
        weights = weights * beat.r_mv / _size_in_ii(profiles @ weights, morphology, beat)
    for row, depth_mv in ((0, beat.q_mv), (-1, beat.s_mv)):
        if depth_mv is not None and not morphology.ventricular:
            # Along lead II's own direction in the frontal plane; the chest leads keep their wave.
            weights[row, :2] += (depth_mv - weights[row, _II]) * np.array([0.5, 1.0])
    in_ii = profiles @ weights[:, _II]
    r_s = grid[in_ii.argmax()] if in_ii.max() > 0 else 0.0
    return Qrs(Waves(knots, shape.cuts, weights), grid, profiles, main, max(r_s, knots[main, 1]))


def _turned(weights: Floats, areas: Floats, axis_deg: float) -> Floats:
    """Rotate the frontal plane until the net area of the QRS points along the axis."""
    frontal = weights[:, 0] + 1j * (2 * weights[:, _II] - weights[:, 0]) / np.sqrt(3)
    net = areas @ frontal
    if abs(net) < 1e-6 * (areas @ np.abs(frontal)):
        raise InputError("beat.axis_deg cannot be set for this shape: its QRS has no net area.")
    frontal = frontal * np.exp(1j * (np.radians(axis_deg) - np.angle(net)))
    in_ii = (frontal * np.exp(-1j * np.pi / 3)).real
    return np.column_stack([frontal.real, in_ii, weights[:, 2:]])


def _size_in_ii(samples: Floats, morphology: Morphology, beat: Beat) -> float:
    """What `r_mv` stands for: R, or the depth of a complex that by its nature has none."""
    in_ii = samples[:, _II]
    has_r = morphology.qrs.weights[:, _II].max() > 0
    size = float(in_ii.max() if has_r else -in_ii.min())
    if size < _SMALLEST_SETTABLE_R * np.abs(samples[:, :2]).max():
        raise InputError(
            f"beat.r_mv is the R wave of lead II, but at beat.axis_deg = {beat.axis_deg:g} "
            "that lead has next to none. Leave r_mv out."
        )
    return size
