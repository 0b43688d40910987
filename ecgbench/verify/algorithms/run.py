"""Verify an algorithm on suites, scenarios and records."""

import os
import re
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from ecgbench.core.errors import EcgBenchWarning, InputError
from ecgbench.verify import provenance
from ecgbench.verify.algorithms.detector import Detector, DetectorFunction, find_detector
from ecgbench.verify.algorithms.matching import WINDOW_MS
from ecgbench.verify.algorithms.plan import Plan, Target, Trial, blaming
from ecgbench.verify.algorithms.scoring import check_period
from ecgbench.verify.algorithms.tally import total_metrics
from ecgbench.verify.algorithms.trial import Outcome, Preview, check_trial, run_trial
from ecgbench.verify.limits import judge
from ecgbench.verify.metrics import Metrics
from ecgbench.verify.result import Check, Result, run_verdict
from ecgbench.verify.strips import share_strips

DEFAULT_SUITE = "standard"
DEFAULT_DETECTOR = "default"

Progress = Callable[[int, int], None]


def verify(
    targets: Target | Iterable[Target] | None = None,
    *,
    detector: str | DetectorFunction | None = None,
    test: str | None = None,
    skip_s: float | None = None,
    lead: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Score an R detector by the rules of ANSI/AAMI EC57, and hold it against any limits.

    A target is a suite or a scenario (a built-in name, a TOML file or a dict), an annotated
    record or a folder of them; None means the suite "standard". `detector` is a bundled name or
    a function from `(signal, fs)` to sample indices. With `test`, each record's annotation file
    of that extension is scored instead. `skip_s` and `lead` replace what a suite sets; otherwise
    whole signals are scored, in lead II or else the first. `progress` is told the samples done,
    and those in all.

    Bad input raises InputError before any detector runs. A detector's crash or malformed answer
    is that case's verdict "error", and the run goes on.
    """
    if test is not None and detector is not None:
        raise InputError("Give a detector or the extension of the marks to test, not both.")
    test = None if test is None else _extension(test)
    found = None if test else find_detector(DEFAULT_DETECTOR if detector is None else detector)
    plan = Plan(_listed(targets), test=test)
    trials = _with_options(plan.trials, skip_s, lead)
    previews = [_preview(trial) for trial in trials]
    doubts = (doubt for preview in previews for doubt in preview.doubts)
    notes = list(dict.fromkeys([*plan.notes, *doubts]))
    for note in notes:
        warnings.warn(_one_line(note), EcgBenchWarning, stacklevel=2)

    outcomes = _run(trials, found, sum(preview.n_samples for preview in previews), progress)
    settings = {"targets": plan.targets, "detector": found.name if found else None, "test": test}
    options = {"skip_s": None if skip_s is None else float(skip_s), "lead": lead}
    return _result(plan, outcomes, settings | options | {"window_ms": WINDOW_MS}, notes)


def _listed(targets: Target | Iterable[Target] | None) -> list[Target]:
    if targets is None:
        return [DEFAULT_SUITE]
    if isinstance(targets, str | os.PathLike | Mapping) or not isinstance(targets, Iterable):
        return [targets]
    return list(targets)


def _extension(test: object) -> str:
    if not isinstance(test, str) or not re.fullmatch(r"\.?[-\w]+", test):
        raise InputError(f"test is {test!r}; it must be an annotation file's extension, as in qrs.")
    return test.removeprefix(".")


def _with_options(trials: list[Trial], skip_s: float | None, lead: str | None) -> list[Trial]:
    if skip_s is not None:
        check_period(skip_s)
        trials = [replace(trial, skip_s=skip_s) for trial in trials]
    return trials if lead is None else [replace(trial, lead=lead) for trial in trials]


def _preview(trial: Trial) -> Preview:
    """Every case is opened first, so that a fault in the last does not wait for the others."""
    with blaming(_origin(trial)):
        n_samples, doubts = check_trial(trial)
    return Preview(n_samples, [f"{trial.name}: {doubt}" for doubt in doubts])


def _run(
    trials: list[Trial], detector: Detector | None, n_samples: int, progress: Progress | None
) -> list[Outcome]:
    done = 0

    def advance(samples: int) -> None:
        nonlocal done
        done += samples
        if progress:
            progress(done, n_samples)

    outcomes = []
    for trial in trials:
        with blaming(_origin(trial)):
            outcomes.append(run_trial(trial, detector, advance))
    return outcomes


def _origin(trial: Trial) -> str:
    return f"{trial.origin} ({trial.name!r})" if trial.origin else f"case {trial.name!r}"


def _one_line(note: str) -> str:
    return note if note.isprintable() else repr(note)[1:-1]


def _result(
    plan: Plan, outcomes: list[Outcome], settings: Mapping[str, object], notes: list[str]
) -> Result:
    checks: list[Check] = []
    for total in plan.totals:
        own = [outcomes[position] for position in total.positions]
        # A total that lacks the cases on which the detector broke would flatter it.
        complete = all(outcome.tally for outcome in own)
        checks += judge(_total(own), total.limits, complete=complete, scope=total.suite)
    scored = sum(outcome.tally is not None for outcome in outcomes)
    if 0 < scored < len(outcomes):
        notes = [*notes, f"The totals cover only the {scored} of {len(outcomes)} cases scored."]
    cases = share_strips([outcome.case for outcome in outcomes])
    return Result(
        verdict=run_verdict(cases, checks),
        created=provenance.now(),
        settings=dict(settings),
        versions=provenance.versions(),
        files=plan.files,
        notes=notes,
        total=_total(outcomes),
        checks=checks,
        cases=cases,
    )


def _total(outcomes: Sequence[Outcome]) -> Metrics:
    return total_metrics([outcome.tally for outcome in outcomes if outcome.tally])
