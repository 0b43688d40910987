"""A small U-Net that says, every 40 ms, whether a QRS complex is centred there and how wide."""

from collections.abc import Callable
from functools import cache, partial
from importlib.resources import files
from math import ceil

import numpy as np

from ecgbench.detectors.r_default.windows import TILE, Singles, dealt, rows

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
_MOST_UNITS = 31  # in one pass: keeps the layers in cache, and BLAS on one thread
_MARGIN = 6  # rows of zeros around a layer, as far as any kernel reaches


def frames(slope: Singles) -> Singles:
    """The network's answer for a levelled slope, as `(frames, OUTPUTS)`."""
    units = ceil(len(slope) / _UNIT)
    passes = ceil(units / _MOST_UNITS)
    chunk = ceil(units / passes) * _UNIT
    padded = np.pad(slope, (_CONTEXT, _CONTEXT + passes * chunk - len(slope)))
    forward, skipped = _Forward(chunk + 2 * _CONTEXT), _CONTEXT // FRAME
    answers = np.empty((passes, chunk // FRAME, OUTPUTS), dtype=np.float32)
    for index, answer in enumerate(answers):
        answer[:] = forward(padded[index * chunk :][: chunk + 2 * _CONTEXT])[skipped:-skipped]
    return answers.reshape(-1, OUTPUTS)[: len(slope) // FRAME + 2]


class _Forward:
    """The network for one length of input, as a list of steps on arrays that are made once."""

    def __init__(self, length: int) -> None:
        self._steps: list[Callable[[], object]] = []
        layer = _layer(length, 1)
        self._input = _inner(layer)[:, 0]
        skips = []
        for index, (kernel, stride, _) in enumerate(DOWN):
            layer = self._convolve(layer, f"down{index}", kernel, stride)
            skips.append(layer)
        for index, ((kernel, _), skip) in enumerate(zip(UP, skips[-3:0:-1], strict=True)):
            spread = _inner(self._multiply(_inner(layer), f"spread{index}"))
            self._update(np.add, skip, spread.reshape(-1))
            layer = self._convolve(skip, f"up{index}", kernel, 1)
        layer = self._multiply(_inner(layer), "head")
        self._update(np.subtract, layer, _floors()["head"])
        self._output = _inner(layer).reshape(-1, OUTPUTS)

    def __call__(self, slope: Singles) -> Singles:
        """The answer, which the next call overwrites."""
        self._input[:] = slope
        for step in self._steps:
            step()
        return self._output

    def _convolve(self, layer: Singles, name: str, kernel: int, stride: int) -> Singles:
        channels, unused = layer.shape[1], _MARGIN - (kernel - stride) // 2
        windows = rows(layer[unused : len(layer) - unused], kernel * channels, stride * channels)
        result = self._multiply(windows, name)
        self._update(np.maximum, result, _floors()[name])
        return result

    def _multiply(self, left: Singles, name: str) -> Singles:
        right = _weights()[name]
        result = _layer(len(left), right.shape[1])
        self._steps.append(partial(np.matmul, dealt(left), right, out=dealt(_inner(result))))
        return result

    def _update(self, operation: np.ufunc, layer: Singles, operand: Singles) -> None:
        # NumPy is several times as fast on long rows as on short ones.
        tiles = _inner(layer).reshape(-1, len(operand))
        self._steps.append(partial(operation, tiles, operand, out=tiles))


def _layer(length: int, channels: int) -> Singles:
    layer = np.empty((length + 2 * _MARGIN, channels), dtype=np.float32)
    layer[:_MARGIN] = layer[-_MARGIN:] = 0
    return layer


def _inner(layer: Singles) -> Singles:
    return layer[_MARGIN:-_MARGIN]


@cache
def _floors() -> dict[str, Singles]:
    """Where each layer's zero lies, over TILE rows, when no bias is ever added.

    `max(x + b, 0)` is `max(x, -b) + b`. The last `+ b` is a constant that passes through the next
    layer's product and joins its bias, which saves a sweep over every layer.
    """
    weights, floors = _weights(), {}
    floor = np.zeros((TILE, 1), dtype=np.float32)

    def through(floor: Singles, name: str, kernel: int) -> Singles:
        windows = np.hstack([np.roll(floor, kernel // 2 - lag, axis=0) for lag in range(kernel)])
        floors[name] = windows @ weights[name] - weights[f"{name}_bias"]
        return np.asarray(floors[name])

    skips = []
    for index, (kernel, _, _) in enumerate(DOWN):
        floor = through(floor, f"down{index}", kernel)  # all rows are equal, whatever the stride
        skips.append(floor)
    for index, ((kernel, _), skip) in enumerate(zip(UP, skips[-3:0:-1], strict=True)):
        spread = floor[: TILE // 2] @ weights[f"spread{index}"]
        floor = through(skip + spread.reshape(skip.shape), f"up{index}", kernel)
    through(floor, "head", 1)
    return {name: values.reshape(-1) for name, values in floors.items()}


@cache
def _weights() -> dict[str, Singles]:
    with files(__package__).joinpath("weights.npz").open("rb") as file, np.load(file) as stored:
        return {name: np.ascontiguousarray(values) for name, values in stored.items()}
