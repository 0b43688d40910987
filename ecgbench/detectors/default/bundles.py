"""Bundle-branch block and pre-excitation, by the AHA/ACCF/HRS criteria of 2009 for adults."""

from collections.abc import Mapping

import numpy as np

from ecgbench.detectors.default.deflections import Complex
from ecgbench.detectors.default.families import STEP_S
from ecgbench.detectors.default.rulings import Rulings, listed

BLOCKS = ("lbbb", "rbbb", "incomplete_lbbb", "incomplete_rbbb", "ivcd")
COMPLETE_MS, INCOMPLETE_MS = 120, 110

_RIGHT, _LEFT = ("V1", "V2"), ("V6", "I", "V5")
_LATE_R_MS = 50
_SMALLEST_LATE_R_MV = 0.1
_WIDE_S_MS = 40
_SLOW_R_MS = 60
_BROAD_R_MS = 70
_SEPTAL_Q_MV = 0.05
_LARGEST_R_TO_S = 0.5  # in V1 of a left block, and S to R in its lateral leads

_LONGEST_PRE_EXCITED_PQ_MS = 120
_DELTA_STEPS = round(0.03 / STEP_S)
_SMALLEST_DELTA_MV = 0.06
_DELTA_SLOPE_SHARE = 0.5

Leads = Mapping[str, Complex]


def judge_blocks(leads: Leads, qrs_ms: float) -> Rulings:
    """The five kinds of delay within the ventricles, from a median QRS."""
    right, left = ([leads[name] for name in names if name in leads] for names in (_RIGHT, _LEFT))
    if not right or not left:
        needed = ["V1 or V2"] * (not right) + ["one of I, V5 and V6"] * (not left)
        return Rulings.undecided(
            BLOCKS, f"it needs {', and '.join(needed)}; QRS is {qrs_ms:.0f} ms"
        )
    if round(qrs_ms) < INCOMPLETE_MS:
        return Rulings()
    width, grade = f"QRS {qrs_ms:.0f} ms", "" if round(qrs_ms) >= COMPLETE_MS else "incomplete_"
    if signs := _right_block(right, left, qrs_ms):
        return Rulings({f"{grade}rbbb": f"{width}; {signs}"})
    if signs := _left_block(right[0], left):
        return Rulings({f"{grade}lbbb": f"{width}; {signs}"})
    shapes = "; ".join(f"{each.pattern} in {each.lead}" for each in (right[0], left[0]))
    is_delay = round(qrs_ms) > INCOMPLETE_MS
    return Rulings(
        {"ivcd": f"{width}, with the shape of neither block: {shapes}"} if is_delay else {}
    )


def _right_block(right: list[Complex], left: list[Complex], qrs_ms: float) -> str | None:
    """A late R that ends the QRS in V1 or V2, and a wide S on the left."""
    late = [
        each
        for each in right
        for wave in each.waves
        if wave.mv >= _SMALLEST_LATE_R_MV
        and wave.peak_ms > _LATE_R_MS
        and wave.end_ms > 0.75 * qrs_ms
    ]
    wide = [
        f"S {each.s.ms:.0f} ms in {each.lead}"
        for each in left
        if each.s and each.r and each.s.ms > min(_WIDE_S_MS, each.r.ms)
    ]
    return f"{late[0].pattern} in {late[0].lead}; {wide[0]}" if late and wide else None


def _left_block(right: Complex, left: list[Complex]) -> str | None:
    """QS or rS on the right; on the left a broad, slow R without the septum's q."""
    if right.r and right.r.mv > _LARGEST_R_TO_S * right.depth_mv:
        return None
    without_q = [each for each in left if not (each.q and -each.q.mv >= _SEPTAL_Q_MV)]
    if 2 * len(without_q) <= len(left):
        return None
    for each in without_q:
        if (r := each.r) and r.ms >= _BROAD_R_MS and each.depth_mv < _LARGEST_R_TO_S * r.mv:
            if (peak_ms := _last_top_ms(each)) > _SLOW_R_MS:
                names = listed([each.lead for each in without_q])
                slow = f"R {r.ms:.0f} ms wide, with its peak time {peak_ms:.0f} ms in {each.lead}"
                return f"{right.pattern} in {right.lead}; {slow}; no q in {names}"
    return None


def _last_top_ms(lead: Complex) -> float:
    """R peak time. Of a notched or slurred R it is where the last steep fall starts."""
    return float(1000 * STEP_S * np.flatnonzero(lead.samples >= 0.9 * lead.samples.max())[-1])


def judge_pre_excitation(leads: Leads, qrs_ms: float, pq_ms: float) -> Rulings:
    """A short PQ, a widened QRS and a delta wave in two leads, or in the only one."""
    if not pq_ms < _LONGEST_PRE_EXCITED_PQ_MS or round(qrs_ms) < INCOMPLETE_MS:
        return Rulings()
    slurred = [name for name, lead in leads.items() if _has_delta(lead)]
    if not slurred or len(slurred) < min(2, len(leads)):
        return Rulings()
    return Rulings(
        {"wpw": f"PQ {pq_ms:.0f} ms; QRS {qrs_ms:.0f} ms; delta wave in {listed(slurred)}"}
    )


def _has_delta(lead: Complex) -> bool:
    """An upright QRS whose first 30 ms rise, at under half of the pace of the rest."""
    x, top = lead.samples, int(lead.samples.argmax())
    if top <= _DELTA_STEPS or x[top] < lead.depth_mv or lead.q:
        return False
    rise = x[_DELTA_STEPS] - x[0]
    steepest = np.diff(x[_DELTA_STEPS : top + 1]).max()
    return bool(rise >= _SMALLEST_DELTA_MV and rise / _DELTA_STEPS < _DELTA_SLOPE_SHARE * steepest)
