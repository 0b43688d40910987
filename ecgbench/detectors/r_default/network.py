"""A small U-Net that says, every 40 ms, whether a QRS complex is centred there and how wide."""

from functools import cache
from importlib.resources import files

import numpy as np

from ecgbench.detectors.r_default.windows import TILE, Singles, product, rows

FRAME = 4
"""Samples of the slope to one row of the answer. Row `i` stands for sample `FRAME * i`."""

OUTPUTS = 3
"""The log-odds of a centre, and the distances from it to onset and end in `WIDTH_UNIT_S`."""

WIDTH_UNIT_S = 0.05

DOWN = ((16, 4, 16), (4, 2, 16), (4, 2, 24), (4, 2, 32), (4, 2, 40), (5, 1, 40))
"""Kernel, stride and channels of each layer on the way down."""

UP = ((3, 24), (3, 16), (3, 16))
"""Kernel and channels of each layer on the way up, which doubles the rate and adds a skip."""

_UNIT = 64 * TILE  # samples that leave one tile of rows in the deepest layer
_CONTEXT = _UNIT // 2  # more than the network sees to either side
_CHUNK = 19 * _UNIT  # keeps the layers in the processor's cache


def frames(slope: Singles) -> Singles:
    """The network's answer for a levelled slope, as `(frames, OUTPUTS)`."""
    padded = np.pad(slope, (_CONTEXT, _CONTEXT + -len(slope) % _UNIT))
    skipped = _CONTEXT // FRAME
    answers = [
        _forward(padded[start : start + _CHUNK + 2 * _CONTEXT])[skipped:-skipped]
        for start in range(0, len(slope), _CHUNK)
    ]
    return np.concatenate(answers)[: len(slope) // FRAME + 2]


def _forward(slope: Singles) -> Singles:
    layer = slope[:, None]
    skips = []
    for index, (kernel, stride, _) in enumerate(DOWN):
        layer = _convolve(layer, f"down{index}", kernel, stride)
        skips.append(layer)
    for index, ((kernel, _), skip) in enumerate(zip(UP, skips[-3:0:-1], strict=True)):
        skip += product(layer, _weights()[f"spread{index}"]).reshape(skip.shape)
        layer = _convolve(skip, f"up{index}", kernel, 1)
    return _affine(layer, "head").reshape(-1, OUTPUTS)


def _convolve(layer: Singles, name: str, kernel: int, stride: int) -> Singles:
    channels = layer.shape[1]
    edge = np.zeros(((kernel - stride) // 2, channels), dtype=np.float32)
    padded = np.concatenate([edge, layer, edge])
    result = _affine(rows(padded, kernel * channels, stride * channels), name)
    # NumPy is several times as fast on long rows as on short ones.
    tiles = result.reshape(-1, TILE * result.shape[1])
    np.maximum(tiles, np.zeros_like(tiles[0]), out=tiles)
    return result


def _affine(layer: Singles, name: str) -> Singles:
    result = product(layer, _weights()[name])
    bias = _weights()[f"{name}_bias"]
    tiles = result.reshape(-1, len(bias))
    tiles += bias
    return result


@cache
def _weights() -> dict[str, Singles]:
    with files(__package__).joinpath("weights.npz").open("rb") as file, np.load(file) as stored:
        return {
            name: np.tile(values, TILE) if values.ndim == 1 else np.ascontiguousarray(values)
            for name, values in stored.items()
        }
