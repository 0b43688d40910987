import tracemalloc

import numpy as np
import pytest

import ecgbench
from ecgbench import EcgBenchWarning, InputError
from ecgbench.verify import verify

NOISY = {"duration_s": 6, "seed": 7, "noise": [{"kind": "white", "rms_mv": 0.05}]}


def seen_by_the_detector(target, **options):
    signals = []
    result = verify(target, detector=lambda x, fs: signals.append(x) or [], **options)
    return result, signals


def test_marks_on_the_truth_score_perfectly():
    truth = ecgbench.generate("normal").truth.beats["r_peak_s"].to_numpy()
    total = verify("normal", detector=lambda x, fs: np.round(truth * fs)).total
    assert (total["qrs_tp"], total["qrs_f1_pct"]) == (len(truth), 100)
    assert total["timing_max_ms"] <= 1  # half a sample


@pytest.mark.parametrize("lead", ["II", "aVR", "V1"])
def test_the_largest_deflection_of_each_lead_is_on_time(lead):
    def largest(signal, fs):
        beats = ecgbench.generate("normal").truth.beats["r_peak_s"]
        starts = np.round((beats - 0.06) * fs).astype(int)
        return [start + np.abs(signal[start : start + 60]).argmax() for start in starts]

    assert verify("normal", detector=largest, lead=lead).total["timing_max_ms"] <= 2


def test_the_result_holds_the_scenario_that_makes_the_same_samples_again():
    result, (signal,) = seen_by_the_detector(NOISY, lead="V2")
    again = ecgbench.generate(type(result).from_json(result.to_json()).cases[0].scenario)
    np.testing.assert_array_equal(again.lead("V2"), signal)


def test_a_suite_takes_scenarios_by_name_by_path_inline_and_with_overrides(tmp_path):
    (tmp_path / "own.toml").write_text("duration_s = 3")
    (tmp_path / "suite.toml").write_text("""
        [[cases]]
        scenario = ["normal", "own.toml"]
        [[cases]]
        name = "mine"
        scenario = { duration_s = 4 }
        [[cases]]
        scenario = "normal"
        overrides = { rhythm.heart_rate_bpm = 120 }
    """)
    result, _ = seen_by_the_detector(tmp_path / "suite.toml")
    beats = {case.name: case.metrics["qrs_fn"] for case in result.cases}
    assert beats == {"normal": 10, "own": 3, "mine": 4, "normal rhythm.heart_rate_bpm=120": 20}
    assert [file.path for file in result.case("own").files] == [(tmp_path / "own.toml").as_posix()]


def test_a_file_that_a_suite_replays_is_found_beside_the_suite_and_hashed(record, spikes, tmp_path):
    record()
    (tmp_path / "suite.toml").write_text('[[cases]]\nscenario.replay.file = "r1.hea"')
    (case,) = verify(tmp_path / "suite.toml", detector=spikes).cases
    assert case.metrics["qrs_tp"] == 10
    assert sorted(file.path[-6:] for file in case.files) == ["r1.atr", "r1.dat", "r1.hea"]


def test_an_impossible_last_scenario_is_found_before_the_detector_runs():
    suite = {"cases": [{"scenario": "normal"}, {"scenario": "normal", "overrides": {"fs": -1}}]}
    with pytest.raises(InputError, match=r"cases\[1\].*fs is -1"):
        verify(suite, detector=lambda x, fs: pytest.fail("the detector ran"))


def test_a_scenario_has_no_stored_marks_to_test():
    with pytest.raises(InputError, match="a scenario has none"):
        verify("normal", test="qrs")


def test_only_the_scored_lead_is_held_in_memory():
    tracemalloc.start()
    try:
        verify({"duration_s": 300, "fs": 5000}, detector=lambda x, fs: None)
        _, peak_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    twelve_leads_bytes = 300 * 5000 * 12 * 8
    assert peak_bytes < twelve_leads_bytes / 2


@pytest.mark.parametrize(("edge", "false_beats"), [("qrs_on_s", 0), ("p_on_s", 1)])
def test_a_last_mark_is_not_false_if_a_qrs_has_begun_whose_peak_is_cut_off(edge, false_beats):
    beats = ecgbench.generate({"duration_s": 5}).truth.beats
    duration_s = round(beats[edge][3] + 0.02, 2)
    marks = np.round(np.array([*beats["r_peak_s"][:3], duration_s - 0.002]) * 500)
    total = verify({"duration_s": duration_s, "fs": 500}, detector=lambda x, fs: marks).total
    assert (total["qrs_tp"], total["qrs_fn"], total["qrs_fp"]) == (3, 0, false_beats)


@pytest.mark.parametrize(
    ("electrode", "lead", "excused"),
    [("LL", "II", 3), ("LA", "II", 0), ("V4", "II", 0), ("V4", "V4", 3)],
)
def test_a_lead_off_excuses_beats_only_in_a_lead_that_it_touches(electrode, lead, excused):
    noise = {"kind": "lead-off", "electrodes": [electrode], "start_s": 4, "end_s": 7}
    total = seen_by_the_detector({"noise": [noise]}, lead=lead)[0].total
    assert (total["qrs_excused"], total["qrs_fn"]) == (excused, 10 - excused)


def test_a_failed_timing_limit_shows_the_worst_mark():
    marks = np.round(ecgbench.generate("normal").truth.beats["r_peak_s"].to_numpy() * 500)
    marks[6] += 10
    suite = {"limits": {"timing_max_ms": {"high": 2}}, "cases": [{"scenario": "normal"}]}
    (case,) = verify(suite, detector=lambda x, fs: marks).cases
    assert (case.verdict, case.events["mistimed_s"], len(case.strips)) == (
        "fail",
        [marks[6] / 500],
        1,
    )


@pytest.mark.parametrize("extension", [".hea", ".edf", ".csv", ".wav"])
def test_a_generated_file_scores_as_its_scenario_does(tmp_path, extension):
    written = ecgbench.write(ecgbench.generate("normal"), tmp_path / f"made{extension}")
    options = {"detector": lambda x, fs: [250, 777, 1010], "lead": "V1"}
    expected = verify("normal", **options).cases[0].metrics
    for targets in (tmp_path, tmp_path / "made", tmp_path / f"made{extension}"):
        (case,) = verify(targets, **options).cases
        assert (case.name, case.metrics) == ("made", pytest.approx(expected, abs=1e-3))
    assert {file.path for file in case.files} <= {path.as_posix() for path in written}


def test_a_built_in_name_wins_over_a_record_of_that_name_with_a_warning(record, monkeypatch):
    monkeypatch.chdir(record("normal").parent)
    with pytest.warns(EcgBenchWarning, match="./normal"):
        assert seen_by_the_detector("normal")[0].cases[0].scenario
    assert not seen_by_the_detector("./normal")[0].cases[0].scenario
