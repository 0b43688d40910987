"""ST episodes by the rules of ANSI/AAMI EC57, as WFDB's `epicmp` applies them."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import Self

import numpy as np

from ecgbench.core.annotations import Annotations
from ecgbench.core.arrays import Floats
from ecgbench.verify.algorithms.scoring import Period, episode_spans
from ecgbench.verify.algorithms.tally import percent
from ecgbench.verify.metrics import Metrics

ST_KINDS = ("st-elevation", "st-depression")

_DECIMALS = 9


@dataclass(frozen=True)
class EpisodeTally:
    """One long episode can find two, so each side has a count of its own of those that match."""

    found: int
    missed: int
    confirmed: int
    false: int
    reference_s: float
    test_s: float
    overlap_s: float

    def metrics(self) -> Metrics:
        overlap_s = round(self.overlap_s, _DECIMALS)
        return {
            "st_episode_tp": self.found,
            "st_episode_fn": self.missed,
            "st_episode_fp": self.false,
            "st_episode_se_pct": percent(self.found, self.found + self.missed),
            "st_episode_ppv_pct": percent(self.confirmed, self.confirmed + self.false),
            "st_duration_se_pct": percent(overlap_s, round(self.reference_s, _DECIMALS)),
            "st_duration_ppv_pct": percent(overlap_s, round(self.test_s, _DECIMALS)),
        }

    @classmethod
    def total(cls, tallies: Sequence[Self]) -> Metrics:
        return cls(*map(sum, zip(*map(astuple, tallies), strict=True))).metrics()


def score_episodes(reference: Annotations, test: Annotations, period: Period) -> EpisodeTally:
    """An episode is matched if the other side's cover half of it. The sign plays no part."""
    truth, marked = _joined(reference, period), _joined(test, period)
    truth_s, marked_s = (spans[:, 1] - spans[:, 0] for spans in (truth, marked))
    covered_s = _covered_s(truth, marked)
    found = int(np.sum(np.round(2 * covered_s - truth_s, _DECIMALS) >= 0))
    confirmed = int(np.sum(np.round(2 * _covered_s(marked, truth) - marked_s, _DECIMALS) >= 0))
    sums_s = (float(lengths.sum()) for lengths in (truth_s, marked_s, covered_s))
    return EpisodeTally(found, len(truth) - found, confirmed, len(marked) - confirmed, *sums_s)


def _joined(annotations: Annotations, period: Period) -> Floats:
    """The union of the episodes of all leads and both signs, cut to the period."""
    joined: list[list[float]] = []
    for start_s, end_s in sorted(np.clip(episode_spans(annotations, *ST_KINDS), *period).tolist()):
        if joined and start_s <= joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], end_s)
        elif start_s < end_s:
            joined.append([start_s, end_s])
    return np.reshape(joined, (-1, 2))


def _covered_s(spans: Floats, others: Floats) -> Floats:
    """How much of each span the others cover."""
    if not len(others):
        return np.zeros(len(spans))
    lengths_s = others[:, 1] - others[:, 0]
    so_far_s = np.column_stack([np.cumsum(lengths_s) - lengths_s, np.cumsum(lengths_s)])
    covered_s: Floats = np.diff(np.interp(spans, others.ravel(), so_far_s.ravel()))[:, 0]
    return covered_s
