"""Filters as matrix products over sliding windows, which is the fast way in NumPy."""

import numpy as np
from numpy.typing import NDArray

Singles = NDArray[np.float32]

# BLAS shares a larger product among threads, which then wait for each other on a busy machine.
_MOST_MULTIPLICATIONS = 2**18


def rows(values: Singles, width: int, hop: int) -> Singles:
    """A view of every `hop`-th window of `width` values of a contiguous array."""
    count = (values.size - width) // hop + 1
    strides = (hop * values.itemsize, values.itemsize)
    return np.ndarray((count, width), values.dtype, values, strides=strides)


def product(left: Singles, right: Singles) -> Singles:
    """`left @ right`, on one thread."""
    left = np.ascontiguousarray(left)
    result = np.empty((len(left), right.shape[1]), dtype=np.float32)
    batch = max(1, _MOST_MULTIPLICATIONS // right.size)
    whole = len(left) - len(left) % batch
    np.matmul(
        left[:whole].reshape(-1, batch, right.shape[0]),
        right,
        out=result[:whole].reshape(-1, batch, right.shape[1]),
    )
    np.matmul(left[whole:], right, out=result[whole:])
    return result
