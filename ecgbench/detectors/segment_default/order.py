"""P and T give way to the QRS complexes around them, which hide whatever they overlap.

Times are `(waves, columns)` in one unit. A NaN neither moves another mark nor is filled in.
"""

import numpy as np

from ecgbench.core.arrays import Floats

Edges = tuple[Floats, Floats]


def t_between(t: Edges, qrs: Edges) -> Edges:
    """T lies between the end of its QRS and the onset of the next."""
    return _within(t, qrs[1], _padded(qrs[0])[2:])


def p_between(p: Edges, qrs: Edges, p_middles: Floats, beats: Floats) -> Edges:
    """P lies between two complexes: those of the beats before and after its middle."""
    following = np.searchsorted(beats, p_middles)
    return _within(p, _padded(qrs[1])[following], _padded(qrs[0])[following + 1])


def _within(edges: Edges, earliest: Floats, latest: Floats) -> Edges:
    on, off = edges
    return np.where(on < earliest, earliest, on), np.where(off > latest, latest, off)


def _padded(times: Floats) -> Floats:
    blank = np.full((1, times.shape[1]), np.nan)
    return np.vstack([blank, times, blank])
