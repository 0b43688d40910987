"""The default R detector on cardiologists' marks, in records that it was not trained on."""

from collections import Counter

import numpy as np
import pytest
from scipy.signal import resample_poly

from benchmarks.r_detection import (
    ROOT,
    TRAINED_ON,
    counts,
    f1_pct,
    read_noise,
    read_record,
    with_noise,
)
from ecgbench.detectors import detect_r


@pytest.fixture(scope="module")
def held_out(data):
    headers = sorted((data / "mitdb").glob("*.hea"))
    return [read_record(h.with_suffix(""), 0) for h in headers if int(h.stem) not in TRAINED_ON]


def test_the_records_scored_as_held_out_are_those_that_training_leaves():
    source = (ROOT / "training" / "r_default" / "recorded.py").read_text(encoding="utf-8")
    assert f"MITDB = {TRAINED_ON}" in source.splitlines()


def test_gross_f1_on_mit_bih_is_at_least_99_5(held_out):
    scores = (counts(detect_r(signal, fs), fs, reference) for signal, fs, reference in held_out)
    assert f1_pct(sum(scores, Counter())) >= 99.5


@pytest.mark.parametrize("name", ["em", "ma", "bw"])
def test_gross_f1_with_recorded_noise_at_6_db_is_at_least_90(data, held_out, name):
    unseen = np.array_split(read_noise(data, name), 2)[1]
    total = Counter()
    for signal, fs, reference in held_out:
        total += counts(detect_r(with_noise(signal, fs, reference, unseen, 6), fs), fs, reference)
    assert f1_pct(total) >= 90


def test_an_inverted_noisy_record_gives_the_same_samples(data):
    signal, fs, _ = read_record(data / "nstdb" / "118e06", 0)
    np.testing.assert_array_equal(detect_r(-signal, fs), detect_r(signal, fs))


@pytest.mark.parametrize(("name", "bpm"), [("aami3a", 80), ("aami3b", 60)])
def test_the_ec13_bigeminies_read_their_stated_rates(data, name, bpm):
    signal = np.loadtxt(data / "ec13" / f"{name}.csv")
    assert len(detect_r(signal, 720)) == pytest.approx(bpm * len(signal) / 720 / 60, abs=1)


@pytest.mark.parametrize("fs", [100, 125, 130, 513.625, 1000, 2000])
def test_a_resampled_record_gives_the_same_beats(data, fs):
    signal, own_fs, _ = read_record(data / "mitdb" / "223", 0)
    signal = signal[: 120 * own_fs]
    resampled = resample_poly(signal, round(8 * fs), 8 * own_fs, padtype="line")
    found_s, own_s = detect_r(resampled, fs) / fs, detect_r(signal, own_fs) / own_fs
    assert len(own_s) > 100
    np.testing.assert_allclose(found_s, own_s, atol=0.05)  # R or S, where they nearly tie
