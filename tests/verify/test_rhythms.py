"""The matrix, runs, episodes, breathing and variability, as a run gives them."""

import statistics

import numpy as np
import pytest

from ecgbench import Annotations, generate
from ecgbench.report import to_text
from ecgbench.verify import verify
from ecgbench.verify.algorithms.analysis.series import stress_index
from ecgbench.verify.metrics import METRICS

BEATS = list(range(125, 2500, 250))
AF = {
    "duration_s": 12,
    "leads": ["II"],
    "change": [{"at_s": 4, "until_s": 8, "rhythm": {"kind": "atrial-fibrillation"}}],
}


def test_stored_labels_give_the_matrix_and_the_runs(record):
    marks = {"atr": (BEATS, "NVVNNVVVNN"), "qrs": (BEATS, "NVVNNVNVNV")}
    result = verify([record("a", **marks), record("b", **marks)], test="qrs")
    names = ("matrix_vv", "matrix_vn", "matrix_nv", "veb_couplet_tp", "veb_short_run_fn")
    assert [result.cases[0].metrics[name] for name in names] == [4, 1, 1, 1, 1]
    assert [result.total[name] for name in names] == [8, 2, 2, 2, 2]
    assert "V 2 0 8 0 0 0 0" in " ".join(to_text(result).split())
    assert "b 1 0 0 0 1 0 0 0 0" in " ".join(to_text(result).split())
    assert "af_episode_tp" not in result.total


def test_episodes_are_scored_only_for_an_analyser_that_gives_them():
    start_s, end_s = generate(AF).truth.episodes.query("kind == 'atrial-fibrillation'").iloc[0, :2]

    def total(kind):
        episodes = {"start_s": [(start_s + end_s) / 2], "end_s": [end_s], "kind": [kind]}
        return verify(
            AF, detector=lambda r: Annotations({"r_peak_s": [1]}, episodes=episodes)
        ).total

    found, mistaken = total("atrial-fibrillation"), total("ventricular-fibrillation")
    assert (found["af_episode_tp"], found["af_duration_se_pct"]) == (1, pytest.approx(50))
    assert (mistaken["vf_episode_fp"], "af_episode_fn" in mistaken) == (1, False)
    assert found.keys() | mistaken.keys() <= METRICS.keys()


def test_the_true_stress_index_is_baevskys():
    # 3 of 5 are in the bin of 800 to 850 ms: 60 % / (2 × 0.825 s × 0.2 s).
    assert stress_index(np.array([710.0, 810, 820, 840, 910])) == pytest.approx(181.818, abs=1e-3)


def test_beats_whose_spread_is_a_tenth_too_large_fail_on_sdnn():
    scenario = {"duration_s": 40, "leads": ["II"], "rhythm": {"sdnn_ms": 30}}
    true_s = generate(scenario).truth.beats["r_peak_s"].to_numpy()
    even_s = np.linspace(true_s[0], true_s[-1], len(true_s))
    suite = {"cases": [{"scenario": scenario, "limits": {"sdnn_error_pct": {"high": 3}}}]}
    answer = Annotations({"r_peak_s": even_s + 1.1 * (true_s - even_s)})
    (case,) = verify(suite, detector=lambda recording: answer).cases
    assert case.metrics["sdnn_reference_ms"] == pytest.approx(
        1000 * statistics.stdev(np.diff(true_s))
    )
    assert (case.verdict, case.metrics["sdnn_error_pct"]) == ("fail", pytest.approx(10, abs=0.01))


def test_breathing_that_does_not_show_never_passes():
    limits = {"breathing_rate_error_per_min": {"low": -0.5, "high": 0.5}}
    scenario = {"duration_s": 30, "leads": ["II"], "respiration": {"rate_per_min": 12}}
    case = {"scenario": scenario, "grid": {"respiration.amplitude_mv": [0.15, 0]}, "limits": limits}
    answer = Annotations(generate(scenario).truth.beats)
    result = verify({"cases": [case]}, detector=lambda recording: answer)
    assert [case.verdict for case in result.cases] == ["pass", "fail"]
