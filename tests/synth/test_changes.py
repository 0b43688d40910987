"""Scenarios that change as they run."""

import numpy as np
import pytest

from ecgbench import generate, stream
from tests.synth.measure import UV, times


def episode(truth, kind):
    rows = truth.episodes[truth.episodes["kind"] == kind]
    return rows[["start_s", "end_s"]].to_numpy()


def test_a_rate_step_takes_effect_with_the_next_beat():
    beats = generate("rate-step-up").truth.beats[1:]
    before = beats["qrs_on_s"] - beats["rr_ms"] / 1000 < 15
    np.testing.assert_allclose(beats["rr_ms"], np.where(before, 750, 500))


def test_a_ramp_is_linear_and_goes_back_from_until_s():
    change = {
        "at_s": 10,
        "ramp_s": 20,
        "until_s": 40,
        "st": {"level_mv": -0.4},
        "name": "ischaemia",
    }
    rec = generate({"duration_s": 70, "leads": ["II"], "change": [change]})
    beats, x = rec.truth.beats, rec.lead("II")
    wanted = np.interp(beats["qrs_on_s"], [10, 30, 40, 60], [0, -0.4, -0.4, 0])
    np.testing.assert_allclose(np.interp(beats["qrs_off_s"] + 0.06, times(rec), x), wanted, atol=UV)
    np.testing.assert_allclose(beats["st_mv"], wanted, atol=UV)
    np.testing.assert_allclose(episode(rec.truth, "st-depression"), [[15, 55]], atol=1)
    np.testing.assert_allclose(episode(rec.truth, "ischaemia"), [[10, 60]])


@pytest.mark.parametrize(
    ("name", "kind", "label"),
    [
        ("af", "atrial-fibrillation", "N"),
        ("svt", "svt", "S"),
        ("vt", "ventricular-tachycardia", "V"),
    ],
)
def test_a_paroxysm_is_an_episode_that_holds_just_its_beats(name, kind, label):
    truth = generate(f"paroxysmal-{name}").truth
    ((start_s, end_s),) = episode(truth, kind)
    inside = truth.beats["r_peak_s"].between(start_s, end_s)
    assert end_s - start_s == pytest.approx(12, abs=0.5)
    assert set(truth.beats["label"][inside]) == {label}
    assert (truth.beats["pq_ms"].isna() == inside).all()


@pytest.mark.parametrize(
    "change",
    [
        {"rhythm": {"heart_rate_bpm": 150}},
        {"rhythm": {"kind": "atrial-flutter"}},
        {"rhythm": {"kind": "atrial-fibrillation", "f_wave_mv": 0.3}},
        {"rhythm": {"kind": "ventricular-fibrillation"}},
        {"rhythm": {"kind": "complete-block"}},
        {"rhythm": {"kind": "asystole"}},
        {"beat": {"conduction": "lbbb", "r_mv": 2}},
        {"st": {"level_mv": 2}},
        {"respiration": {"amplitude_mv": 1, "rate_per_min": 30}},
    ],
    ids=str,
)
@pytest.mark.parametrize("at_s", [2.5, 2.75, 3.3])
def test_a_change_makes_no_jump(change, at_s):
    """In a continuous signal the largest step shrinks with the sampling interval."""
    scenario = {"duration_s": 8, "leads": ["II"], "respiration": {}, "noise": [{"kind": "drift"}]}
    scenario["change"] = [{"at_s": at_s, "until_s": at_s + 2.9} | change]
    fine = generate(scenario | {"fs": 40_000}).lead("II")
    assert np.abs(np.diff(fine)).max() < 0.27 * np.abs(np.diff(fine[::4])).max()


def test_the_exercise_test_peaks_and_recovers():
    beats = stream("exercise-test").truth.beats
    minutes = (
        beats[beats["label"] == "N"].groupby(beats["r_peak_s"] // 30).median(numeric_only=True)
    )
    assert 60_000 / minutes["rr_ms"].min() == pytest.approx(165, abs=4)
    assert minutes["st_mv"].min() < -0.15 < -0.02 < minutes["st_mv"].iloc[-1]
    assert minutes["qt_ms"].min() < minutes["qt_ms"].iloc[0] - 100


def test_the_holter_lasts_a_day_and_has_its_episodes():
    source = stream("holter-24h")
    assert (source.duration_s, len(source.leads)) == (86_400, 12)
    assert set(source.truth.episodes["kind"]) >= {"svt", "atrial-fibrillation", "st-depression"}
    assert set(source.truth.beats["label"]) >= set("NVAS")
    assert 80_000 < len(source.truth.beats) < 130_000
