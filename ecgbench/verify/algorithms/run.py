"""Verify an algorithm on suites, scenarios and records."""

import os
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ecgbench.core.errors import EcgBenchWarning, InputError, suggest
from ecgbench.verify.algorithms.arrangement import arrange
from ecgbench.verify.algorithms.detector import (
    DEFAULT_DETECTOR,
    Detector,
    DetectorFunction,
    find_detector,
)
from ecgbench.verify.algorithms.folders import listed
from ecgbench.verify.algorithms.matching import WINDOW_MS
from ecgbench.verify.algorithms.plan import Plan, Target, Trial, blaming
from ecgbench.verify.algorithms.scoring import check_period
from ecgbench.verify.algorithms.suite import ANALYSIS, BEATS, SCORES
from ecgbench.verify.algorithms.summary import summarise
from ecgbench.verify.algorithms.trial import Outcome, run_trial
from ecgbench.verify.result import Result

DEFAULT_SUITE = "standard"

Progress = Callable[[int, int], None]


@dataclass
class _Programme:
    """The cases that will run, by their position in the plan."""

    trials: dict[int, Trial] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    n_samples: int = 0


def verify(
    targets: Target | Iterable[Target] | None = None,
    *,
    detector: str | DetectorFunction | None = None,
    test: str | None = None,
    skip_s: float | None = None,
    lead: str | None = None,
    each_lead: bool = False,
    score: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Score all that an algorithm gives and the reference has, and hold it against any limits.

    A target is a suite or a scenario (a built-in name, a TOML file or a dict), an annotated
    record or a folder of them; None means the suite "standard". `detector` is a bundled name, a
    function from `(signal, fs)` to sample indices, or one from a Recording to Annotations. With
    `test`, each record's annotation file of that extension is scored instead.

    The options replace what a suite sets. `skip_s` is left unscored at the start. With `lead` the
    algorithm gets that one alone; otherwise an analyser gets all, and an R detector II or else the
    first. `each_lead` scores every lead's own boundaries. `score` is "beats" for those alone, or
    "analysis". `progress` is told the samples done, and those in all.

    Bad input raises InputError before any detector runs. A detector's crash or malformed answer
    is that case's verdict "error", and the run goes on.
    """
    if test is not None and detector is not None:
        raise InputError("Give a detector or the extension of the marks to test, not both.")
    test = None if test is None else _extension(test)
    found = None if test else find_detector(DEFAULT_DETECTOR if detector is None else detector)
    options = _options(skip_s, lead, each_lead, score, found)
    plan = Plan(_listed(targets), test=test)
    programme = _programme(plan, found, options)
    notes = list(dict.fromkeys([*plan.notes, *programme.doubts]))
    for note in notes:
        warnings.warn(_one_line(note), EcgBenchWarning, stacklevel=2)

    outcomes = _run(programme, found, progress)
    subject = {"targets": plan.targets, "detector": found.name if found else None, "test": test}
    settings = {**subject, "skip_s": None, "lead": None, **options, "window_ms": WINDOW_MS}
    return summarise(plan, outcomes, found, settings, notes, programme.left_out)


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


def _options(
    skip_s: float | None,
    lead: str | None,
    each_lead: bool,
    score: str | None,
    detector: Detector | None,
) -> dict[str, Any]:
    """Those that were given, as fields of a Trial."""
    if skip_s is not None:
        check_period(skip_s)
    if score is not None and score not in SCORES:
        raise InputError(f"score is {score!r}. {suggest(score, SCORES)}")
    if each_lead and lead is not None:
        raise InputError(f"Each lead is to be scored, and also {lead} alone. Choose one.")
    if each_lead and score == BEATS:
        raise InputError("Each lead's boundaries are to be scored, and only beats. Choose one.")
    if (each_lead or score == ANALYSIS) and detector and not detector.analysis:
        raise InputError(f"The detector {detector.name} gives only beats, not an analysis.")
    options = {
        "skip_s": None if skip_s is None else float(skip_s),
        "lead": lead,
        "each_lead": bool(each_lead) or None,
        "score": score,
    }
    return {name: value for name, value in options.items() if value is not None}


def _programme(plan: Plan, detector: Detector | None, options: dict[str, Any]) -> _Programme:
    """Every case is opened first, so that a fault in the last does not wait for the others."""
    programme = _Programme()
    only_beats = options.get("score") == BEATS or bool(detector and not detector.analysis)
    for position, planned in enumerate(plan.trials):
        trial = _with_options(planned, options)
        with blaming(_origin(trial)):
            arrangement = arrange(trial, detector)
            if not arrangement.can_score and trial.origin and planned.score != ANALYSIS:
                raise InputError("Only beats are scored, and the reference marks none.")
        if (only_beats and planned.score == ANALYSIS) or not arrangement.can_score:
            programme.left_out.append(trial.name)
            continue
        programme.trials[position] = trial
        programme.n_samples += arrangement.material.signal.n_samples
        programme.doubts += [f"{trial.name}: {doubt}" for doubt in arrangement.doubts]
    if not programme.trials:
        raise InputError(
            "Only beats are scored, and every case needs an analyser: "
            f"{listed(programme.left_out, most=3)}."
        )
    return programme


def _with_options(trial: Trial, options: dict[str, Any]) -> Trial:
    """One lead alone and each lead exclude one another, and the option wins over the suite."""
    if "lead" in options or "each_lead" in options:
        trial = replace(trial, lead=None, each_lead=False)
    return replace(trial, **options)


def _run(
    programme: _Programme, detector: Detector | None, progress: Progress | None
) -> dict[int, Outcome]:
    done = 0

    def advance(samples: int) -> None:
        nonlocal done
        done += samples
        if progress:
            progress(done, programme.n_samples)

    outcomes = {}
    for position, trial in programme.trials.items():
        with blaming(_origin(trial)):
            outcomes[position] = run_trial(trial, detector, advance)
    return outcomes


def _origin(trial: Trial) -> str:
    return f"{trial.origin} ({trial.name!r})" if trial.origin else f"case {trial.name!r}"


def _one_line(note: str) -> str:
    return note if note.isprintable() else repr(note)[1:-1]
