"""Train the default R detector and write its weights.

    pip install torch
    python training/r_default/train.py

It reads the recordings in ECGBENCH_DATA, or in ../shared/data. Every random draw is seeded.
Part of the examples come from ecgbench's generator, so a change to it changes the weights.
"""

import argparse
import os
from pathlib import Path

import numpy as np
import recorded
import torch
from batches import Mixer, Replay
from generated import scenario_examples
from sketches import bells, sketch
from torch import nn
from torch.nn import functional

from ecgbench.detectors.r_default.network import DOWN, OUTPUTS, UP

ROOT = Path(__file__).resolve().parents[2]
SEED = 1
FRESH, REPEATED, HARD = 28, 24, 12  # pieces in a batch
WRONG = 0.25  # an error in a beat's probability that makes an exact piece a hard one
MUON_RATE, ADAM_RATE = 0.012, 6e-3
WIDTH_WEIGHT = 1.0


class Network(nn.Module):
    """The network of ecgbench.detectors.r_default.network, with batch normalisation."""

    def __init__(self):
        super().__init__()
        self.down, self.spread, self.up = nn.ModuleList(), nn.ModuleList(), nn.ModuleList()
        channels = 1
        for kernel, stride, width in DOWN:
            self.down.append(_layer(channels, width, kernel, stride))
            channels = width
        for (kernel, width), (_, _, skip) in zip(UP, DOWN[-3:0:-1], strict=True):
            self.spread.append(nn.Linear(channels, 2 * skip, bias=False))
            self.up.append(_layer(skip, width, kernel, 1))
            channels = width
        self.head = nn.Linear(channels, 2 * OUTPUTS)
        self.head.bias.data = torch.tensor([-3.0, 1, 1] * 2)

    def forward(self, slope):
        layer, skips = slope[:, None, None].contiguous(memory_format=torch.channels_last), []
        for down in self.down:
            layer = down(layer)
            skips.append(layer)
        for spread, up, skip in zip(self.spread, self.up, skips[-3:0:-1], strict=True):
            doubled = spread(layer.permute(0, 2, 3, 1)).reshape(len(slope), 1, -1, skip.shape[1])
            layer = up(skip + doubled.permute(0, 3, 1, 2))
        return self.head(layer.permute(0, 2, 3, 1)).reshape(len(slope), -1, OUTPUTS)

    def arrays(self):
        """The weights as matrices over windows, with the normalisation folded in."""
        arrays = {"head": self.head.weight.T, "head_bias": self.head.bias}
        arrays |= {f"spread{index}": layer.weight.T for index, layer in enumerate(self.spread)}
        for way in ("down", "up"):
            for index, (convolution, norm, _) in enumerate(getattr(self, way)):
                gain = norm.weight / (norm.running_var + norm.eps).sqrt()
                kernel = convolution.weight[:, :, 0].permute(2, 1, 0)
                arrays[f"{way}{index}"] = kernel.reshape(-1, len(gain)) * gain
                arrays[f"{way}{index}_bias"] = norm.bias - norm.running_mean * gain
        return {name: values.detach().numpy() for name, values in arrays.items()}


def _layer(channels, width, kernel, stride):
    padding = (0, (kernel - stride) // 2)
    convolution = nn.Conv2d(channels, width, (1, kernel), (1, stride), padding, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(width), nn.ReLU(inplace=True))


def loss_of(answer, target, known, widths):
    """Cross-entropy of each frame and of each three frames together, and the widths' error.

    Also gives the worst error of a probability in each piece.
    """
    each = functional.binary_cross_entropy_with_logits(answer[..., 0], target, reduction="none")
    found, wanted = (_threes(values) for values in (answer[..., 0].sigmoid(), target))
    together = (found - wanted) ** 2 * known[:, 1:-1]
    errors = functional.smooth_l1_loss(
        answer[..., 1:], widths.nan_to_num(), reduction="none", beta=0.1
    )
    errors = errors * ~widths.isnan() * (target * known)[..., None]
    loss = (each * known).mean() + 2 * together.mean() + WIDTH_WEIGHT * errors.mean()
    return loss, together.detach().amax(dim=1).sqrt()


def _threes(values):
    return values[:, :-2] + values[:, 1:-1] + values[:, 2:]


class Muon(torch.optim.Optimizer):
    """Momentum, with each layer's step made orthogonal. It needs far fewer steps than Adam."""

    def __init__(self, parameters):
        super().__init__(parameters, {"lr": MUON_RATE, "momentum": 0.92, "decay": 0.03})

    @torch.no_grad()
    def step(self):
        (group,) = self.param_groups
        for weight in group["params"]:
            gradient = weight.grad.flatten(1)
            mean = self.state[weight].setdefault("mean", torch.zeros_like(gradient))
            mean.lerp_(gradient, 1 - group["momentum"])
            step = gradient.lerp(mean, group["momentum"])
            step /= step.norm() + 1e-12
            for _ in range(5):  # Newton-Schulz
                gram = step @ step.T
                step = 3.4445 * step + (-4.775 * gram + 2.0315 * gram @ gram) @ step
            weight -= group["lr"] * (step.view(weight.shape) + group["decay"] * weight)


def sources(data, rng):
    """Each kind's share of the pieces, share left clean, whether it is generated, and examples."""
    return [
        (0.26, 0.25, False, list(recorded.mitdb(data, rng))),
        (0.07, 0.4, False, list(recorded.ludb(data, rng))),
        (0.16, 0.45, False, list(recorded.unmarked(data, rng))),
        (0.10, 0.5, False, [sketch(rng) for _ in range(6000)]),
        (0.05, 0.7, True, [bells(rng) for _ in range(3000)]),
        (0.36, 0.8, True, list(scenario_examples(rng, 7000))),
    ]


def train(mixer, steps, rng):
    network = Network().to(memory_format=torch.channels_last)
    inner = [p for name, p in network.named_parameters() if p.ndim > 1 and "head" not in name]
    others = [p for name, p in network.named_parameters() if p.ndim == 1 or "head" in name]
    optimizers = [Muon(inner), torch.optim.Adam(others, ADAM_RATE, fused=True)]
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(each, lambda step: min(step / 100, 1 - step / steps))
        for each in optimizers
    ]
    recent, hard, total = Replay(20_000, rng), Replay(4000, rng), 0.0
    for step in range(1, steps + 1):
        fresh = mixer.batch(FRESH)
        pieces = fresh + recent.draw(REPEATED) + hard.draw(HARD)
        inputs, *wanted, exact = (torch.from_numpy(np.array(c)) for c in zip(*pieces, strict=True))
        loss, worst = loss_of(network(inputs), *wanted)
        network.zero_grad()
        loss.backward()
        for stepper in (*optimizers, *schedules):
            stepper.step()
        recent.pieces.extend(fresh)
        hard.pieces.extend(pieces[index] for index in np.flatnonzero(exact & (worst > WRONG)))
        total += loss.item()
        if step % 500 == 0:
            print(f"step {step} of {steps}: loss {total / 500:.5f}", flush=True)
            total = 0.0
    return network


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--steps", type=int, default=12_000)
    parser.add_argument("--output", default=ROOT / "ecgbench/detectors/r_default/weights.npz")
    options = parser.parse_args()
    data = Path(os.environ.get("ECGBENCH_DATA", ROOT.parent / "shared" / "data"))
    torch.manual_seed(SEED)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    rng = np.random.default_rng(SEED)
    mixer = Mixer(sources(data, rng), recorded.noises(data), rng)
    np.savez(options.output, **train(mixer, options.steps, rng).arrays())


if __name__ == "__main__":
    main()
