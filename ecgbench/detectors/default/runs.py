"""Runs of beats, and what is usual around a beat."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgbench.core.arrays import Bools, Floats, true_runs


def runs(flags: Bools, shortest: int = 1) -> list[tuple[int, int]]:
    """The first and the one-past-last index of each run of True."""
    return [(first, stop) for first, stop in true_runs(flags).tolist() if stop - first >= shortest]


def in_runs(flags: Bools, shortest: int) -> Bools:
    """The flags that belong to a run of at least this length."""
    kept = np.zeros(len(flags), dtype=bool)
    for first, stop in runs(flags, shortest):
        kept[first:stop] = True
    return kept


def usual(values: Floats, count: int, *, before: bool = False) -> Floats:
    """The median of `count` values around each one, or before it. NaN is passed over."""
    ahead = count if before else count // 2
    padded = np.concatenate([np.full(ahead, np.nan), values, np.full(count, np.nan)])
    windows = np.sort(sliding_window_view(padded, count)[: len(values)])  # NaN sorts last
    rows, known = np.arange(len(values)), np.count_nonzero(~np.isnan(windows), axis=1)
    return np.asarray((windows[rows, (known - 1) // 2] + windows[rows, known // 2]) / 2)


def median(values: Floats) -> float:
    """Of the values that are not NaN; NaN if there are none."""
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else np.nan


def shifted(values: Floats | Bools, by: int) -> Floats:
    """Each beat's value of `by` beats before, or after if that is negative; NaN beyond the ends."""
    padded = np.pad(values.astype(float), abs(by), constant_values=np.nan)
    return padded[abs(by) - by :][: len(values)]
