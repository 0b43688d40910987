"""Each rhythm against its clinical definition, and its truth against the samples."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import find_peaks, lombscargle

from ecgbench import generate, stream
from ecgbench.core.library import built_in
from tests.synth.measure import UV, between, rms, share_of_power, times

TOPICS = ("rhythms", "premature-beats", "av-block", "pacing")


def truth_of(duration_s=60, **scenario):
    return stream({"duration_s": duration_s, "leads": ["II"]} | scenario).truth


def labels(name, duration_s=20):
    return "".join(stream(name, overrides={"duration_s": duration_s}).truth.beats["label"])


def episodes(truth, kind):
    return truth.episodes[truth.episodes["kind"] == kind]


@pytest.mark.parametrize(
    "name", [name for name, file in built_in("scenario").items() if file.parent.name in TOPICS]
)
def test_nothing_is_in_the_signal_that_the_truth_does_not_mark(name):
    rec = generate(name, overrides={"duration_s": 21, "respiration": None})
    truth, times_s = rec.truth, times(rec)
    kinds = truth.episodes["kind"]
    pulses = truth.episodes[kinds.str.endswith("-pulse")]
    waves = truth.episodes[kinds.str.contains("fibrillation|flutter")]
    tail_s = 0.4 if "overshoot" in name else 0.02
    spans = [
        *zip(truth.p_waves["p_on_s"], truth.p_waves["p_off_s"], strict=True),
        *zip(truth.beats["qrs_on_s"], truth.beats["qrs_off_s"], strict=True),
        *zip(pulses["start_s"] - 0.02, pulses["end_s"] + tail_s, strict=True),
        *zip(waves["start_s"], waves["end_s"], strict=True),
    ]
    if not name.startswith("pacer-i"):  # its test QRS has no T wave
        ends_s = truth.beats["t_off_s"].fillna(truth.beats["qrs_on_s"].shift(-1)).fillna(np.inf)
        spans += zip(truth.beats["qrs_off_s"], ends_s, strict=True)
    marked = times_s > 20
    for start_s, end_s in spans:
        marked |= (times_s >= start_s) & (times_s <= end_s)
        if end_s < 20:
            assert np.abs(between(rec, start_s, end_s)[0]).max() > 0.02
    assert np.abs(rec.signal[~marked]).max(initial=0) < UV


@given(st.floats(10, 360))
def test_sinus_rhythm_has_its_rate_in_the_samples(bpm):
    rec = generate(
        {"duration_s": 20, "fs": 1000, "leads": ["II"], "rhythm": {"heart_rate_bpm": bpm}}
    )
    peaks_s = find_peaks(rec.lead("II"), height=0.8)[0] / rec.fs
    np.testing.assert_allclose(np.diff(peaks_s), 60 / bpm, atol=0.0011)
    np.testing.assert_allclose(rec.truth.beats["r_peak_s"][: len(peaks_s)], peaks_s, atol=0.0006)


@pytest.mark.parametrize("bpm", [40, 60, 80, 100, 120])
def test_qt_follows_fridericia_and_pq_shortens_with_the_rate(bpm):
    beat, faster = (
        truth_of(5, rhythm={"heart_rate_bpm": b}).beats.iloc[1] for b in (bpm, bpm + 20)
    )
    assert beat.qt_ms == pytest.approx(400 * (60 / bpm) ** (1 / 3), abs=1)
    assert 120 <= faster.pq_ms < beat.pq_ms <= 200


@given(st.floats(50, 100), st.floats(10, 80), st.floats(0.3, 4), st.integers(0, 1000))
def test_variability_has_its_mean_sdnn_and_balance(bpm, sdnn_ms, ratio, seed):
    rhythm = {"heart_rate_bpm": bpm, "sdnn_ms": sdnn_ms, "lf_hf_ratio": ratio}
    rr_ms = truth_of(300, rhythm=rhythm, seed=seed).beats["rr_ms"].to_numpy()[1:]
    assert rr_ms.mean() == pytest.approx(60_000 / bpm, rel=0.003)
    assert rr_ms.std() == pytest.approx(sdnn_ms, rel=0.02)
    hz = np.arange(0.04, 0.4, 0.001)
    power = lombscargle(np.arange(len(rr_ms)) * 60 / bpm, rr_ms - rr_ms.mean(), 2 * np.pi * hz)
    assert power[hz < 0.15].sum() / power[hz >= 0.15].sum() == pytest.approx(ratio, rel=0.1)


def test_breathing_moves_baseline_qrs_and_rate_together():
    breath = {"rate_per_min": 10, "qrs_modulation_pct": 20, "rr_modulation_ms": 80}
    rec = generate({"duration_s": 60, "fs": 4000, "leads": ["II"], "respiration": breath})
    beats, x = rec.truth.beats, rec.lead("II")
    swing = np.sin(2 * np.pi * beats["qrs_on_s"] / 6)
    pq, r = (np.interp(beats[mark], times(rec), x) for mark in ("qrs_on_s", "r_peak_s"))
    np.testing.assert_allclose(pq, 0.15 * swing, atol=0.005)
    np.testing.assert_allclose(
        r - 0.15 * np.sin(2 * np.pi * beats["r_peak_s"] / 6), beats["r_mv"], atol=UV
    )
    np.testing.assert_allclose(beats["r_mv"], 1 + 0.2 * swing, atol=UV)
    np.testing.assert_allclose(beats["rr_ms"][1:], 1000 - 80 * swing[:-1], atol=1e-3)


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("pac", "NNNNANNNNA"),
        ("pjc", "NNNNJNNNNJ"),
        ("pvc", "NNNNVNNNNV"),
        ("bigeminy", "NVNVNV"),
        ("trigeminy", "NNVNNV"),
        ("couplets", "NNNNVVNNNNVV"),
        ("pvc-run-5", "NNNNVVVVVN"),
        ("pvc-r-on-t", "NNNNrNNNNr"),
        ("svt", "SSSS"),
        ("junctional", "jjjj"),
        ("idioventricular", "EEEE"),
        ("ventricular-tachycardia", "VVVV"),
        ("paced-demand", "///N///N"),
        ("lbbb", "LLLL"),
        ("rbbb", "RRRR"),
    ],
)
def test_beats_carry_their_wfdb_labels(name, start):
    assert labels(name).startswith(start)


def test_a_ventricular_premature_beat_is_wide_early_without_p_and_fully_compensated():
    beats = truth_of(10, ectopy=[{"coupling_ms": 520}]).beats
    onsets_s = beats["qrs_on_s"]
    assert onsets_s[4] - onsets_s[3] == pytest.approx(0.52)
    assert onsets_s[5] - onsets_s[3] == pytest.approx(2)
    assert beats["qrs_ms"][4] >= 120
    assert np.isnan(beats["pq_ms"][4])


def test_an_atrial_premature_beat_is_narrow_has_its_own_p_and_resets_the_sinus_node():
    rec = generate({"ectopy": [{"origin": "atrial"}]})
    beats = rec.truth.beats
    assert beats["qrs_ms"][4] == beats["qrs_ms"][3]
    assert np.interp(beats["p_peak_s"][4], times(rec), rec.lead("II")) < -0.05
    assert (
        1
        < beats["r_peak_s"][5] - beats["r_peak_s"][4]
        < beats["r_peak_s"][5] - beats["r_peak_s"][3]
        < 2
    )


def test_r_on_t_starts_before_t_has_ended_and_hides_its_end():
    beats = generate("pvc-r-on-t").truth.beats
    assert beats["qrs_on_s"][4] - beats["qrs_on_s"][3] < beats["qt_ms"][2] / 1000 - 0.05
    assert np.isnan(beats["t_off_s"][3])


def test_r_on_t_never_starts_inside_the_qrs_before_it():
    beats = generate("pvc-r-on-t", overrides={"rhythm.heart_rate_bpm": 360}).truth.beats
    assert (beats["qrs_on_s"].shift(-1) - beats["qrs_off_s"]).min() > 0


def test_multifocal_beats_differ_in_shape():
    beats = stream("pvc-multifocal", overrides={"duration_s": 60}).truth.beats
    assert beats[beats["label"] == "V"]["qrs_peak_mv"].round(2).nunique() == 3


@pytest.mark.parametrize("per_min", [6, 12, 24])
def test_random_ectopy_has_its_count(per_min):
    beats = truth_of(600, rhythm={"heart_rate_bpm": 80}, ectopy=[{"per_min": per_min}]).beats
    assert (beats["label"] == "V").sum() == pytest.approx(10 * per_min, abs=1)


def test_a_run_is_an_episode_at_its_own_rate():
    truth = generate("pvc-run-11").truth
    start_s, end_s, _ = episodes(truth, "ventricular-run").iloc[0]
    run = truth.beats[truth.beats["r_peak_s"].between(start_s, end_s)]
    assert "".join(run["label"]) == "V" * 11
    np.testing.assert_allclose(run["rr_ms"][1:], 60_000 / 160)


def test_a_pause_is_an_episode_of_its_length():
    truth = generate("sinus-pause").truth
    start_s, end_s, _ = episodes(truth, "pause").iloc[0]
    assert end_s - start_s == pytest.approx(3)
    assert truth.beats["rr_ms"].max() == pytest.approx(3000)


@pytest.mark.parametrize("every", [3, 4, 6])
def test_in_mobitz_1_pq_grows_and_rr_shrinks_until_a_p_is_blocked(every):
    truth = truth_of(rhythm={"kind": "mobitz-1", "blocked_every": every})
    conducted = truth.p_waves["conducted"].to_numpy()
    np.testing.assert_array_equal(conducted, np.arange(1, len(conducted) + 1) % every > 0)
    np.testing.assert_allclose(np.diff(truth.p_waves["p_peak_s"]), 0.8)
    group = truth.beats[: every - 1]
    assert (np.diff(group["pq_ms"]) > 0).all()
    assert (np.diff(group["rr_ms"][1:]) < 0).all()
    assert truth.beats["pq_ms"][every - 1] == group["pq_ms"][0]
    assert truth.findings == {"av_block_2"}


@pytest.mark.parametrize(("kind", "every"), [("mobitz-2", 4), ("2-to-1-block", 2)])
def test_in_mobitz_2_and_2_to_1_pq_is_constant(kind, every):
    truth = truth_of(rhythm={"kind": kind})
    conducted = truth.p_waves["conducted"].to_numpy()
    np.testing.assert_array_equal(conducted, np.arange(1, len(conducted) + 1) % every > 0)
    assert truth.beats["pq_ms"].nunique() == 1
    assert truth.findings == {"av_block_2"}


def test_in_complete_block_atria_and_ventricles_keep_their_own_rates():
    truth = truth_of(rhythm={"kind": "complete-block", "heart_rate_bpm": 36, "atrial_rate_bpm": 85})
    np.testing.assert_allclose(np.diff(truth.p_waves["p_peak_s"]), 60 / 85)
    np.testing.assert_allclose(truth.beats["rr_ms"][1:], 60_000 / 36)
    assert not truth.p_waves["conducted"].any()
    assert truth.beats["pq_ms"].isna().all()
    assert truth.findings == {"av_block_3"}


@pytest.mark.parametrize(
    ("pq_ms", "findings"), [(200, set()), (201, {"av_block_1"}), (110, {"short_pq"})]
)
def test_a_set_pq_is_named_by_the_clinical_limits(pq_ms, findings):
    assert truth_of(5, beat={"pq_ms": pq_ms}).findings == findings


def test_atrial_fibrillation_is_irregularly_irregular_with_f_waves_and_no_p():
    rhythm = {"kind": "atrial-fibrillation", "heart_rate_bpm": 90}
    truth = truth_of(1200, rhythm=rhythm)
    rr_ms = truth.beats["rr_ms"].to_numpy()[1:]
    assert rr_ms.mean() == pytest.approx(667, rel=0.02)
    assert rr_ms.std() / rr_ms.mean() == pytest.approx(0.2, abs=0.015)
    assert abs(np.corrcoef(rr_ms[1:], rr_ms[:-1])[0, 1]) < 0.1
    assert truth.p_waves.empty
    assert truth.beats["pq_ms"].isna().all()
    with_f, without = (generate({"rhythm": rhythm | {"f_wave_mv": mv}}) for mv in (0.1, 0))
    assert share_of_power(with_f.lead("V1") - without.lead("V1"), 500, 4, 9) > 0.9


def test_flutter_waves_come_300_times_a_minute():
    with_f, without = (
        generate("atrial-flutter", overrides={"rhythm.f_wave_mv": mv}) for mv in (0.25, 0)
    )
    saw = with_f.lead("II") - without.lead("II")
    np.testing.assert_allclose(np.diff(find_peaks(-saw, height=0.24)[0]), 100, atol=1)
    assert with_f.truth.p_waves.empty


def test_ventricular_fibrillation_has_waves_and_no_beats():
    rec = generate("ventricular-fibrillation", overrides={"duration_s": 60})
    assert rec.truth.beats.empty
    assert share_of_power(rec.lead("II"), rec.fs, 3, 7) > 0.9
    assert 0.2 < rms(rec.lead("II")) < np.abs(rec.lead("II")).max() <= 0.8
    assert rec.truth.episodes["kind"].tolist() == ["ventricular-fibrillation"]


def pulses_alone(fs, **pacemaker):
    pacemaker = {"asynchronous_bpm": 73.7} | pacemaker
    scenario = {"duration_s": 30, "fs": fs, "leads": ["II"], "rhythm": {"kind": "asystole"}}
    return generate(scenario | {"pacemaker": pacemaker})


@given(st.sampled_from([250, 500, 1000, 8000]), st.floats(2, 700), st.floats(0.1, 2))
def test_a_pacing_pulse_keeps_its_area_and_height_at_every_sampling_phase(fs, pulse_mv, pulse_ms):
    rec = pulses_alone(fs, pulse_mv=pulse_mv, pulse_ms=pulse_ms)
    starts_s = episodes(rec.truth, "asynchronous-pulse")["start_s"][:-1]
    pulses = [between(rec, start_s - 0.1, start_s + 0.1) for start_s in starts_s]
    areas = [x.sum() / fs * 1000 for x, _ in pulses]
    centres_s = [x[:, 0] @ times_s / x.sum() for x, times_s in pulses]
    heights = [x.max() for x, _ in pulses]
    np.testing.assert_allclose(areas, pulse_mv * pulse_ms, rtol=1e-6)
    np.testing.assert_allclose(centres_s, starts_s + pulse_ms / 2000, atol=1e-7)
    assert min(heights) > 0.945 * max(heights)


def test_a_fast_rate_shows_a_pulse_at_its_height_and_width_with_its_overshoot():
    rec = pulses_alone(50_000, pulse_mv=-40, pulse_ms=2, overshoot_mv=2, overshoot_ms=10)
    x, times_s = between(rec, 0.19, 0.3)
    assert x.min() == pytest.approx(-40)
    assert (x < -19).sum() / 50 == pytest.approx(2, abs=0.021)
    assert np.interp(0.212, times_s, x[:, 0]) == pytest.approx(2 / np.e, rel=1e-3)


def test_a_pulse_that_does_not_capture_has_no_beat():
    truth = stream("paced-non-capture", overrides={"duration_s": 30}).truth
    pulses_s = episodes(truth, "ventricular-pulse")["start_s"].to_numpy()[:30]
    delays_s = truth.beats["qrs_on_s"].to_numpy() - pulses_s[:, None]
    captured = ((delays_s > 0) & (delays_s < 0.04)).any(axis=1)
    np.testing.assert_array_equal(captured, np.arange(1, 31) % 5 > 0)


def test_dual_pacing_has_its_pulses_one_pq_apart():
    truth = truth_of(9.5, rhythm={"kind": "dual-paced", "heart_rate_bpm": 60}, beat={"pq_ms": 180})
    atrial, ventricular = (
        episodes(truth, f"{c}-pulse")["start_s"] for c in ("atrial", "ventricular")
    )
    np.testing.assert_allclose(ventricular.to_numpy() - atrial.to_numpy(), 0.18)
