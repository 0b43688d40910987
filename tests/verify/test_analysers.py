"""What an analyser is given, what it may answer, and which of a suite's cases it runs."""

import numpy as np
import pytest

from ecgbench import Annotations, EcgBenchWarning, InputError, generate
from ecgbench.detectors.analysis import ANALYSERS
from ecgbench.verify import verify
from ecgbench.verify.strips import strip_signal

SHORT = {"duration_s": 3, "leads": ["II", "V1"]}
R_PEAKS_S = [0.5, 1.5, 2.5]
MIXED = {
    "score": "beats",
    "limits": {"qrs_fn": {"high": 0}},
    "cases": [
        {"name": "r", "scenario": SHORT},
        {
            "name": "waves",
            "score": "analysis",
            "scenario": SHORT,
            "total_limits": {"qt_mean_ms": {"low": -1, "high": 1}},
        },
    ],
}


def beats_only(recording):
    return Annotations({"r_peak_s": R_PEAKS_S})


def indices(signal, fs=500):
    return [250, 750, 1250]


@pytest.fixture
def default(monkeypatch):
    """A stand-in for the default analyser. The list holds the leads of each of its calls."""
    calls = []
    monkeypatch.setitem(ANALYSERS, "default", lambda s: calls.append(s.leads) or beats_only(s))
    return calls


def test_an_analyser_gets_a_copy_of_the_samples_and_nothing_else():
    def scribbler(recording):
        assert (recording.truth, recording.scenario, recording.leads) == (None, None, ("II", "V1"))
        assert np.array_equal(recording.signal, generate(SHORT).signal)
        recording.signal[:] = 9
        return Annotations()

    (case,) = verify(SHORT, detector=scribbler).cases
    assert case.error is None
    assert strip_signal(case.strips[0]).max() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    "function",
    [
        beats_only,
        lambda recording, threshold=0.5: beats_only(recording),
        lambda recording, *, lead=None: beats_only(recording),
        indices,
        lambda ecg, sampling_rate=1000: indices(ecg),
        lambda *arguments: indices(*arguments),
    ],
)
def test_a_functions_arguments_tell_its_kind(function):
    assert verify(SHORT, detector=function).total["qrs_f1_pct"] == 100


def edited(answer):
    answer.beats["r_peak_s"] = R_PEAKS_S[::-1]
    return answer


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        (lambda: [250], "must return Annotations"),
        (lambda: Annotations({"r_peak_s": [250, 750]}), "times are seconds"),
        (lambda: Annotations({"r_peak_s": [1], "st_mv": [np.inf]}), "st_mv holds inf"),
        (lambda: Annotations({"r_peak_s": [1], "t_mv": ["tall"]}), "malformed"),
        (lambda: Annotations({"r_peak_s": [1]}, by_lead={"II": {"r_mv": [1, 2]}}), "length"),
        (lambda: Annotations(episodes={"start_s": [2], "end_s": [1], "kind": ["a"]}), "episode"),
        (lambda: edited(beats_only(None)), "time order"),
        (lambda: 1 // 0, "ZeroDivisionError"),
    ],
)
def test_a_malformed_analysis_is_the_cases_error(answer, reason):
    (case,) = verify(SHORT, detector=lambda recording: answer()).cases
    assert case.verdict == "error"
    assert reason in case.error


def test_what_is_never_given_is_not_scored_and_cannot_pass():
    suite = {"cases": [{"scenario": SHORT, "limits": {"findings_fp": {"high": 0}}}]}
    for detector in (beats_only, indices):
        result = verify(suite, detector=detector)
        assert all(name.startswith(("qrs_", "timing_")) for name in result.total)
        assert (result.verdict, result.cases[0].checks[0].value) == ("fail", None)
        assert "limits on findings_fp" in result.notes[0]


def test_what_is_given_in_one_case_is_owed_in_all():
    def analyser(recording):
        waves = {"t_off_s": np.add(R_PEAKS_S, 0.36)} if len(recording.leads) == 1 else {}
        return Annotations({"r_peak_s": R_PEAKS_S} | waves)

    result = verify([SHORT, SHORT | {"leads": ["II"]}], detector=analyser)
    assert [case.metrics["t_off_fn"] for case in result.cases] == [3, 0]


def test_the_default_is_the_analyser_only_where_the_reference_has_more_than_beats(default, record):
    assert "p_on_fn" not in verify(record()).total
    assert "p_on_fn" not in verify(SHORT, score="beats").total
    assert not default
    assert verify(SHORT).total["p_on_fn"] == 3
    verify(SHORT, lead="v1")
    assert "veb_tp" in verify(record(), score="analysis").total
    assert default == [("II", "V1"), ("V1",), ("MLII",)]


def test_the_default_finds_only_beats_at_a_rate_too_low_for_analysis(default):
    with pytest.warns(EcgBenchWarning, match="only beats are scored"):
        assert verify(SHORT | {"fs": 90}).verdict == "measured"
    assert not default


def test_the_report_on_the_default_says_what_it_was_trained_on(default, record):
    assert "signals of this generator" in verify(SHORT).notes[-1]
    assert "some records of the public databases" in verify(record()).notes[-1]
    assert not verify([SHORT, record()], detector="hilbert").notes


@pytest.mark.parametrize("options", [{"detector": indices}, {"score": "beats"}])
def test_cases_for_an_analyser_are_left_out_of_a_run_of_beats_in_so_many_words(default, options):
    result = verify(MIXED, **options)
    assert (result.verdict, result.left_out, result.checks) == ("pass", ["waves"], [])
    assert "1 of the 2 cases" in result.notes[0]


def test_an_analyser_runs_both_kinds_of_case(echo):
    result = verify(MIXED, detector=echo(SHORT))
    assert ["qt_error_ms" in case.metrics for case in result.cases] == [False, True]
    assert [(check.scope, check.verdict) for check in result.checks] == [("waves", "pass")]
    assert verify(MIXED, detector=beats_only).verdict == "fail"


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        (MIXED | {"cases": MIXED["cases"][1:]}, {"detector": "hilbert"}, "every case needs"),
        (SHORT, {"detector": "hilbert", "score": "analysis"}, "gives only beats"),
        (SHORT, {"detector": "hilbert", "each_lead": True}, "gives only beats"),
        (SHORT, {"score": "beat"}, "Did you mean 'beats'"),
        (SHORT, {"lead": "II", "each_lead": True}, "Choose one"),
        ("replay", {"detector": beats_only, "each_lead": True}, "no marks by lead"),
        ({"duration_s": 5000, "fs": 10_000}, {"detector": beats_only}, "Pick one lead"),
        (MIXED | {"limits": {"qt_sd_ms": {"high": 1}}}, {}, "belongs in total_limits"),
        (MIXED | {"total_limits": {"qt_error_ms": {"high": 1}}}, {}, "belongs in limits"),
    ],
)
def test_what_cannot_be_scored_is_refused(target, options, message):
    with pytest.raises(InputError, match=message):
        verify(target, **options)
