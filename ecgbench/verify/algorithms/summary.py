"""From the outcomes of a run's cases to its Result."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ecgbench.core.library import find_built_in
from ecgbench.verify import provenance
from ecgbench.verify.algorithms.analysis.close_ups import worst_close_ups
from ecgbench.verify.algorithms.analysis.intervals import rule_for
from ecgbench.verify.algorithms.analysis.tolerances import tolerances
from ecgbench.verify.algorithms.arrangement import NORMALISED
from ecgbench.verify.algorithms.detector import Detector
from ecgbench.verify.algorithms.folders import listed
from ecgbench.verify.algorithms.ledger import Ledger, span
from ecgbench.verify.algorithms.plan import Plan
from ecgbench.verify.algorithms.programme import Programme
from ecgbench.verify.algorithms.sources import is_synthetic
from ecgbench.verify.algorithms.trial import ONLY_BEATS, Outcome, conclude
from ecgbench.verify.limits import judge
from ecgbench.verify.metrics import INTERVALS, Metrics
from ecgbench.verify.result import Case, Check, Result, Verdict, gravest, kept
from ecgbench.verify.running.shelf import Shelf, Store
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


class _Facts:
    """What the notes and the verdict need of the cases, gathered as they pass."""

    def __init__(self) -> None:
        self.count = self.normalised = 0
        self.broken: list[int] = []
        self.verdicts: set[Verdict] = set()
        self.unscored: dict[str, None] = {}
        self.coverages: set[str | None] = set()
        self.generated: set[bool] = set()
        self.nominal = self.gave_more = False

    def add(self, position: int, case: Case) -> None:
        self.count += 1
        self.verdicts.add(case.verdict)
        if case.error:
            self.broken.append(position)
        else:
            self.unscored |= {c.name: None for c in case.checks if c.name not in case.metrics}
        self.coverages.add(case.settings.get("coverage"))
        self.normalised += case.settings.get("gains") == NORMALISED
        self.nominal |= "marks" in case.settings and (case.scenario or {}).get("model") == "ecgsyn"
        self.gave_more |= ONLY_BEATS in case.notes
        self.generated.add(_is_generated(case))


def summarise(
    plan: Plan,
    programme: Programme,
    outcomes: Sequence[Outcome],
    detector: Detector | None,
    settings: Mapping[str, Any],
    notes: list[str],
) -> Result:
    """`outcomes` are those of the programme's entries. Only one is in memory at a time."""
    given = {subject for outcome in outcomes for subject in outcome.given}
    given = given or {"beats"}  # an analyser that gives nothing at all has missed them
    positions, store = [entry.position for entry in programme.entries], Store()
    ledger, facts, cases = Ledger(store), _Facts(), Shelf[Case](store=store)
    by_lead: dict[str, Ledger] = defaultdict(lambda: Ledger(store))
    for position, outcome in zip(positions, outcomes, strict=True):
        case, parts, leads, _ = conclude(outcome, given, plan.trials[position].limits)
        cases.append(case)
        facts.add(position, case)
        ledger.add(position, parts)
        for lead, own in leads.items():
            by_lead[lead].add(position, own)
    total, checks = ledger.total(), list(_total_checks(plan, ledger, positions, facts.broken))
    sandbox = detector.sandbox if detector else None
    gaps = _gaps(facts, total, programme.left_out)
    return Result(
        verdict=gravest([*facts.verdicts, *(check.verdict for check in checks)]),
        created=provenance.now(),
        settings=dict(settings),
        versions=provenance.versions() | (sandbox.versions if sandbox else {}),
        files=[*plan.files, *(sandbox.files if sandbox else ())],
        notes=[*notes, *gaps, *_cautions(plan, facts, total, detector)],
        total=total,
        checks=checks,
        tolerances=tolerances(total, rule_for([p for n in INTERVALS for p in ledger.parts(n)])),
        by_lead={lead: sums for lead, each in by_lead.items() if (sums := each.total())},
        histograms=ledger.histograms(),
        left_out=programme.left_out,
        cases=kept(worst_close_ups(Shelf(share_strips(cases), store))),
    )


def _total_checks(
    plan: Plan, ledger: Ledger, positions: list[int], broken: list[int]
) -> Iterator[Check]:
    for total in plan.totals:
        if total.limits and positions[span(positions, total.positions)]:
            # A total that lacks the cases on which the detector broke would flatter it.
            complete = not broken[span(broken, total.positions)]
            metrics = ledger.total(total.positions)
            yield from judge(metrics, total.limits, complete=complete, scope=total.scope)


def _gaps(facts: _Facts, total: Metrics, left_out: list[str]) -> Iterator[str]:
    """What the figures do not cover."""
    if left_out:
        count = f"{len(left_out)} of the {len(left_out) + facts.count} cases"
        yield f"Only beats were scored, so {count}, which need an analyser, were left out."
    if 0 < (scored := facts.count - len(facts.broken)) < facts.count:
        yield f"The totals cover only the {scored} of {facts.count} cases scored."
    if facts.gave_more:
        yield ONLY_BEATS
    if facts.unscored:
        yield (
            f"There are limits on {listed(list(facts.unscored), most=6)}, which the algorithm gave "
            "in no case of the run, or the reference does not have. Such a limit fails."
        )
    counts = {title: total.get(f"{name}_unmeasured") for name, title in INTERVALS.items()}
    if unmeasured := [f"{title} in {count}" for title, count in counts.items() if count]:
        yield f"Means and SDs of intervals lack the ECGs given no value: {', '.join(unmeasured)}."


def _cautions(
    plan: Plan, facts: _Facts, total: Metrics, detector: Detector | None
) -> Iterator[str]:
    """How far the references, and a trained detector's scores, can be trusted."""
    yield from (note for coverage, note in _COVERAGE.items() if coverage in facts.coverages)
    if facts.normalised:
        yield _WRONG_GAINS.format(count=facts.normalised)
    if facts.nominal:
        yield _NOMINAL
    for labels in plan.labels if "findings_tp" in total else ():
        yield (
            f"{labels.path.name} is taken to rule on {', '.join(labels.findings)}, "
            "and on no other finding."
        )
    if detector and detector.is_trained:
        yield from (
            note
            for kind, note in ((True, _SEEN_GENERATOR), (False, _SEEN_RECORDS))
            if kind in facts.generated
        )


def _is_generated(case: Case) -> bool:
    """The file that the built-in replay plays was made by the generator too."""
    if case.scenario is None or is_synthetic(case.scenario):
        return case.scenario is not None
    played = Path(case.scenario["replay"]["file"])
    return played.is_relative_to(find_built_in("replay", "scenario").parent)
