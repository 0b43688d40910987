"""Windows on an array, and filters as matrix products over them: the fast way in NumPy."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ecgbench.core.arrays import Floats, Ints

Singles = NDArray[np.float32]

TILE = 16
"""`product` takes a multiple of this many rows."""


def windows(signal: Floats, starts: Ints, width: int) -> Floats:
    """One row of samples from each start. Beyond its ends the signal holds its value."""
    if starts.min() >= 0 and starts.max() + width <= len(signal):
        return sliding_window_view(signal, width)[starts]
    return signal.take(starts[:, None] + np.arange(width), mode="clip")


def rows(values: Singles, width: int, hop: int) -> Singles:
    """A view of every `hop`-th window of `width` values of a contiguous array."""
    count = (values.size - width) // hop + 1
    strides = (hop * values.itemsize, values.itemsize)
    return np.ndarray((count, width), values.dtype, values, strides=strides)


def product(left: Singles, right: Singles) -> Singles:
    """`left @ right`, as TILE products over every TILE-th row.

    Rows so far apart do not overlap, so BLAS reads windows in place. Each product is also too
    small to be shared among threads, which would wait for each other on a busy machine.
    """
    result = np.empty((len(left), right.shape[1]), dtype=np.float32)
    np.matmul(dealt(left), right, out=dealt(result))
    return result


def dealt(matrix: Singles) -> Singles:
    """A view of a matrix as TILE matrices, among which its rows are dealt in turn."""
    return matrix.reshape(-1, TILE, matrix.shape[1]).swapaxes(0, 1)
