"""Intervals, amplitudes, ST and beat labels, with known errors planted in the truth."""

import statistics

import numpy as np
import pytest

from ecgbench import Annotations
from ecgbench.verify import score_beats, verify
from ecgbench.verify.algorithms.analysis.amplitudes import AmplitudeTally
from ecgbench.verify.algorithms.analysis.intervals import IntervalTally
from ecgbench.verify.algorithms.ec57 import score_st_episodes
from ecgbench.verify.algorithms.scoring import Period


def ecgs(count):
    return [{"leads": ["II"], "duration_s": 3, "beat": {"r_mv": 1 + n / 10}} for n in range(count)]


def qt_total(errors_ms, *, synthetic):
    return IntervalTally.total(
        [IntervalTally("qt", error, 400, 0, None, synthetic) for error in errors_ms]
    )


def episodes(*spans, kind="st-depression"):
    starts, ends = np.reshape(spans, (-1, 2)).T
    return Annotations(episodes={"start_s": starts, "end_s": ends, "kind": [kind] * len(spans)})


def test_an_ecg_gives_one_difference_and_the_outlier_is_dropped(echo):
    planted_ms = [4, -2, 60, 1, 3, 6]

    def spoil(answer, number):
        answer["beats"]["t_off_s"] += (planted_ms[number] + np.array([-5, 0, 5])) / 1000

    result = verify(ecgs(6), detector=echo(*ecgs(6), spoil=spoil))
    assert [case.metrics["qt_error_ms"] for case in result.cases] == pytest.approx(planted_ms)
    figures = [result.total[f"qt_{name}"] for name in ("ecgs", "dropped", "mean_ms", "sd_ms")]
    assert figures == pytest.approx([6, 1, 2.4, statistics.stdev([4, -2, 1, 3, 6])])
    assert (result.total["pq_mean_ms"], result.verdict) == (0, "measured")
    limits = {check.name: (check.low, check.high) for check in result.tolerances}
    assert (limits["qt_mean_ms"], limits["qrs_duration_sd_ms"]) == ((-12, 12), (None, 5))


@pytest.mark.parametrize(
    ("count", "synthetic", "dropped"),
    [
        *[(1, True, 0), (4, True, 0), (5, True, 1), (19, True, 4), (500, True, 4)],
        *[(12, False, 0), (13, False, 1), (100, False, 8), (500, False, 8)],
    ],
)
def test_a_small_set_drops_no_larger_share_than_the_standards(count, synthetic, dropped):
    assert qt_total([1.0] * count, synthetic=synthetic)["qt_dropped"] == dropped


def test_outliers_are_those_farthest_from_the_mean_not_from_zero():
    assert qt_total([30, 30, 30, 30, 0], synthetic=True)["qt_mean_ms"] == 30


def test_an_ecg_that_is_not_measured_uses_up_an_outlier():
    total = qt_total([0, 0, 0, 40, None], synthetic=True)
    assert [total[f"qt_{name}"] for name in ("unmeasured", "dropped", "mean_ms")] == [1, 0, 10]


def test_an_ecg_without_a_value_is_counted_and_noted(echo):
    def spoil(answer, number):
        answer["beats"].loc[: 2 * number, "t_off_s"] = np.nan

    result = verify(ecgs(2), detector=echo(*ecgs(2), spoil=spoil))
    assert [result.total[f"qt_{name}"] for name in ("ecgs", "unmeasured", "fn")] == [1, 1, 4]
    assert "QT in 1" in result.notes[0]


def test_a_pq_in_fibrillation_is_false(echo):
    scenario = {"leads": ["II"], "rhythm": {"kind": "atrial-fibrillation"}}

    def spoil(answer, _):
        answer["beats"].loc[[3, 4, 6], "pq_ms"] = 150.0

    total = verify(scenario, detector=echo(scenario, spoil=spoil)).total
    assert (total["pq_fp"], total["pq_ecgs"], total["pq_mean_ms"]) == (3, 0, None)


@pytest.mark.parametrize(
    ("r_mv", "error_mv", "share_pct"),
    [(0.5, 0.025, 100), (0.4, -0.03, 120), (0.6, 0.02, 50), (2, 0.11, 110)],
)
def test_an_amplitudes_tolerance_follows_its_size(echo, r_mv, error_mv, share_pct):
    scenario = {"leads": ["II"], "duration_s": 3, "beat": {"r_mv": r_mv}}

    def spoil(answer, _):
        answer["by_lead"]["II"]["r_mv"] += error_mv

    total = verify(scenario, detector=echo(scenario, spoil=spoil)).total
    assert total["amplitude_worst_pct"] == pytest.approx(share_pct)
    assert total["amplitude_outside"] == (share_pct > 100)


def test_of_an_equal_r_and_s_either_is_the_largest_deflection(echo):
    def spoil(answer, _):
        answer["by_lead"]["II"]["qrs_peak_mv"] = -2.0

    total = verify("cal-like-20000", detector=echo("cal-like-20000", spoil=spoil)).total
    assert total["amplitude_worst_pct"] == 0


@pytest.mark.parametrize(("count", "worst_pct"), [(9, 400), (10, 300), (19, 200), (99, 200)])
def test_two_amplitudes_are_dropped_from_a_full_set_only(count, worst_pct):
    tallies = [AmplitudeTally((400, 200, 300), 0)] + [AmplitudeTally((1,), 0)] * (count - 1)
    assert AmplitudeTally.total(tallies)["amplitude_worst_pct"] == worst_pct


def test_st_errors_are_given_by_lead_against_20_microvolts_or_5_percent(echo):
    scenario = {"leads": ["II", "V2"], "duration_s": 4, "st": {"level_mv": {"II": 0.1, "V2": 1}}}

    def spoil(answer, _):
        answer["by_lead"]["II"]["st_mv"] += [0.020, -0.021, np.nan, 0.004]
        answer["by_lead"]["V2"]["st_mv"] += [0.050, 0.030, 0.051, -0.111]

    result = verify(scenario, detector=echo(scenario, spoil=spoil))
    names = ["st_count", "st_fn", "st_mean_uv", "st_max_uv", "st_outside", "st_over_100uv_pct"]
    rows = [result.by_lead["II"], result.by_lead["V2"], result.total]
    expected = [[3, 1, 1, 21, 1, 0], [4, 0, 5, 111, 2, 25], [7, 1, 23 / 7, 111, 3, 100 / 7]]
    np.testing.assert_allclose([[row[name] for name in names] for row in rows], expected)


def test_a_lead_left_out_is_unmeasured_unless_it_is_flat(echo):
    def spoil(answer, _):
        del answer["by_lead"]["III"], answer["by_lead"]["V1"]

    result = verify("cal-like-20000", detector=echo("cal-like-20000", spoil=spoil))
    assert (result.total["st_fn"], "III" in result.by_lead) == (10, False)


@pytest.mark.parametrize(
    ("marked", "expected"),
    [
        ([(10, 30)], [1, 1, 0, 50, 100, 100 * 20 / 60, 100]),
        ([(10, 29)], [0, 2, 0, 0, 100, 100 * 19 / 60, 100]),
        ([(10, 20), (15, 22), (42, 50)], [1, 1, 0, 50, 100, 100 * 20 / 60, 100]),
        ([(0, 100)], [2, 0, 0, 100, 100, 100, 60]),
        ([(50, 70), (84, 100)], [0, 2, 2, 0, 0, 10, 100 * 6 / 36]),
        ([], [0, 2, 0, 0, None, 0, None]),
    ],
)
def test_an_episode_is_matched_when_half_of_it_is_covered(marked, expected):
    test = episodes(*marked, kind="st-elevation")
    tally = score_st_episodes(episodes((10, 50), (70, 90)), test, Period(0, 100))
    figures = [value for name, value in tally.metrics().items() if "confirmed" not in name]
    assert figures == pytest.approx(expected)


def test_episodes_are_cut_to_the_test_period():
    tally = score_st_episodes(episodes((0, 10), (20, 60)), episodes((50, 60)), Period(40, 100))
    names = ("st_episode_tp", "st_episode_fn", "st_duration_se_pct")
    assert [tally.metrics()[name] for name in names] == [1, 0, 50]


def test_a_shift_in_a_lead_that_was_not_given_is_not_owed(echo):
    scenario = {"leads": ["II", "V2"], "duration_s": 4, "st": {"level_mv": {"II": 0, "V2": 0.3}}}
    analyser = echo(scenario)
    totals = [verify(scenario, detector=analyser, lead=lead).total for lead in ("V2", "II")]
    assert [(t["st_episode_tp"], t["st_episode_fp"]) for t in totals] == [(1, 0), (0, 1)]
    assert [(t["st_elevation_tp"], t["st_elevation_fp"]) for t in totals] == [(1, 0), (0, 1)]


def test_an_analysers_labels_are_scored(echo):
    scenario = {"leads": ["II"], "ectopy": [{"origin": "ventricular", "after_beats": 3}]}

    def spoil(answer, _):
        beats = answer["beats"]
        beats.loc[beats.index[beats["label"] == "V"][0], "label"] = "N"
        beats.loc[0, "label"] = "A"

    total = verify(scenario, detector=echo(scenario, spoil=spoil)).total
    assert [total[name] for name in ("veb_fn", "veb_fp", "sveb_fp")] == [1, 0, 1]


def test_a_paced_fusion_may_be_called_paced_or_not():
    truth = Annotations({"r_peak_s": [1, 2, 3, 4, 5, 6], "label": list("///ffN")})
    test = Annotations({"r_peak_s": [1, 2, 4, 5, 6, 7], "label": list("/V/N//")})
    metrics = score_beats(truth, test, fs=100, labelled=True).metrics
    assert [metrics[f"paced_{count}"] for count in ("tp", "fn", "fp")] == [1, 2, 2]
