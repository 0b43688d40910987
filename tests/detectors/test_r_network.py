"""The fast forward pass of the default R detector, against a plain one."""

from importlib.resources import files

import numpy as np
import pytest

from ecgbench.detectors.r_default import network


def plain_frames(slope, weights):
    def convolve(layer, name, kernel, stride):
        padded = np.pad(layer, [((kernel - stride) // 2,) * 2, (0, 0)])
        starts = range(0, len(layer), stride)
        windows = np.array([padded[start : start + kernel].ravel() for start in starts])
        return np.maximum(windows @ weights[name] + weights[f"{name}_bias"], 0)

    layers = [slope[:, None].astype(float)]
    for index, (kernel, stride, _) in enumerate(network.DOWN):
        layers.append(convolve(layers[-1], f"down{index}", kernel, stride))
    layer = layers[-1]
    for index, (kernel, _) in enumerate(network.UP):
        skip = layers[-3 - index]
        spread = (layer @ weights[f"spread{index}"]).reshape(skip.shape)
        layer = convolve(skip + spread, f"up{index}", kernel, 1)
    return (layer @ weights["head"] + weights["head_bias"]).reshape(-1, network.OUTPUTS)


@pytest.mark.parametrize("length", [10, 1024, 3001, 70_000])
def test_tiles_passes_and_folded_biases_do_not_change_the_answer(length):
    slope = np.random.default_rng(5).normal(0, 0.5, length).astype(np.float32)
    with np.load(files("ecgbench.detectors.r_default") / "weights.npz") as stored:
        expected = plain_frames(np.pad(slope, (1024, 1024 + -length % 64)), dict(stored))
    found = network.frames(slope)
    assert len(found) >= length / network.FRAME
    np.testing.assert_allclose(found, expected[1024 // network.FRAME :][: len(found)], atol=1e-3)
