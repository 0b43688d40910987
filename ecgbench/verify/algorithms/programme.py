"""Open every case before the first one runs, and settle which will run."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ecgbench.core.errors import InputError
from ecgbench.verify.algorithms.arrangement import arrange
from ecgbench.verify.algorithms.detector import Detector
from ecgbench.verify.algorithms.folders import listed
from ecgbench.verify.algorithms.plan import Plan, Trial, blaming
from ecgbench.verify.algorithms.suite import ANALYSIS, BEATS
from ecgbench.verify.algorithms.trial import Outcome, blank_case, case_key, run_trial
from ecgbench.verify.running.pool import Workers


class NothingToScoreError(InputError):
    """Every case needs an analyser, and only beats are scored."""


@dataclass
class Task:
    """What every worker has. `options` replace fields of each Trial."""

    detector: Detector | None
    options: dict[str, Any]
    keeps_journal: bool
    told: dict[str, str] = field(default_factory=dict)
    """The detector's files that this worker has reported."""


class Entry(NamedTuple):
    """A case that will run. `key` changes with anything in it that could change the outcome."""

    position: int
    n_samples: int
    key: str


class Finished(NamedTuple):
    outcome: Outcome
    key: str
    used: dict[str, str]


@dataclass
class Programme:
    entries: list[Entry] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


class _Opened(NamedTuple):
    runs: bool
    n_samples: int
    key: str
    doubts: list[str]


def draw_up(plan: Plan, workers: Workers) -> Programme:
    """So that a fault in the last case does not wait for the others to be scored."""
    programme = Programme()
    for position, opened in enumerate(_in_order(workers.map(_open, plan.trials))):
        name = plan.trials[position].name
        if isinstance(opened, InputError):
            raise opened
        if not opened.runs:
            programme.left_out.append(name)
            continue
        programme.entries.append(Entry(position, opened.n_samples, opened.key))
        programme.doubts += [f"{name}: {doubt}" for doubt in opened.doubts]
    if not programme.entries:
        raise NothingToScoreError(
            "Only beats are scored, and every case needs an analyser: "
            f"{listed(programme.left_out, most=3)}."
        )
    return programme


def perform(task: Task, planned: Trial) -> Finished:
    """Run one case, in whichever process."""
    trial = _with_options(planned, task.options)
    with blaming(_origin(trial)):
        outcome = run_trial(trial, task.detector)
    if not task.keeps_journal:
        return Finished(outcome, "", {})
    used = task.detector.sandbox.used if task.detector and task.detector.sandbox else {}
    new = {path: sha256 for path, sha256 in used.items() if path not in task.told}
    task.told |= new
    return Finished(outcome, case_key(outcome.case, trial), new)


def _open(task: Task, planned: Trial) -> _Opened | InputError:
    """An error is returned, so that the first in the plan is the one that is told."""
    trial, detector = _with_options(planned, task.options), task.detector
    try:
        with blaming(_origin(trial)):
            arrangement = arrange(trial, detector)
            if not arrangement.can_score and trial.origin and planned.score != ANALYSIS:
                raise InputError("Only beats are scored, and the reference marks none.")
            key = case_key(blank_case(trial, arrangement), trial) if task.keeps_journal else ""
    except InputError as error:
        return error
    only_beats = task.options.get("score") == BEATS or bool(detector and not detector.analysis)
    runs = arrangement.can_score and not (only_beats and planned.score == ANALYSIS)
    return _Opened(runs, arrangement.material.signal.n_samples, key, arrangement.doubts)


def _in_order(numbered: Iterator[tuple[int, Any]]) -> Iterator[Any]:
    early, due = {}, 0
    for position, value in numbered:
        early[position] = value
        while due in early:
            yield early.pop(due)
            due += 1


def _with_options(trial: Trial, options: dict[str, Any]) -> Trial:
    """One lead alone and each lead exclude one another, and the option wins over the suite."""
    if "lead" in options or "each_lead" in options:
        trial = replace(trial, lead=None, each_lead=False)
    return replace(trial, **options)


def _origin(trial: Trial) -> str:
    return f"{trial.origin} ({trial.name!r})" if trial.origin else f"case {trial.name!r}"
