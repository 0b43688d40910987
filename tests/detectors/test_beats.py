"""The vote of several leads on where the beats are."""

import numpy as np
import pytest
import wfdb

from ecgbench import Recording, generate
from ecgbench.core.annotations import BEAT_LABELS
from ecgbench.detectors import detect_r
from ecgbench.detectors.beats import find_beats
from ecgbench.detectors.subject import Subject

FS = 500


@pytest.fixture(scope="module")
def heart():
    rhythm = {"heart_rate_bpm": 75, "sdnn_ms": 30}
    return generate({"duration_s": 30, "fs": FS, "rhythm": rhythm, "ectopy": [{"after_beats": 5}]})


def leads_of(heart, names):
    return np.column_stack([heart.lead(name) for name in names])


def errors(found_s, wanted_s, window_s=0.15):
    """Missed and false beats together."""
    nearest = np.searchsorted((wanted_s[1:] + wanted_s[:-1]) / 2, found_s)
    hits = len(set(nearest[np.abs(wanted_s[nearest] - found_s) <= window_s]))
    return len(wanted_s) + len(found_s) - 2 * hits


def errors_in(signal, names, heart):
    return errors(
        find_beats(Subject(Recording(signal, FS, names))), heart.truth.beats.r_peak_s.values
    )


def test_one_lead_gives_the_marks_of_detect_r_outside_its_gaps(heart):
    signal = leads_of(heart, ["V1"])
    signal[4000:6000] = np.nan
    found_s = find_beats(Subject(Recording(signal, FS, ["V1"])))
    np.testing.assert_array_equal(found_s, detect_r(signal, FS) / FS)


def test_clean_leads_keep_the_marks_of_the_reference_lead(heart):
    np.testing.assert_array_equal(find_beats(Subject(heart)), detect_r(heart.lead("II"), FS) / FS)


@pytest.mark.parametrize("lost", [np.nan, 0.0])
def test_leads_that_are_lost_in_turn_make_up_for_each_other(heart, lost):
    signal = leads_of(heart, ["II", "V2"])
    signal[1000:6000, 0], signal[8000:13000, 1] = lost, lost
    assert errors_in(signal, ["II", "V2"], heart) == 0


def test_the_only_lead_left_is_heard_however_many_have_a_gap(heart):
    signal = heart.signal.copy()
    signal[3000:9000, :-1] = np.nan
    assert errors_in(signal, heart.leads, heart) == 0


def test_rr_does_not_jump_where_another_lead_takes_over():
    steady = generate({"duration_s": 20, "fs": FS, "beat": {"conduction": "rbbb"}})
    signal = leads_of(steady, ["II", "V1"])
    signal[3000:6000, 0] = np.nan
    found_s = find_beats(Subject(Recording(signal, FS, ["II", "V1"])))
    np.testing.assert_allclose(np.diff(found_s), np.ones(19), atol=0.003)


@pytest.mark.parametrize("names", [["II", "V5"], ["II", "V1", "V5"]])
def test_a_reference_lead_full_of_false_complexes_is_outvoted(heart, names):
    signal, rng = leads_of(heart, names), np.random.default_rng(1)
    for start in rng.integers(len(signal) - 40, size=25):
        signal[start : start + 40, 0] += 1.2 * np.hanning(40) ** 3
    signal[:, 0] += rng.normal(0, 0.05, len(signal))
    assert errors_in(signal[:, :1], names[:1], heart) > 5
    assert errors_in(signal, names, heart) == 0


def test_leads_of_noise_neither_add_beats_nor_take_any(heart):
    signal = np.random.default_rng(2).normal(size=heart.signal.shape)
    signal[:, 9] = heart.signal[:, 9] / 1000
    assert errors_in(signal, heart.leads, heart) == 0


def test_noise_alone_has_no_beats():
    noise = np.random.default_rng(3).normal(size=(5000, 3))
    assert len(find_beats(Subject(Recording(noise, FS, ["a", "b", "c"])))) == 0


def test_two_channels_of_mit_bih_do_no_worse_than_the_better_one_of_each_record(data):
    voted = best = 0
    for name in ("104", "108", "116", "208", "209"):
        path = str(data / "mitdb" / name)
        record, notes = wfdb.rdrecord(path), wfdb.rdann(path, "atr")
        wanted_s = notes.sample[np.isin(notes.symbol, list(BEAT_LABELS))] / record.fs
        recording = Recording(record.p_signal, record.fs, record.sig_name)
        voted += errors(find_beats(Subject(recording)), wanted_s)
        best += min(
            errors(find_beats(Subject(recording, lead)), wanted_s) for lead in recording.leads
        )
    assert voted <= best
