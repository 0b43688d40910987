"""The beats on which boundaries were worst, cut out with both sides' marks."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.core.recording import Recording
from ecgbench.verify.algorithms.analysis.boundaries import BoundaryScore, View
from ecgbench.verify.algorithms.analysis.marks import PLACES, Side
from ecgbench.verify.result import Case, CloseUp
from ecgbench.verify.strips import CLOSE_UP_S, TIME_DECIMALS, cut_strip

PER_BOUNDARY = 3
MOST_FAILED_CASES = 100

_OTHER_LEADS = ("V2", "V5")
_BEFORE_S = {"p": 0.4, "qrs": 0.5, "t": 0.8}
_SQUARE_S = 0.2
# The peak stands for its wave, which would otherwise be shown three times over.
_STANDS_FOR_WAVE = ("p_peak", "t_off")


class _Fault(NamedTuple):
    kind: Literal["error", "missed", "false"]
    time_s: float
    error_ms: float | None
    view: View


def close_ups(
    scores: Sequence[tuple[View, BoundaryScore]], recording: Recording, *, all_leads: bool
) -> Iterator[CloseUp]:
    """Of one boundary in one case: the largest error, and the first missed and false wave."""
    name, faults = scores[0][1].tally.name, []
    view, worst = max(scores, key=lambda pair: pair[1].tally.errors.largest)
    if worst.tally.errors.largest:
        at = np.abs(worst.errors_ms).argmax()
        faults.append(_Fault("error", worst.found_s[at], float(worst.errors_ms[at]), view))
    if name in _STANDS_FOR_WAVE:
        faults += [_Fault("missed", s.missed_s[0], None, v) for v, s in scores if s.missed_s.size][
            :1
        ]
        faults += [_Fault("false", s.false_s[0], None, v) for v, s in scores if s.false_s.size][:1]
    return (_close_up(name, fault, recording, all_leads) for fault in faults)


def worst_close_ups(cases: Sequence[Case]) -> Iterator[Case]:
    """Only the run's worst of each boundary and kind, and those behind a limit that is not met."""
    groups: dict[tuple[str, str], list[tuple[float, int, int]]] = defaultdict(list)
    for position, case in enumerate(cases):
        for index, each in enumerate(case.close_ups):
            group = groups[each.boundary, each.kind]
            group[:] = sorted([*group, (-_badness(each, case), position, index)])[:PER_BOUNDARY]
    worst = {(position, index) for group in groups.values() for _, position, index in group}
    failed = 0
    for position, case in enumerate(cases):
        behind = _behind_failures(case) if failed < MOST_FAILED_CASES else []
        failed += bool(behind)
        own = [c for at, c in enumerate(case.close_ups) if (position, at) in worst or c in behind]
        yield case.model_copy(update={"close_ups": own})


def _badness(close_up: CloseUp, case: Case) -> float:
    if close_up.error_ms is not None:
        return abs(close_up.error_ms)
    count = "fn" if close_up.kind == "missed" else "fp"
    return case.metrics.get(f"{close_up.boundary}_{count}") or 0


def _behind_failures(case: Case) -> list[CloseUp]:
    prefixes = {
        "p": ("p_", "pq_", "blocked_p_"),
        "qrs": ("qrs_on_", "qrs_off_", "qrs_duration_"),
        "t": ("t_", "qt_"),
    }
    failed = [check.name for check in case.checks if check.verdict == "fail"]
    return [
        each
        for each in case.close_ups
        if any(name.startswith(prefixes[PLACES[each.boundary][0]]) for name in failed)
    ]


def _close_up(name: str, fault: _Fault, recording: Recording, all_leads: bool) -> CloseUp:
    """Boundaries over all leads may come from another lead than the first, so more are shown."""
    view, before_s = fault.view, _BEFORE_S[PLACES[name][0]]
    start_s = min(fault.time_s - before_s, recording.duration_s - CLOSE_UP_S + _SQUARE_S / 2)
    start_s = max(round(start_s / _SQUARE_S), 0) * _SQUARE_S
    others = [lead for lead in (*_OTHER_LEADS, *recording.leads) if lead in recording.leads]
    leads = list(dict.fromkeys([view.lead, *others]))[: 1 + len(_OTHER_LEADS) * all_leads]
    none = np.empty(0)
    strips = [
        cut_strip(
            recording.lead(lead),
            recording.fs,
            start_s,
            lead=lead,
            reference_s=none,
            reference_labels="",
            test_s=none,
            length_s=CLOSE_UP_S,
        )
        for lead in leads
    ]
    return CloseUp(
        boundary=name,
        kind=fault.kind,
        time_s=round(float(fault.time_s), TIME_DECIMALS),
        error_ms=fault.error_ms,
        strips=strips,
        reference=_marks(view.reference, start_s),
        test=_marks(view.test, start_s),
    )


def _marks(side: Side, start_s: float) -> dict[str, list[float]]:
    def shown(times_s: Floats) -> list[float]:
        inside = times_s[(times_s >= start_s) & (times_s <= start_s + CLOSE_UP_S)]
        return [round(time_s, TIME_DECIMALS) for time_s in sorted(inside.tolist())]

    return {name: times_s for name in PLACES if (times_s := shown(side.marks_s(name)))}
