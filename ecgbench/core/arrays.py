"""The types of arrays, and runs and gaps in them."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def true_runs(flags: Bools) -> Ints:
    """The first and the one-past-last index of each run of True, as rows."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def bridge_gaps(samples: Floats, gaps: Ints) -> None:
    """Draw a straight line across each of these runs, in place. At an end it is level."""
    if len(gaps):
        edges = np.unique(gaps - (1, 0))
        edges = edges[(edges >= 0) & (edges < len(samples))]
        missing = np.flatnonzero(~np.isfinite(samples))
        samples[missing] = np.interp(missing, edges, samples[edges])
