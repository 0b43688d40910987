"""A recording in place of the heart model."""

import numpy as np
import pytest
import wfdb

from ecgbench import Annotations, InputError, Recording, generate, write
from tests.synth.measure import UV, decibels, rms, times


@pytest.fixture
def tones(tmp_path):
    """Four seconds at 360 Hz of two sines, with a beat marked each second."""
    time_s = np.arange(1440) / 360
    signal = np.sin(2 * np.pi * np.outer(time_s, [10, 150]))
    truth = Annotations({"r_peak_s": [0.5, 1.5, 2.5, 3.5], "label": list("NNVN")})
    write(Recording(signal, 360, ["MLII", "V1"], truth=truth), tmp_path / "tones.hea")
    return {"file": str(tmp_path / "tones.hea")}


def test_a_record_comes_back_as_it_is_with_its_marks(data):
    path = data / "mitdb" / "208"
    rec = generate({"replay": {"file": path, "start_s": 10, "end_s": 70}})
    original = wfdb.rdrecord(str(path), sampfrom=3600, sampto=25_200)
    marks = wfdb.rdann(str(path), "atr", sampfrom=3600, sampto=25_199)
    beats = [
        (at, label) for at, label in zip(marks.sample, marks.symbol, strict=True) if label in "NVF"
    ]
    np.testing.assert_array_equal(rec.signal, original.p_signal)
    np.testing.assert_allclose(rec.truth.beats["r_peak_s"], [at / 360 - 10 for at, _ in beats])
    assert rec.truth.beats["label"].tolist() == [label for _, label in beats]


@pytest.mark.parametrize("fs", [1000, 499.31])
def test_resampling_up_keeps_what_is_below_nyquist(tones, fs):
    rec = generate({"duration_s": 9, "fs": fs, "replay": tones | {"loop": True}})
    wanted = np.sin(2 * np.pi * np.outer(times(rec), [10, 150]))
    np.testing.assert_allclose(rec.signal, wanted, atol=UV)


def test_resampling_down_removes_what_would_alias(tones):
    rec = generate({"fs": 200, "replay": tones | {"loop": True}})
    np.testing.assert_allclose(rec.lead("MLII"), np.sin(2 * np.pi * 10 * times(rec)), atol=UV)
    assert np.abs(rec.lead("V1")).max() < UV


def test_a_loop_repeats_the_truth(tones):
    beats = generate({"duration_s": 10, "replay": tones | {"loop": True}}).truth.beats
    np.testing.assert_allclose(beats["r_peak_s"], np.arange(10) + 0.5)
    assert "".join(beats["label"]) == "NNVNNNVNNN"


def test_the_seam_of_a_loop_is_no_step(tmp_path):
    write(Recording(np.linspace(0, 2, 1000), 500, "II"), tmp_path / "ramp.hea")
    rec = generate({"duration_s": 5, "replay": {"file": tmp_path / "ramp.hea", "loop": True}})
    assert np.abs(np.diff(rec.lead("II"))).max() < 0.04
    assert rec.truth is None


def test_noise_is_mixed_in_at_its_snr(tones):
    scenario = {"duration_s": 20, "replay": tones | {"loop": True}}
    clean, rec = generate(scenario), generate(scenario | {"noise": [{"kind": "emg", "snr_db": 12}]})
    added = rec.lead("MLII") - clean.lead("MLII")
    assert decibels(rms(clean.lead("MLII")) / rms(added)) == pytest.approx(12, abs=0.2)


def test_raw_counts_stay_raw_counts(tmp_path):
    (tmp_path / "raw.csv").write_text("II\n" + "2048\n2100\n" * 100)
    replay = {"file": tmp_path / "raw.csv", "file_fs": 100, "file_units": "counts"}
    assert not generate({"replay": replay}).calibrated


def test_a_file_is_found_from_the_scenarios_own_folder(tones, tmp_path):
    (tmp_path / "mine.toml").write_text('leads = ["v1"]\n[replay]\nfile = "tones.hea"\n')
    assert generate(tmp_path / "mine.toml").leads == ("V1",)


@pytest.mark.parametrize(
    ("scenario", "replay", "message"),
    [
        ({"duration_s": 5}, {}, "gives only 4 s.*replay.loop"),
        ({}, {"start_s": 5}, "within the 4 s"),
        ({"leads": ["V5"]}, {}, "no lead 'V5'"),
        ({"st": {}}, {}, r"\[replay\] takes the place of the heart model, so st cannot"),
    ],
)
def test_what_the_file_cannot_give_is_refused(tones, scenario, replay, message):
    with pytest.raises(InputError, match=message):
        generate(scenario | {"replay": tones | replay})
