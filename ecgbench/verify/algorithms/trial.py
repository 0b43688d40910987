"""Run one case: get the algorithm's marks, score them, judge the figures and cut the strips."""

import warnings
from collections.abc import Callable
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ecgbench.core.annotations import Annotations, find_lead
from ecgbench.core.arrays import Floats
from ecgbench.core.errors import EcgBenchWarning, InputError
from ecgbench.core.leads import reference_lead
from ecgbench.core.recording import Stream
from ecgbench.verify.algorithms.detector import Detector, DetectorError
from ecgbench.verify.algorithms.plan import Trial
from ecgbench.verify.algorithms.scoring import WIDEST_QRS_S, BeatScore, check_period, score_beats
from ecgbench.verify.algorithms.sources import Material, as_seen_in, scored_until_s
from ecgbench.verify.algorithms.tally import Tally
from ecgbench.verify.limits import judge
from ecgbench.verify.provenance import fingerprint
from ecgbench.verify.result import Case, Check, Strip, gravest
from ecgbench.verify.strips import MAX_STRIPS, TIME_DECIMALS, cut_strip, strip_starts

MAX_SAMPLES = 500_000_000
"""In the one lead that a detector is given: 4 GB, or over eleven days at 500 Hz."""


class Outcome(NamedTuple):
    """`tally` is None for a case that ended in an error."""

    case: Case
    tally: Tally | None


class Preview(NamedTuple):
    n_samples: int
    doubts: list[str]
    """The warnings about the case's input."""


def check_trial(trial: Trial) -> Preview:
    """Raise the InputError that running the case would, without the long work."""
    material, doubts = _open(trial)
    _settings(trial, material.signal)
    return Preview(material.signal.n_samples, doubts)


def run_trial(trial: Trial, detector: Detector | None, advance: Callable[[int], None]) -> Outcome:
    """Score the detector, or else the record's stored marks. `advance` is told of new samples."""
    (stream, reference, files, test), _ = _open(trial)
    settings = _settings(trial, stream)
    inputs: dict[str, Any] = {
        "name": trial.name,
        "settings": settings,
        "scenario": stream.scenario,
        "files": [fingerprint(path) for path in files],
    }
    lead, fs = settings["lead"], stream.fs
    signal = _one_lead(stream, lead, advance)
    if detector:
        try:
            test = detector.annotate(signal, fs)
        except DetectorError as error:
            checks = judge({}, trial.limits, complete=False)
            return Outcome(Case(**inputs, verdict="error", checks=checks, error=str(error)), None)
    assert test is not None
    score = _score(stream, reference, test, settings, labelled=detector is None)
    checks = judge(score.metrics, trial.limits)
    events = _events(score, checks)
    case = Case(
        **inputs,
        verdict=gravest(check.verdict for check in checks),
        metrics=score.metrics,
        checks=checks,
        events={kind: times.round(TIME_DECIMALS).tolist() for kind, times in events.items()},
        strips=_strips(signal, fs, lead, score, np.sort(np.concatenate(list(events.values())))),
    )
    return Outcome(case, score.tally)


def _open(trial: Trial) -> tuple[Material, list[str]]:
    def doubts() -> list[str]:
        return [str(each.message) for each in caught if issubclass(each.category, EcgBenchWarning)]

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EcgBenchWarning)
        try:
            return trial.source.open(), doubts()
        except InputError as error:
            # A warning often holds the cause, such as annotations made for another signal.
            raise InputError(" ".join([str(error), *doubts()])) from error


def _settings(trial: Trial, stream: Stream) -> dict[str, Any]:
    leads, duration_s = stream.leads, stream.n_samples / stream.fs
    if stream.n_samples > MAX_SAMPLES:
        raise InputError(
            f"The signal has {stream.n_samples:,} samples a lead; at most {MAX_SAMPLES:,} "
            "can be scored in one case."
        )
    check_period(trial.skip_s, duration_s)
    return {
        "lead": reference_lead(leads) if trial.lead is None else find_lead(trial.lead, leads),
        "fs": stream.fs,
        "duration_s": duration_s,
        "skip_s": float(trial.skip_s),
    }


def _one_lead(stream: Stream, lead: str, advance: Callable[[int], None]) -> Floats:
    """Block by block, so that the other leads of a long scenario are never in memory."""
    signal, column, done = np.empty(stream.n_samples), stream.leads.index(lead), 0
    for block in stream.blocks():
        signal[done : done + len(block)] = block[:, column]
        done += len(block)
        advance(len(block))
    return signal


def _score(
    stream: Stream,
    reference: Annotations,
    test: Annotations,
    settings: dict[str, Any],
    *,
    labelled: bool,
) -> BeatScore:
    reference = as_seen_in(settings["lead"], stream, reference)
    score = score_beats(reference, test, **settings, labelled=labelled)
    if (score.false_s > settings["duration_s"] - WIDEST_QRS_S).any():
        end_s = scored_until_s(stream, reference)
        if end_s > settings["skip_s"]:
            shortened: dict[str, Any] = {**settings, "duration_s": end_s}
            return score_beats(reference, test, **shortened, labelled=labelled)
    return score


def _events(score: BeatScore, checks: list[Check]) -> dict[str, Floats]:
    events = {"missed_s": score.missed_s, "false_s": score.false_s}
    mistimed = any(check.name.startswith("timing_") and check.verdict == "fail" for check in checks)
    if mistimed and score.errors_ms.size:
        events["mistimed_s"] = score.matched_s[[np.abs(score.errors_ms).argmax()]]
    return events


def _strips(signal: Floats, fs: float, lead: str, score: BeatScore, times_s: Floats) -> list[Strip]:
    return [
        cut_strip(
            signal,
            fs,
            start_s,
            lead=lead,
            reference_s=score.reference_s,
            reference_labels=score.reference_labels,
            test_s=score.test_s,
        )
        for start_s in islice(strip_starts(times_s, len(signal) / fs), MAX_STRIPS)
    ]
