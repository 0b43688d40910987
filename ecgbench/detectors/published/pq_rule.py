"""The PQ paper's rule for AV block and pre-excitation, by how many intervals leave the limits."""

import numpy as np
import pandas as pd

from ecgbench.core.arrays import Floats
from ecgbench.detectors.published.reasons import Ruling

BLOCKS = ("av_block_1", "av_block_2", "av_block_3")
RULED = (*BLOCKS, "short_pq", "wpw")

INTERVALS = 60
LOWER_MS, UPPER_MS = 120.0, 200.0
SHORT_MS = 110.0
MOST_FOR_FIRST_DEGREE, MOST_FOR_SECOND_DEGREE = 3, 12
STABLE_INDEX = 70.0
BIN_MS = 50.0
WIDE_MS = 120.0
DELTA_MS = 60.0
"""A rise from Q to R that lasts longer is taken for a delta wave."""

_CAVEAT = "by the paper's counting rule, which is not the clinical definition"


def rule(beats: pd.DataFrame) -> Ruling:
    """Classify 60 or more PQ intervals.

    Of 60, up to 3 above 200 ms are AV block I, up to 12 are block II, and all are block III.
    All below 120 ms, with a stress index under 70, are WPW. A short PQ is 110 ms or less, with a
    narrow QRS and no delta wave. So a steady PQ of 240 ms, clinically block I, is named block III.

    Departures:

    - A longer record's count is scaled to 60 intervals and rounded. A count of 0 is no block.
    - The paper has no class for 13 to 59, so the three blocks are then unassessed.
    - It describes the conduction of each block too, but has no way to see a blocked P wave.
    - It gives no bin for the stress index (ours is 50 ms), and no measure of a narrow QRS or a
      delta wave (ours are medians: Q to S under 120 ms, and Q to R at most 60 ms).
    - A short PQ must hold for all intervals, like WPW.
    """
    pq_ms = beats["pq_ms"].dropna().to_numpy()
    if len(pq_ms) < INTERVALS:
        reason = f"the rule counts {INTERVALS} PQ intervals, and {len(pq_ms)} were measured"
        return Ruling(undecided=dict.fromkeys(RULED, reason))
    rulings = (_block(pq_ms), _wpw(pq_ms, beats), _short_pq(pq_ms, beats))
    return Ruling(
        {name: text for each in rulings for name, text in each.evidence.items()},
        {name: text for each in rulings for name, text in each.undecided.items()},
        tuple(note for each in rulings for note in each.notes),
    )


def stress_index(rr_ms: Floats) -> float:
    """`AMo / (2 Mo ΔX)`, with AMo in per cent and the others in s. Infinite at a fixed rate."""
    bins, counts = np.unique(np.round(rr_ms, 3) // BIN_MS, return_counts=True)
    mode_s, range_s = (bins[counts.argmax()] + 0.5) * BIN_MS / 1000, np.ptp(rr_ms.round(3)) / 1000
    return float(100 * counts.max() / len(rr_ms) / (2 * mode_s * range_s)) if range_s else np.inf


def _in_sixty(count: int, total: int) -> int:
    return int(INTERVALS * count / total + 0.5)


def _block(pq_ms: Floats) -> Ruling:
    long = int(np.count_nonzero(pq_ms > UPPER_MS))
    count = _in_sixty(long, len(pq_ms))
    told = f"PQ above {UPPER_MS:g} ms in {long} of {len(pq_ms)} intervals ({count} in {INTERVALS})"
    if not count:
        return Ruling(notes=(f"No AV block {_CAVEAT} and misses dropped beats: {told}.",))
    if MOST_FOR_SECOND_DEGREE < count < INTERVALS:
        return Ruling(undecided=dict.fromkeys(BLOCKS, f"{told}; the paper has no class for that"))
    degree = (count > MOST_FOR_FIRST_DEGREE) + (count > MOST_FOR_SECOND_DEGREE)
    return Ruling({BLOCKS[degree]: f"{told}; {_CAVEAT}"})


def _wpw(pq_ms: Floats, beats: pd.DataFrame) -> Ruling:
    short = int(np.count_nonzero(pq_ms < LOWER_MS))
    if _in_sixty(short, len(pq_ms)) < INTERVALS:
        return Ruling()
    rr_ms = beats["rr_ms"].dropna().to_numpy()
    told = f"PQ below {LOWER_MS:g} ms in {short} of {len(pq_ms)} intervals"
    if not len(rr_ms):
        return Ruling(undecided={"wpw": f"{told}, but no RR interval gives a stress index"})
    index = stress_index(rr_ms)
    if index < STABLE_INDEX:
        return Ruling({"wpw": f"{told}; stress index {index:.0f}; {_CAVEAT}"})
    reason = f"{told}, but the rule holds only for a stress index under {STABLE_INDEX:g}"
    return Ruling(undecided={"wpw": f"{reason}, and it is {index:.0f}"})


def _short_pq(pq_ms: Floats, beats: pd.DataFrame) -> Ruling:
    short = int(np.count_nonzero(pq_ms <= SHORT_MS))
    if _in_sixty(short, len(pq_ms)) < INTERVALS:
        return Ruling()
    told = f"PQ at most {SHORT_MS:g} ms in {short} of {len(pq_ms)} intervals"
    whole = beats.dropna(subset=["qrs_on_s", "s_peak_s"])
    if whole.empty:
        return Ruling(undecided={"short_pq": f"{told}, but no QRS width was measured"})
    rise_ms, width_ms = (
        1000 * (whole[end] - whole["qrs_on_s"]).median() for end in ("r_peak_s", "s_peak_s")
    )
    if width_ms >= WIDE_MS or rise_ms > DELTA_MS:
        return Ruling()
    return Ruling({"short_pq": f"{told}; Q to R {rise_ms:.0f} ms; Q to S {width_ms:.0f} ms"})
