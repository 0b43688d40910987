"""Run one case: get the algorithm's answer, score it, and judge the figures."""

from collections.abc import Mapping
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ecgbench.core.annotations import Annotations
from ecgbench.core.arrays import Floats
from ecgbench.core.recording import Recording, Stream
from ecgbench.verify.algorithms.answers import DetectorError
from ecgbench.verify.algorithms.arrangement import Arrangement, arrange
from ecgbench.verify.algorithms.comparison import Comparison
from ecgbench.verify.algorithms.detector import Detector
from ecgbench.verify.algorithms.plan import Trial
from ecgbench.verify.algorithms.plugins.program import Program
from ecgbench.verify.algorithms.scores import (
    LABELS,
    SUBJECTS,
    Parts,
    case_metrics,
    only,
    subjects_given,
)
from ecgbench.verify.algorithms.scoring import BeatScore
from ecgbench.verify.limits import Limits, judge
from ecgbench.verify.provenance import digest, fingerprint
from ecgbench.verify.result import Case, InputFile, Strip, gravest
from ecgbench.verify.strips import MAX_STRIPS, TIME_DECIMALS, cut_strip, strip_starts

_NOTHING_GIVEN = (
    "The algorithm gave nothing of which this reference speaks, in any case of the run."
)
ONLY_BEATS = (
    "The program gave labels or boundaries, and only its beats were scored. "
    "A command with {input_all} or {record_all} is an analyser."
)
_MOST_NOTES = 20
_SHORT_HASH = 12
_SCORED_SETTINGS = ("lead", "fs", "duration_s", "skip_s", "marks")


class Outcome(NamedTuple):
    """`parts` is empty for a case that ended in an error. `given` is what this answer had."""

    case: Case
    parts: Parts
    by_lead: dict[str, Parts]
    given: set[str]


def blank_case(trial: Trial, arrangement: Arrangement) -> Case:
    """A case with its inputs, before the algorithm has answered."""
    material = arrangement.material
    files = [fingerprint(path) for path in material.files]
    return Case(
        name=trial.name,
        verdict="error",
        settings=arrangement.settings,
        scenario=material.signal.scenario and dict(material.signal.scenario),
        files=files,
        inputs=_inputs(trial, arrangement, files),
    )


def case_key(case: Case, trial: Trial) -> str:
    """It changes with anything but the algorithm that could change the case's outcome."""
    inputs = case.model_dump(include={"name", "settings", "scenario", "files", "inputs"})
    return digest([inputs, trial.limits, trial.score, trial.lead, trial.each_lead])


def run_trial(trial: Trial, detector: Detector | None) -> Outcome:
    """Score the detector, or else the record's stored marks.

    The case has no figures and no verdict until `conclude`.
    """
    arrangement = arrange(trial, detector)
    case = blank_case(trial, arrangement)
    recording = _rendered(arrangement.material.signal, arrangement.leads)
    try:
        test = _answer(arrangement, detector, recording)
    except DetectorError as error:
        return Outcome(case.model_copy(update={"error": str(error)}), {}, {}, set())
    comparison = Comparison(arrangement, recording, test)
    comparison.score_series([name for name, limit in trial.limits.items() if limit])
    details: dict[str, object] = {
        "close_ups": comparison.close_ups,
        "findings": comparison.findings,
        "notes": test.notes[:_MOST_NOTES] + _unscored(detector, arrangement, test),
    }
    if comparison.beats:
        events = _events(comparison.beats, trial.limits)
        times_s = np.sort(np.concatenate(list(events.values())))
        details["events"] = {kind: at.round(TIME_DECIMALS).tolist() for kind, at in events.items()}
        details["strips"] = _strips(recording, arrangement.lead, comparison.beats, times_s)
    given = comparison.given | _always_given(detector, arrangement)
    return Outcome(case.model_copy(update=details), comparison.parts, comparison.by_lead, given)


def conclude(outcome: Outcome, given: set[str], limits: Limits) -> Outcome:
    """Keep the subjects that the algorithm gave anywhere in the run, and judge their figures."""
    case, parts = outcome.case, only(outcome.parts, given)
    if "beats" not in parts:
        case = case.model_copy(update={"events": {}, "strips": []})
    if not parts:
        checks, error = judge({}, limits, complete=False), case.error or _NOTHING_GIVEN
        unscored = {"checks": checks, "error": error, "close_ups": [], "findings": []}
        return Outcome(case.model_copy(update=unscored), {}, {}, given)
    by_lead = {lead: only(own, given) for lead, own in outcome.by_lead.items()}
    metrics = case_metrics(parts)
    checks = judge(metrics, limits)
    judged = {
        "verdict": gravest(check.verdict for check in checks),
        "metrics": metrics,
        "checks": checks,
        "close_ups": [each for each in case.close_ups if each.boundary in given],
        "findings": case.findings if "findings" in given else [],
        "by_lead": {lead: own["st"].metrics() for lead, own in by_lead.items() if "st" in own},
    }
    return Outcome(case.model_copy(update=judged), parts, by_lead, given)


def _answer(arrangement: Arrangement, detector: Detector | None, given: Recording) -> Annotations:
    if detector is None:
        assert arrangement.material.test
        return arrangement.material.test
    if arrangement.uses_analyser:
        return detector.analyse(given)
    return detector.find_beats(given.lead(arrangement.lead), given.fs, arrangement.lead)


def _unscored(detector: Detector | None, arrangement: Arrangement, test: Annotations) -> list[str]:
    if detector is None or arrangement.uses_analyser or not isinstance(detector.sandbox, Program):
        return []
    return [ONLY_BEATS] if subjects_given(test, []) - {"beats", "series"} else []


def _inputs(trial: Trial, arrangement: Arrangement, files: list[InputFile]) -> dict[str, str]:
    """A scenario counts by its resolved keys, not its text. Stored marks are no input."""
    material, settings = arrangement.material, arrangement.settings
    answer = getattr(trial.source, "test", None)
    others = (".toml", f".{answer}")
    hashes = sorted(file.sha256 for file in files if Path(file.path).suffix not in others)
    labels = {} if material.reference.exact else dict(material.reference.findings)
    inputs = {
        "scenario": _portable(material.signal.scenario or {}),
        "files": [hashes, labels],
        "settings": [settings.get(name) for name in _SCORED_SETTINGS],
    }
    return {name: digest(value)[:_SHORT_HASH] for name, value in inputs.items()}


def _portable(value: Any) -> Any:
    """Without paths, which differ between machines, and without prose."""
    if isinstance(value, Mapping):
        return {k: _portable(v) for k, v in value.items() if k not in ("file", "description")}
    return [_portable(item) for item in value] if isinstance(value, list | tuple) else value


def _always_given(detector: Detector | None, arrangement: Arrangement) -> set[str]:
    """A file of marks has a label for every beat. The default does not look for VF."""
    if detector is None:
        return {"beats", *LABELS}
    if not arrangement.uses_analyser:
        return {"beats"}
    return set(SUBJECTS) - {"vf_episode"} if detector.is_default else set()


def _rendered(stream: Stream, leads: tuple[str, ...]) -> Recording:
    """Block by block, so that the other leads of a long scenario are never in memory."""
    if isinstance(stream, Recording) and leads == stream.leads:
        return stream
    signal, done = np.empty((stream.n_samples, len(leads))), 0
    columns = [stream.leads.index(lead) for lead in leads]
    for block in stream.blocks():
        signal[done : done + len(block)] = block[:, columns]
        done += len(block)
    return Recording(signal, stream.fs, leads, calibrated=getattr(stream, "calibrated", True))


def _events(score: BeatScore, limits: Limits) -> dict[str, Floats]:
    events = {"missed_s": score.missed_s, "false_s": score.false_s}
    checks = judge(score.metrics, limits)
    mistimed = any(check.name.startswith("timing_") and check.verdict == "fail" for check in checks)
    if mistimed and score.errors_ms.size:
        events["mistimed_s"] = score.matched_s[[np.abs(score.errors_ms).argmax()]]
    return events


def _strips(recording: Recording, lead: str, score: BeatScore, times_s: Floats) -> list[Strip]:
    return [
        cut_strip(
            recording.lead(lead),
            recording.fs,
            start_s,
            lead=lead,
            reference_s=score.reference_s,
            reference_labels=score.reference_labels,
            test_s=score.test_s,
        )
        for start_s in islice(strip_starts(times_s, recording.duration_s), MAX_STRIPS)
    ]
