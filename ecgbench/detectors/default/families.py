"""Beats sorted by shape, and the median beat of each shape."""

from typing import NamedTuple

import numpy as np

from ecgbench.core.arrays import Bools, Floats, Ints
from ecgbench.detectors.default.piece import Piece

STEP_S = 0.002
"""Between two samples of a median QRS."""

FEWEST_ALIGNED = 5

_FITTED_S = STEP_S * np.arange(-25, 26)
_LARGEST_SHIFT_S = 0.006
_WINDOW_S = np.arange(-0.1, 0.15, 0.008)
_ALIKE = 0.3  # the distance of two beats, over the sum of their sizes
_SHIFTS_S = (-0.012, -0.006, 0.006, 0.012)


class Families(NamedTuple):
    """`numbers` count from the largest family, and `centres_s` align the beats of one.

    `shapes` has a vector of length 1 for each family.
    """

    numbers: Ints
    centres_s: Floats
    shapes: Floats


def sort_by_shape(piece: Piece, onsets_s: Floats, ends_s: Floats) -> Families:
    """The beat with the most neighbours founds a family, then the next among those left."""
    centres_s = _centres(piece, onsets_s, ends_s)
    shapes = _shapes(piece, centres_s)
    sizes = np.linalg.norm(shapes, axis=1)
    products = shapes @ shapes.T
    for shift_s in _SHIFTS_S:
        products = np.maximum(products, _shapes(piece, centres_s + shift_s) @ shapes.T)
    squares = sizes**2 + sizes[:, None] ** 2 - 2 * products
    alike = squares <= (_ALIKE * (sizes + sizes[:, None])) ** 2 + np.eye(len(sizes))
    numbers = np.full(len(sizes), -1)
    founders: list[int] = []
    while (free := numbers < 0).any():
        founder = int(np.where(free, (alike & free).sum(axis=1), 0).argmax())
        numbers[alike[founder] & free] = len(founders)
        founders.append(founder)
        if (own := numbers == numbers[founder]).sum() >= FEWEST_ALIGNED:
            centres_s[own] = _aligned(piece, centres_s[own])
    return Families(numbers, centres_s, shapes[founders] / np.maximum(sizes[founders, None], 1e-30))


def median_qrs(
    piece: Piece, centres_s: Floats, onsets_s: Floats, ends_s: Floats, levels: Floats, shown: Bools
) -> Floats:
    """From onset to end in steps of STEP_S, against PQ. NaN in a lead that shows no beat."""
    first_s, last_s = np.median(onsets_s - centres_s), np.median(ends_s - centres_s)
    beats = piece.at(centres_s[:, None] + np.arange(first_s, last_s + STEP_S / 2, STEP_S))
    beats -= levels[:, None]
    if shown.all():
        return np.asarray(np.median(beats, axis=0))
    median = np.full(beats.shape[1:], np.nan)
    for lead in np.flatnonzero(shown.any(axis=0)):
        median[:, lead] = np.median(beats[shown[:, lead], :, lead], axis=0)
    return median


def _centres(piece: Piece, onsets_s: Floats, ends_s: Floats) -> Floats:
    """The centroid of the squared slope, which is steadier than a boundary or a peak."""
    times_s = np.linspace(onsets_s, ends_s, 25, axis=1)
    energy = (np.diff(piece.mean(times_s - 0.005, 0.01), axis=1) ** 2).sum(axis=2) + 1e-30
    middles_s = (times_s[:, 1:] + times_s[:, :-1]) / 2
    return np.asarray((middles_s * energy).sum(axis=1) / energy.sum(axis=1))


def _aligned(piece: Piece, centres_s: Floats) -> Floats:
    """Each moved to where its beat best fits the mean beat, whatever slow wave lies under it."""
    slow = np.linalg.qr(np.vander(_FITTED_S, 4))[0]
    beats = piece.at(centres_s[:, None] + _FITTED_S)
    mean = beats.mean(axis=0)
    slopes = np.gradient(mean, STEP_S, axis=0)
    slopes -= slow @ (slow.T @ slopes)
    shifts_s = np.einsum("btl,tl->b", mean - beats, slopes) / max(np.sum(slopes**2), 1e-30)
    return np.asarray(centres_s + np.clip(shifts_s, -_LARGEST_SHIFT_S, _LARGEST_SHIFT_S))


def _shapes(piece: Piece, centres_s: Floats) -> Floats:
    samples = piece.mean(centres_s[:, None] + _WINDOW_S, 0.008)
    samples -= samples.mean(axis=1, keepdims=True)
    return samples.reshape(len(centres_s), -1)
