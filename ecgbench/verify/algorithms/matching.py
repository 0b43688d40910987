"""Beat-by-beat pairing by the rules of ANSI/AAMI EC57, as WFDB's `bxb` applies them."""

import math
from bisect import bisect_left
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ecgbench.core.arrays import Ints

WINDOW_MS = 150
UNPAIRED = -1
"""Stands in a pair for the side that has no beat."""


def window_samples(fs: float) -> int:
    """The match window, to the nearest whole sample."""
    return math.floor(WINDOW_MS * fs / 1000 + 0.5)


def pair_beats(
    reference: ArrayLike,
    test: ArrayLike,
    *,
    window: float,
    start: float = 0.0,
    end: float = math.inf,
) -> Ints:
    """Pair two ascending lists of times, all in one unit.

    Each row holds an index into `reference` and one into `test`, or UNPAIRED. Beats outside the
    test period, from `start` to `end`, have no row unless their partner is inside it.
    """
    # Two endless times stand for the current and the next beat of a list that has run out.
    padded = (
        [*np.asarray(times, dtype=float).tolist(), math.inf, math.inf]
        for times in (reference, test)
    )
    rows = list(_walk(*padded, window=window, start=start, end=end))
    return np.array(rows, dtype=np.int64).reshape(-1, 2)


def _walk(
    reference: list[float], test: list[float], *, window: float, start: float, end: float
) -> Iterator[tuple[int, int]]:
    r = t = 0
    # A period that starts with the record has nothing before it that could excuse a mark.
    if start > 0:
        r, t = bisect_left(reference, start), bisect_left(test, start)
        first = reference[r]
        if t > 0 and first - test[t - 1] <= window and first - test[t - 1] < abs(first - test[t]):
            yield r, t - 1
            r += 1
        elif test[t] - start <= window and abs(first - test[t + 1]) < abs(first - test[t]):
            t += 1
    while (earlier := min(reference[r], test[t])) <= end and earlier < math.inf:
        if reference[r] <= test[t]:
            paired = _are_partners(reference[r : r + 2], test[t : t + 2], window)
            row = (r, t if paired else UNPAIRED)
        else:
            paired = _are_partners(test[t : t + 2], reference[r : r + 2], window)
            row = (r if paired else UNPAIRED, t)
        yield row
        r += row[0] != UNPAIRED
        t += row[1] != UNPAIRED


def _are_partners(earlier: list[float], later: list[float], window: float) -> bool:
    """Whether two current beats are a pair. Each argument is a beat and its successor."""
    gap = later[0] - earlier[0]
    rival_gap = abs(later[0] - earlier[1])
    rival_has_a_better_partner = abs(later[1] - earlier[1]) < rival_gap
    return gap <= window and (gap < rival_gap or rival_has_a_better_partner)
