"""The truth, with known errors planted in it, scored against itself."""

import statistics

import numpy as np
import pytest

from ecgbench import Annotations, generate
from ecgbench.verify import verify
from ecgbench.verify.metrics import BOUNDARIES, METRICS

TWO_LEADS = {"leads": ["II", "V1"]}
P_COLUMNS = ["p_on_s", "p_peak_s", "p_off_s"]


@pytest.fixture
def scored(echo):
    def score(spoil, scenario=TWO_LEADS, **options):
        analyser = echo(scenario, spoil=lambda answer, _: spoil(answer))
        return verify(scenario, detector=analyser, **options)

    return score


def counts(result, name):
    return [result.total[f"{name}_{count}"] for count in ("tp", "fn", "fp")]


def test_the_table_of_metrics_names_exactly_what_is_computed(echo):
    scenario = {
        "rhythm": {"kind": "mobitz-2"},
        "ectopy": [{"origin": "ventricular", "after_beats": 3}],
        "st": {"level_mv": 0.2},
        **TWO_LEADS,
    }
    breathing = {"respiration": {"rr_modulation_ms": 20}, **TWO_LEADS}
    limits = {"breathing_rate_error_per_min": {"high": 1}, "sdnn_error_pct": {"high": 1}}

    def with_fibrillations(answer, number):
        for kind in ("atrial-fibrillation", "ventricular-fibrillation"):
            answer["episodes"].loc[len(answer["episodes"]), ["start_s", "end_s", "kind"]] = (
                0,
                0.1,
                kind,
            )

    suite = {"cases": [{"scenario": scenario}, {"scenario": breathing, "limits": limits}]}
    result = verify(suite, detector=echo(scenario, breathing, spoil=with_fibrillations))
    assert set(result.total) == {name for name, metric in METRICS.items() if not metric.one_only}
    assert set(result.cases[1].metrics) == {n for n in METRICS if not METRICS[n].total_only}


@pytest.mark.parametrize("name", ["qrs_on", "qrs_off", "t_peak", "t_off"])
def test_planted_errors_come_back_in_their_own_boundary_only(scored, name):
    planted_ms = [3, -8, 0, 12, 5, -1, 7, -20, 2, 9]

    def spoil(answer):
        answer["beats"][f"{name}_s"] += np.array(planted_ms) / 1000

    result = scored(spoil)
    figures = [result.total[f"{name}_{figure}_ms"] for figure in ("mean", "sd", "max")]
    assert figures == pytest.approx([0.9, statistics.stdev(planted_ms), 20])
    assert {result.total[f"{other}_max_ms"] for other in BOUNDARIES if other != name} == {0}
    assert result.histograms[name].centres == sorted(planted_ms)
    (worst,) = result.cases[0].close_ups
    assert (worst.boundary, worst.error_ms) == (name, pytest.approx(-20))
    assert worst.test[name][-1] - worst.reference[name][-1] == pytest.approx(-0.02, abs=1e-3)


@pytest.mark.parametrize(("late_ms", "expected"), [(150, [10, 0, 0]), (151, [9, 1, 1])])
def test_the_window_is_150_ms_with_its_edge(scored, late_ms, expected):
    def spoil(answer):
        answer["beats"].loc[4, "t_off_s"] += late_ms / 1000

    assert counts(scored(spoil), "t_off") == expected


def test_a_dropped_and_an_invented_p_wave_are_counted_and_shown(scored):
    def spoil(answer):
        answer["beats"].loc[[2, 3], P_COLUMNS] = np.nan
        answer["p_waves"] = {"p_on_s": [5.9], "p_peak_s": [5.95], "p_off_s": [6.0]}

    result = scored(spoil)
    assert [counts(result, name) for name in ("p_on", "p_peak", "p_off")] == [[8, 2, 1]] * 3
    assert result.total["p_on_f1_pct"] == pytest.approx(100 * 16 / 19)
    assert {each.kind for each in result.cases[0].close_ups} == {"missed", "false"}


def test_gross_figures_are_those_of_all_marks_together(echo):
    scenarios = [{"duration_s": 3, "leads": ["II"]}, {"duration_s": 5, "leads": ["II"]}]

    def spoil(answer, number):
        answer["beats"]["qrs_off_s"] += (0.010, -0.002)[number]

    total = verify(scenarios, detector=echo(*scenarios, spoil=spoil)).total
    errors_ms = [10] * 3 + [-2] * 5
    expected = [statistics.mean(errors_ms), statistics.stdev(errors_ms)]
    assert [total["qrs_off_mean_ms"], total["qrs_off_sd_ms"]] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("options", "mean_ms", "marks"),
    [({}, 0, 10), ({"lead": "V1"}, 6, 10), ({"each_lead": True}, 3, 20)],
)
def test_the_marks_scored_are_global_unless_a_lead_is_asked_for(scored, options, mean_ms, marks):
    def spoil(answer):
        answer["by_lead"]["V1"]["qrs_on_s"] += 0.006

    result = scored(spoil, **options)
    assert (result.total["qrs_on_mean_ms"], result.total["qrs_on_tp"]) == (mean_ms, marks)
    if "each_lead" in options:
        assert [result.by_lead[lead]["qrs_on_mean_ms"] for lead in ("II", "V1")] == [0, 6]


def test_nothing_before_the_test_period_counts(scored):
    def spoil(answer):
        answer["beats"].loc[0, "t_off_s"] += 0.2
        answer["beats"].loc[1, "t_off_s"] = np.nan

    assert counts(scored(spoil, skip_s=2), "t_off") == [8, 0, 0]


@pytest.mark.parametrize("duration_s", [2.33, 2.38, 2.48, 2.52, 2.7, 2.8])
def test_a_wave_cut_by_the_end_may_be_marked_in_part_or_left_out(duration_s):
    scenario = {"duration_s": duration_s, "leads": ["II"]}
    beats = generate({"duration_s": 3, "leads": ["II"]}).truth.beats.filter(like="_s")
    seen = beats.where(beats < duration_s)
    p_waves = seen[P_COLUMNS]
    generous = Annotations(seen.dropna(subset="r_peak_s"), p_waves=p_waves)
    whole = seen.dropna(subset="qrs_off_s").copy()
    whole.loc[whole["t_off_s"].isna(), "t_peak_s"] = np.nan
    careful = Annotations(whole, p_waves=p_waves.dropna())
    for answer in (generous, careful):
        result = verify(scenario, detector=lambda _, answer=answer: answer)
        assert {tuple(counts(result, name)[1:]) for name in BOUNDARIES} == {(0, 0)}


def test_waves_in_a_lead_off_are_not_missed(scored):
    scenario = {"leads": ["II"], "noise": [{"kind": "lead-off", "start_s": 3, "end_s": 5}]}

    def spoil(answer):
        for key, column in (("beats", "r_peak_s"), ("p_waves", "p_peak_s")):
            answer[key] = answer[key][~answer[key][column].between(3, 5)]
        answer["by_lead"] = {}

    result = scored(spoil, scenario)
    assert [counts(result, name) for name in BOUNDARIES] == [[8, 0, 0]] * 7


def test_a_blocked_p_wave_must_be_found_and_called_blocked(scored):
    scenario = {"leads": ["II"], "duration_s": 12, "rhythm": {"kind": "2-to-1-block"}}
    p_waves = generate(scenario).truth.p_waves
    blocked = p_waves.index[~p_waves["conducted"] & (p_waves["p_peak_s"] < 11.4)]

    def spoil(answer):
        answer["p_waves"].loc[[blocked[0], blocked[1] - 1], "conducted"] = [True, False]
        answer["p_waves"] = answer["p_waves"].drop(blocked[2])

    result = scored(spoil, scenario)
    assert counts(result, "blocked_p") == [len(blocked) - 2, 2, 1]
    assert counts(result, "p_peak")[1:] == [1, 0]
