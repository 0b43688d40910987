"""Bundle-branch block and pre-excitation, by the AHA/ACCF/HRS criteria of 2009 for adults."""

from collections.abc import Mapping

import numpy as np

from ecgbench.detectors.default.deflections import Complex, Wave
from ecgbench.detectors.default.families import STEP_S
from ecgbench.detectors.default.rulings import Rulings, listed

BLOCKS = ("lbbb", "rbbb", "incomplete_lbbb", "incomplete_rbbb", "ivcd")
COMPLETE_MS, INCOMPLETE_MS = 120, 110

_RIGHT, _LEFT = ("V1", "V2"), ("V6", "I", "V5")
_NEARLY_COMPLETE_MS = 115  # IEC 60601-2-25 allows a QRS an SD of 5 ms
_LATE_R_MS = 50
_SMALLEST_LATE_R_MV, _SMALLEST_LATE_R_TO_S = 0.1, 0.25
_TERMINAL_SHARE = 0.75
_FAINT_AREA_MV_MS, _FAINT_SHARE = 25.0, 0.67
_WIDE_S_MS = 40
_SLOW_R_MS = 60
_BROAD_SHARE = 0.45  # of the QRS, for which a broad R stays above half of its height
_STRAUSS_MS = 140
_SEPTAL_Q_MV = 0.05
_LARGEST_R_TO_S, _SMALLEST_R_TO_S = 0.5, 0.25  # of a left block, in V1 and in V6

_LONGEST_PRE_EXCITED_PQ_MS = 120
_DELTA_STEPS = round(0.03 / STEP_S)
_SMALLEST_DELTA_MV = 0.06
_DELTA_SLOPE_SHARE = 0.5

Leads = Mapping[str, Complex]


def judge_blocks(leads: Leads, qrs_ms: float) -> Rulings:
    """The five kinds of delay within the ventricles, from a median QRS."""
    right, left = ([leads[name] for name in names if name in leads] for names in (_RIGHT, _LEFT))
    width = f"QRS {qrs_ms:.0f} ms"
    if not right or not left:
        needed = ["V1 or V2"] * (not right) + ["one of I, V5 and V6"] * (not left)
        return Rulings.undecided(BLOCKS, f"it needs {', and '.join(needed)}; {width}")
    if round(qrs_ms) < INCOMPLETE_MS:
        return Rulings()
    complete = round(qrs_ms) >= COMPLETE_MS
    if found := _right_block(right, left, qrs_ms):
        signs, late = found
        if _NEARLY_COMPLETE_MS <= round(qrs_ms) < COMPLETE_MS and late.mv > _tallest_mv(left):
            near = f"{width}, within its error of {COMPLETE_MS}"
            return Rulings({"rbbb": f"{near}; {signs}; the late R is taller than R on the left"})
        if complete and _is_faint(late, left):
            doubt = f"borderline: {width}; {signs}; but the late R is only {late.mv:.2f} mV"
            return Rulings.undecided(("rbbb", "incomplete_rbbb"), doubt)
        return Rulings({"rbbb" if complete else "incomplete_rbbb": f"{width}; {signs}"})
    lateral = [*left, *([leads["aVL"]] if "aVL" in leads else [])]
    if left_signs := _left_block(right[0], left, lateral, qrs_ms):
        return Rulings({"lbbb" if complete else "incomplete_lbbb": f"{width}; {left_signs}"})
    if round(qrs_ms) == INCOMPLETE_MS:
        return Rulings()
    shapes = "; ".join(f"{each.pattern} in {each.lead}" for each in (right[0], left[0]))
    return Rulings({"ivcd": f"{width}, with the shape of neither block: {shapes}"})


def _right_block(
    right: list[Complex], left: list[Complex], qrs_ms: float
) -> tuple[str, Wave] | None:
    """A late R that ends the QRS in V1 or V2, and a wide S on the left."""
    late = [
        (wave, each)
        for each in right
        for wave in each.waves
        if wave.mv >= max(_SMALLEST_LATE_R_MV, _SMALLEST_LATE_R_TO_S * each.depth_mv)
        and wave.peak_ms > _LATE_R_MS
        and wave.end_ms > _TERMINAL_SHARE * qrs_ms
    ]
    wide = [
        f"S {each.s.ms:.0f} ms in {each.lead}"
        for each in left
        if each.s and each.r and each.s.ms > min(_WIDE_S_MS, each.r.ms)
    ]
    if not late or not wide:
        return None
    return f"{late[0][1].pattern} in {late[0][1].lead}; {wide[0]}", max(wave for wave, _ in late)


def _is_faint(late: Wave, left: list[Complex]) -> bool:
    """Cardiologists call a wide QRS with so small a late R now complete, now incomplete."""
    return late.area < _FAINT_AREA_MV_MS and late.mv < _FAINT_SHARE * _tallest_mv(left)


def _tallest_mv(leads: list[Complex]) -> float:
    return float(max(each.samples.max() for each in leads))


def _left_block(
    right: Complex, left: list[Complex], lateral: list[Complex], qrs_ms: float
) -> str | None:
    """QS or rS on the right; on the left a broad, slow R without the septum's q."""
    without_q = [each for each in left if not (each.q and -each.q.mv >= _SEPTAL_Q_MV)]
    if (right.r and right.r.mv > _LARGEST_R_TO_S * right.depth_mv) or 2 * len(without_q) <= len(
        left
    ):
        return None
    # A pacemaker whose pulses do not show gives the same shape, but with no R in V6.
    if not left[0].r or left[0].r.mv < _SMALLEST_R_TO_S * left[0].depth_mv:
        return None
    upright = [each for each in lateral if each.r and each.depth_mv < each.r.mv]
    slow = [each for each in upright if _last_top_ms(each) > _SLOW_R_MS]
    broad = [each for each in upright if _half_width_ms(each) >= _BROAD_SHARE * qrs_ms]
    in_chest = any(each.lead.startswith("V") for each in slow) and len(without_q) == len(left)
    clear_by_width = round(qrs_ms) < COMPLETE_MS or qrs_ms >= _STRAUSS_MS
    if not slow or not (len(broad) >= min(2, len(lateral)) or (in_chest and clear_by_width)):
        return None
    signs = [
        f"{right.pattern} in {right.lead}",
        *([f"broad R in {listed([each.lead for each in broad])}"] if broad else []),
        f"R peak time {_last_top_ms(slow[0]):.0f} ms in {slow[0].lead}",
        f"no q in {listed([each.lead for each in without_q])}",
    ]
    return "; ".join(signs)


def _half_width_ms(lead: Complex) -> float:
    return float(1000 * STEP_S * np.count_nonzero(lead.samples > lead.samples.max() / 2))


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
