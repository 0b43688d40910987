"""The histogram of NN intervals, and Baevsky's figures."""

from typing import NamedTuple

import numpy as np

from ecgbench.core.arrays import Floats

EDGE_MS = 0.1
"""An interval nearer than this to the edge of a bin is shared with the next bin, in proportion."""


class Histogram(NamedTuple):
    """The edges are whole multiples of the width of a bin."""

    edges_ms: Floats
    counts: Floats

    @property
    def mode_ms(self) -> float:
        """The centre of the tallest bin. Bins within one interval of it have a say, so that a tie
        gives the mean of their centres and the mode never jumps."""
        weights = np.maximum(self.counts - self.counts.max() + 1, 0)
        return float(np.average((self.edges_ms[:-1] + self.edges_ms[1:]) / 2, weights=weights))

    @property
    def mode_amplitude_pct(self) -> float:
        return float(100 * self.counts.max() / self.counts.sum())


def histogram_of(nn_ms: Floats, bin_ms: float) -> Histogram:
    if not len(nn_ms):
        return Histogram(np.empty(0), np.empty(0))
    low, high = ((nn_ms + side * EDGE_MS) / bin_ms for side in (-1, 1))
    first, stop = int(np.floor(low.min())), int(np.ceil(high.max()))
    own = np.floor(low).astype(np.int64)
    share = np.minimum((own + 1 - low) / (high - low), 1)
    size = stop - first + 1
    counts = np.bincount(own - first, share, size) + np.bincount(own - first + 1, 1 - share, size)
    return Histogram(np.arange(first, stop + 1, dtype=float) * bin_ms, counts[:-1].astype(float))
