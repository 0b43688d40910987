"""One lead with its beats, in the form that the network is taught from."""

from typing import NamedTuple

import numpy as np

from ecgbench.detectors.r_default.slope import band_slope, samples_per_step

_MARK_REACH = 8  # samples of the slope around a mark that are taken to be its QRS


class Example(NamedTuple):
    """Positions are in samples of the slope."""

    slope: np.ndarray  # a typical QRS reaches 1
    centres: np.ndarray
    bounds: np.ndarray  # (beats, 2): onset and end; NaN where they are not known
    known: np.ndarray  # false where the labels say nothing


def slope_of(signal, fs):
    return band_slope(np.asarray(signal, dtype=float), fs)


def example(signal, fs, marks, bounds=None, *, unknown=(), faint=0.12):
    """Label a lead from marks, bounds and spans, all in samples of the signal.

    A beat's centre is the centroid of its slope's energy, which does not depend on where in the
    QRS a database puts its mark. Beats below `faint` of the typical one are left unlabelled.
    """
    slope, step = slope_of(signal, fs), samples_per_step(fs)
    marks = np.asarray(marks, dtype=float) / step
    bounds = np.full((len(marks), 2), np.nan) if bounds is None else np.asarray(bounds) / step
    spans = np.where(np.isnan(bounds), marks[:, None] + [-_MARK_REACH, _MARK_REACH], bounds)
    at = np.round(marks).astype(int)[:, None] + np.arange(-20, 21)
    inside = (at >= spans[:, :1] - 1) & (at <= spans[:, 1:] + 1)
    sizes = np.abs(slope[np.clip(at, 0, len(slope) - 1)]).astype(float) * inside + 1e-12
    centres = (at * sizes**2).sum(axis=1) / (sizes**2).sum(axis=1)
    heights = sizes.max(axis=1)
    typical = np.median(heights) if len(marks) else np.abs(slope).max() + 1e-12
    known = np.ones(len(slope), dtype=bool)
    unseen = centres[heights < faint * typical, None] + [-12, 12]
    for start, stop in [*np.reshape(unknown, (-1, 2)) / step, *unseen]:
        known[max(0, int(start)) : max(0, int(stop) + 1)] = False
    return Example((slope / typical).astype(np.float32), centres, bounds, known)
