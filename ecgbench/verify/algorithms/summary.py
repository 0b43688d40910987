"""From the outcomes of a run's cases to its Result."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ecgbench.core.library import find_built_in
from ecgbench.verify import provenance
from ecgbench.verify.algorithms.analysis.close_ups import worst_close_ups
from ecgbench.verify.algorithms.analysis.intervals import IntervalTally, rule_for
from ecgbench.verify.algorithms.analysis.tolerances import tolerances
from ecgbench.verify.algorithms.arrangement import NORMALISED
from ecgbench.verify.algorithms.detector import Detector
from ecgbench.verify.algorithms.folders import listed
from ecgbench.verify.algorithms.plan import Plan
from ecgbench.verify.algorithms.scores import histograms, lead_totals, total_metrics
from ecgbench.verify.algorithms.sources import is_synthetic
from ecgbench.verify.algorithms.trial import Outcome, conclude
from ecgbench.verify.limits import judge
from ecgbench.verify.metrics import INTERVALS, Metrics
from ecgbench.verify.result import Case, Check, Result, run_verdict
from ecgbench.verify.strips import share_strips

_SEEN_GENERATOR = (
    "This detector uses a network that has seen signals of this generator in training, so its "
    "scores on synthetic signals say little about real ones."
)
_SEEN_RECORDS = (
    "This detector uses a network that has seen some records of the public databases in training, "
    "and its scores on those are too good. docs/verify.md says which records were held out."
)
_COVERAGE = {
    "span": "Where a reference leaves a record's first and last beats unmarked, an extra mark is "
    "false only between its first mark and its last.",
    "some": "Where a reference marks only some beats, no mark can be called false: FP, +P and F1 "
    "leave those records out.",
}
_WRONG_GAINS = (
    "By the headers of {count} of the records every lead spans exactly 1 mV, so their gains are "
    "wrong, as LUDB's are. The algorithm got the signals at those gains; no amplitude is scored."
)
_NOMINAL = (
    'The boundaries of model = "ecgsyn" are nominal, since Gaussian waves have no onset or end. '
    "Its findings are not scored."
)


def summarise(
    plan: Plan,
    scored: Mapping[int, Outcome],
    detector: Detector | None,
    settings: Mapping[str, Any],
    notes: list[str],
    left_out: list[str],
) -> Result:
    """`scored` is by position in the plan."""
    given: set[str] = set().union(*(outcome.given for outcome in scored.values()))
    given = given or {"beats"}  # an analyser that gives nothing at all has missed them
    outcomes = {at: conclude(each, given, plan.trials[at].limits) for at, each in scored.items()}
    parts = [outcome.parts for outcome in outcomes.values()]
    cases = worst_close_ups(share_strips([outcome.case for outcome in outcomes.values()]))
    total, checks = total_metrics(parts), list(_total_checks(plan, outcomes))
    intervals = [part for own in parts for part in own.values() if isinstance(part, IntervalTally)]
    return Result(
        verdict=run_verdict(cases, checks),
        created=provenance.now(),
        settings=dict(settings),
        versions=provenance.versions(),
        files=plan.files,
        notes=[*notes, *_gaps(cases, total, left_out), *_cautions(plan, cases, total, detector)],
        total=total,
        checks=checks,
        tolerances=tolerances(total, rule_for(intervals)),
        by_lead=lead_totals(outcome.by_lead for outcome in outcomes.values()),
        histograms=histograms(parts),
        left_out=left_out,
        cases=cases,
    )


def _total_checks(plan: Plan, outcomes: Mapping[int, Outcome]) -> Iterator[Check]:
    for total in plan.totals:
        own = [outcomes[position].parts for position in total.positions if position in outcomes]
        if own and total.limits:
            # A total that lacks the cases on which the detector broke would flatter it.
            yield from judge(total_metrics(own), total.limits, complete=all(own), scope=total.scope)


def _gaps(cases: Sequence[Case], total: Metrics, left_out: list[str]) -> Iterator[str]:
    """What the figures do not cover."""
    if left_out:
        count = f"{len(left_out)} of the {len(left_out) + len(cases)} cases"
        yield f"Only beats were scored, so {count}, which need an analyser, were left out."
    scored = sum(case.error is None for case in cases)
    if 0 < scored < len(cases):
        yield f"The totals cover only the {scored} of {len(cases)} cases scored."
    if unscored := dict.fromkeys(
        check.name
        for case in cases
        for check in case.checks
        if check.name not in case.metrics and not case.error
    ):
        yield (
            f"There are limits on {listed(list(unscored), most=6)}, which the algorithm gave in no "
            "case of the run, or the reference does not have. Such a limit fails."
        )
    counts = {title: total.get(f"{name}_unmeasured") for name, title in INTERVALS.items()}
    if unmeasured := [f"{title} in {count}" for title, count in counts.items() if count]:
        yield f"Means and SDs of intervals lack the ECGs given no value: {', '.join(unmeasured)}."


def _cautions(
    plan: Plan, cases: Sequence[Case], total: Metrics, detector: Detector | None
) -> Iterator[str]:
    """How far the references, and a trained detector's scores, can be trusted."""
    coverages = {case.settings.get("coverage") for case in cases}
    yield from (note for coverage, note in _COVERAGE.items() if coverage in coverages)
    if count := sum(case.settings.get("gains") == NORMALISED for case in cases):
        yield _WRONG_GAINS.format(count=count)
    analysed = [case.scenario or {} for case in cases if "marks" in case.settings]
    if any(scenario.get("model") == "ecgsyn" for scenario in analysed):
        yield _NOMINAL
    for labels in plan.labels if "findings_tp" in total else ():
        yield (
            f"{labels.path.name} is taken to rule on {', '.join(labels.findings)}, "
            "and on no other finding."
        )
    if detector and detector.is_trained:
        kinds = {_is_generated(case) for case in cases}
        yield from (
            note
            for kind, note in ((True, _SEEN_GENERATOR), (False, _SEEN_RECORDS))
            if kind in kinds
        )


def _is_generated(case: Case) -> bool:
    """The file that the built-in replay plays was made by the generator too."""
    if case.scenario is None or is_synthetic(case.scenario):
        return case.scenario is not None
    played = Path(case.scenario["replay"]["file"])
    return played.is_relative_to(find_built_in("replay", "scenario").parent)
