"""Breathing, against the generator's settings."""

import numpy as np
import pytest

import ecgbench
from ecgbench import Annotations
from ecgbench.detectors.intervalography import measure_breathing

WHITE = {"kind": "white", "rms_mv": 0.02}


def breather(rate_bpm=70, noise=(), duration_s=40, **respiration):
    rhythm = {"kind": "sinus", "heart_rate_bpm": rate_bpm, "sdnn_ms": 15}
    scenario = {"duration_s": duration_s, "fs": 250, "leads": ["II"], "rhythm": rhythm}
    return ecgbench.generate(scenario | {"respiration": respiration, "noise": list(noise)})


def by_truth(recording):
    return measure_breathing(recording, recording.truth)


@pytest.mark.parametrize("rate_bpm", [40, 60, 120])
@pytest.mark.parametrize("rate_per_min", [6, 9.3, 15, 20, 30])
def test_the_rate_is_within_half_a_breath_a_minute(rate_bpm, rate_per_min):
    recording = breather(rate_bpm, [WHITE], rate_per_min=rate_per_min, amplitude_mv=0.15)
    result = measure_breathing(recording, ecgbench.analyze(recording))
    assert result.rate_per_min == pytest.approx(rate_per_min, abs=0.5)
    assert result.amplitude_mv == pytest.approx(0.15, rel=0.05)


@pytest.mark.parametrize(("rate_bpm", "rate_per_min"), [(35, 6), (70, 15), (70, 30)])
def test_the_wave_is_the_generators_even_under_a_slow_heart(rate_bpm, rate_per_min):
    result = by_truth(breather(rate_bpm, rate_per_min=rate_per_min, amplitude_mv=0.15))
    true_mv = 0.15 * np.sin(2 * np.pi * rate_per_min / 60 * result.times_s)
    assert result.wave_mv[20:-20] == pytest.approx(true_mv[20:-20], abs=0.025)


def test_the_size_of_the_qrs_gives_a_rate_but_no_amplitude():
    result = by_truth(breather(rate_per_min=17, amplitude_mv=0, qrs_modulation_pct=8))
    assert result.rate_per_min == pytest.approx(17, abs=0.5)
    assert (result.amplitude_mv, result.shown_by) == (None, ["QRS size"])


def test_a_slow_heart_does_not_turn_fast_breathing_into_slow():
    result = by_truth(breather(40, rate_per_min=28, amplitude_mv=0, qrs_modulation_pct=8))
    assert result.rate_per_min is None
    assert "too slowly" in result.reasons["rate_per_min"]


def test_the_qrs_tells_breathing_from_a_larger_drift():
    drift = [{"kind": "drift", "amplitude_mv": 0.5, "frequency_hz": 0.3}]
    result = by_truth(breather(noise=drift, rate_per_min=11, qrs_modulation_pct=8))
    assert result.rate_per_min == pytest.approx(11, abs=0.5)
    assert "two steady" in by_truth(breather(noise=drift, rate_per_min=11)).reasons["rate_per_min"]


@pytest.mark.parametrize(
    "name",
    [
        *("normal", "slowest-rate", "hrv", "hrv-pattern-2", "bigeminy", "trigeminy", "mobitz-1"),
        *("atrial-fibrillation", "atrial-flutter", "u-wave", "t-alternans", "paced-non-capture"),
        *("pacer-ineffective", "drift-random", "motion", "mains-harmonics", "electromagnetic"),
        *("contact-steps", "asystole"),
    ],
)
def test_there_is_no_rate_where_nobody_breathes(name):
    result = by_truth(ecgbench.generate(name, overrides={"leads": ["II"], "duration_s": 45}))
    assert (result.rate_per_min, result.amplitude_mv, result.shown_by) == (None, None, [])
    assert result.reasons["rate_per_min"]


def test_a_mark_that_wanders_on_the_qrs_is_no_breathing():
    recording = breather(amplitude_mv=0)
    peaks_s = recording.truth.beats["r_peak_s"]
    wandering = Annotations({"r_peak_s": peaks_s + 0.02 + 0.015 * np.sin(1.5 * peaks_s)})
    assert measure_breathing(recording, wandering).rate_per_min is None


@pytest.mark.parametrize("duration_s", [1, 10])
def test_less_than_two_breaths_give_no_rate(duration_s):
    assert by_truth(breather(duration_s=duration_s, rate_per_min=6)).rate_per_min is None


def test_r_peaks_alone_are_enough_and_a_gap_stays_empty():
    recording = breather(rate_per_min=13)
    peaks_s = recording.truth.beats["r_peak_s"]
    recording.signal[2500:3500] = np.nan
    result = measure_breathing(recording, Annotations({"r_peak_s": peaks_s}))
    assert result.rate_per_min == pytest.approx(13, abs=0.5)
    assert np.isnan(result.wave_mv[(result.times_s > 10) & (result.times_s < 14)]).all()


def test_the_spans_follow_a_change_of_rate():
    change = {"at_s": 80, "respiration": {"rate_per_min": 24}}
    scenario = {"duration_s": 160, "fs": 250, "leads": ["II"], "change": [change]}
    result = by_truth(ecgbench.generate(scenario | {"respiration": {"rate_per_min": 10}}))
    assert result.spans["rate_per_min"].tolist() == pytest.approx([10, 10, 24, 24], abs=0.5)
    assert result.rate_per_min in result.spans["rate_per_min"].tolist()
