"""A U-Net that says of each sample of each lead whether it lies in a P wave, a QRS or a T wave.

All leads pass through the same weights, and at several depths each is told the mean of them all.
Their number, order and names therefore do not matter.
"""

from functools import cache
from importlib.resources import files
from math import gcd
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ecgbench.detectors.r_default.windows import Singles

FRAME = 4
"""Samples to one row of the first and the last layer."""

WAVES, FLAGS = 3, 2
"""Each frame is answered with P, QRS and T for each of its samples, and with two flags."""

DOWN = (
    *((12, FRAME, 32), (3, 1, 32), (4, 2, 48), (4, 2, 48)),
    *((4, 2, 64), (4, 2, 64), (4, 2, 64), (5, 1, 64)),
)
"""Kernel, stride and channels of each layer on the way down."""

SKIPS = (5, 4, 3, 2, 1)
"""The layer that each one on the way up joins, at twice the rate of the one before."""

UP_KERNEL = 3
POOLED = (2, 3, 4)
"""The layers on the way down after which the leads hear of each other, as they do at each join."""

UNIT = 128
"""Samples to one row of the deepest layer."""

_HEED = 0.6  # of what it was in training, where leads learn to follow each other too closely
_LARGEST_LOG_ODDS = 30.0
_ROWS_AT_ONCE = 256


class Chances(NamedTuple):
    """Probabilities as `(leads, samples)`; the last two as `(leads, frames)`."""

    p: Singles
    qrs: Singles
    t: Singles
    ventricular: Singles
    fibrillation: Singles


def chances(inputs: Singles) -> Chances:
    """The network's answer to `(leads, samples, channels)`."""
    leads, count, _ = inputs.shape
    answer = _forward(np.pad(inputs, ((0, 0), (0, -count % UNIT), (0, 0))))
    answer = 1 / (1 + np.exp(np.minimum(-answer, _LARGEST_LOG_ODDS)))
    p, qrs, t = (
        answer[..., FRAME * wave : FRAME * (wave + 1)].reshape(leads, -1)[:, :count]
        for wave in range(WAVES)
    )
    return Chances(p, qrs, t, answer[..., -2], answer[..., -1])


def _forward(layer: Singles) -> Singles:
    layers = []
    for index, (kernel, stride, _) in enumerate(DOWN):
        layer = _rectified(_convolve(layer, f"down{index}", kernel, stride))
        if index in POOLED:
            _pool(layer, f"pool_down{index}")
        layers.append(layer)
    for index, joined in enumerate(layers[skip] for skip in SKIPS):
        joined += _product(layer, _weights()[f"spread{index}"]).reshape(joined.shape)
        _pool(joined, f"pool_up{index}")
        layer = _rectified(_convolve(joined, f"up{index}", UP_KERNEL, 1))
    return _convolve(layer, "head", UP_KERNEL, 1)


def _pool(layer: Singles, name: str) -> None:
    """Add what the leads say together. One lead alone learns nothing from itself."""
    if (leads := len(layer)) > 1:
        mean = layer.sum(axis=0, keepdims=True) * (_HEED * (leads - 1) / leads**2)
        layer += _product(mean, _weights()[name])


def _convolve(layer: Singles, name: str, kernel: int, stride: int) -> Singles:
    leads, count, channels = layer.shape
    edge = np.zeros((leads, (kernel - stride) // 2, channels), dtype=np.float32)
    padded = np.concatenate([edge, layer, edge], axis=1)
    across, along, within = padded.strides
    shape = (leads, count // stride, kernel * channels)
    result = _product(as_strided(padded, shape, (across, stride * along, within)), _weights()[name])
    result += np.tile(_weights()[f"{name}_bias"], (shape[1], 1))
    return result


def _rectified(layer: Singles) -> Singles:
    # NumPy is several times as fast against an array as against a scalar.
    return np.asarray(np.maximum(layer, np.zeros_like(layer[0]), out=layer))


def _product(left: Singles, right: Singles) -> Singles:
    """`left @ right`, as several products over rows so far apart that they do not overlap.

    BLAS then reads windows in place, and has too little work to share it among threads.
    """
    leads, count, width = left.shape
    tile = gcd(count, 32 if count > 8 * _ROWS_AT_ONCE else 4)
    if tile * left.strides[1] < width * left.itemsize or count < _ROWS_AT_ONCE // 2:
        return np.asarray(np.ascontiguousarray(left) @ right)
    result = np.empty((leads, count, right.shape[1]), dtype=np.float32)
    dealt, out = (each.reshape(leads, -1, tile, each.shape[2]) for each in (left, result))
    np.matmul(dealt.swapaxes(1, 2), right, out=out.swapaxes(1, 2))
    return result


@cache
def _weights() -> dict[str, Singles]:
    with files(__package__).joinpath("weights.npz").open("rb") as file, np.load(file) as stored:
        return {name: np.ascontiguousarray(values, np.float32) for name, values in stored.items()}
