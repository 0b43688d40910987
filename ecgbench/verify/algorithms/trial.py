"""Run one case: get the algorithm's answer, score it, and judge the figures."""

from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

import numpy as np

from ecgbench.core.annotations import Annotations
from ecgbench.core.arrays import Floats
from ecgbench.core.recording import Recording, Stream
from ecgbench.verify.algorithms.answers import DetectorError
from ecgbench.verify.algorithms.arrangement import Arrangement, arrange
from ecgbench.verify.algorithms.comparison import Comparison
from ecgbench.verify.algorithms.detector import Detector
from ecgbench.verify.algorithms.plan import Trial
from ecgbench.verify.algorithms.scores import SUBJECTS, Parts, case_metrics, only
from ecgbench.verify.algorithms.scoring import BeatScore
from ecgbench.verify.limits import Limits, judge
from ecgbench.verify.provenance import fingerprint
from ecgbench.verify.result import Case, Strip, gravest
from ecgbench.verify.strips import MAX_STRIPS, TIME_DECIMALS, cut_strip, strip_starts

_NOTHING_GIVEN = (
    "The algorithm gave nothing of which this reference speaks, in any case of the run."
)
_MOST_NOTES = 20


class Outcome(NamedTuple):
    """`parts` is empty for a case that ended in an error. `given` is what this answer had."""

    case: Case
    parts: Parts
    by_lead: dict[str, Parts]
    given: set[str]


def run_trial(trial: Trial, detector: Detector | None, advance: Callable[[int], None]) -> Outcome:
    """Score the detector, or else the record's stored marks. `advance` is told of new samples.

    The case has no figures and no verdict until `conclude`.
    """
    arrangement = arrange(trial, detector)
    material = arrangement.material
    case = Case(
        name=trial.name,
        verdict="error",
        settings=arrangement.settings,
        scenario=material.signal.scenario and dict(material.signal.scenario),
        files=[fingerprint(path) for path in material.files],
    )
    recording = _rendered(material.signal, arrangement.leads, advance)
    try:
        test = _answer(arrangement, detector, recording)
    except DetectorError as error:
        return Outcome(case.model_copy(update={"error": str(error)}), {}, {}, set())
    comparison = Comparison(arrangement, recording, test)
    details: dict[str, object] = {
        "close_ups": comparison.close_ups,
        "findings": comparison.findings,
        "notes": test.notes[:_MOST_NOTES],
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
    return detector.find_beats(given.lead(arrangement.lead), given.fs)


def _always_given(detector: Detector | None, arrangement: Arrangement) -> set[str]:
    """A file of marks has a label for every beat."""
    if detector is None:
        return {"beats", "labels"}
    if not arrangement.uses_analyser:
        return {"beats"}
    return set(SUBJECTS) if detector.is_default else set()


def _rendered(stream: Stream, leads: tuple[str, ...], advance: Callable[[int], None]) -> Recording:
    """Block by block, so that the other leads of a long scenario are never in memory."""
    if isinstance(stream, Recording) and leads == stream.leads:
        advance(stream.n_samples)
        return stream
    signal, done = np.empty((stream.n_samples, len(leads))), 0
    columns = [stream.leads.index(lead) for lead in leads]
    for block in stream.blocks():
        signal[done : done + len(block)] = block[:, columns]
        done += len(block)
        advance(len(block))
    return Recording(signal, stream.fs, leads)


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
