import json

import numpy as np
import pytest
from scipy.signal import iirnotch, lfilter

import ecgbench
from benchmarks.late_potentials import grid_case, run_case
from ecgbench.core.annotations import Annotations
from ecgbench.core.errors import InputError
from ecgbench.detectors.potentials import late_potentials, verdict
from ecgbench.detectors.subject import Subject

XYZ = ["X", "Y", "Z"]


def record(white_uv=1.0, **settings):
    noise = [{"kind": "white", "rms_mv": white_uv / 1000}, *settings.pop("noise", [])]
    scenario = {"fs": 1000, "leads": XYZ, "duration_s": 12, "noise": noise}
    return ecgbench.generate(scenario | settings)


def on_true_beats(recording, **options):
    """With the generator's marks, and none of its findings."""
    return late_potentials(recording, Annotations(recording.truth.beats), **options)


def test_a_part_of_the_grid_meets_the_targets():
    outcomes = [run_case(grid_case(seed=1, number=number)) for number in range(12)]
    assert [each.present for each in outcomes] == [False, True] * 6
    for each in outcomes[1::2]:
        varying = each.scenario["late_potentials"]["varying"]
        assert each.single_error_hz <= 5
        assert each.averaged is False if varying else each.averaged_error_hz <= 5


@pytest.mark.parametrize(
    ("name", "present"),
    [
        *[("late-potentials", True), ("late-potentials-varying", True)],
        ("low-voltage", None),
        *[(name, False) for name in ("normal", "tall-t", "st-plateau", "bigeminy")],
    ],
)
def test_the_verdict_on_built_in_scenarios(name, present):
    recording = ecgbench.generate(name, overrides={"fs": 1000, "duration_s": 14})
    assert verdict(Subject(recording), ecgbench.analyze(recording))[0] is present


@pytest.mark.parametrize("fs", [1000, 1024, 5000])
def test_the_figures_are_those_of_the_burst(fs):
    late = {"amplitude_mv": 0.02, "duration_ms": 60, "frequencies_hz": [100]}
    averaged = on_true_beats(record(fs=fs, late_potentials=late)).averaged
    assert averaged.measures.fqrs_ms == pytest.approx(90 + 60, abs=5)
    assert averaged.measures.rms40_uv == pytest.approx(20 / np.sqrt(2), rel=0.1)
    assert averaged.frequencies_hz == pytest.approx([100], abs=2)


@pytest.mark.parametrize("hz", [50, 60])
def test_potentials_at_the_mains_frequency_are_found_under_hum(hz):
    hum = {"kind": "mains", "frequency_hz": hz, "amplitude_mv": 0.1, "harmonics": [0.3]}
    result = on_true_beats(record(noise=[hum], late_potentials={"frequencies_hz": [hz]}))
    assert (result.present, result.basis.mains_hz) == (True, hz)
    assert result.beat_by_beat.frequency_hz == pytest.approx(hz, abs=5)


def test_the_noise_is_that_of_the_band_and_falls_with_the_root_of_the_beats():
    result = on_true_beats(record(white_uv=3, duration_s=25))
    in_a_beat_uv = 3 * np.sqrt(3 * (250 - 40) / 500)
    assert result.beat_by_beat.noise_uv == pytest.approx(in_a_beat_uv, rel=0.05)
    assert result.averaged.noise_uv == pytest.approx(in_a_beat_uv / 5, rel=0.1)


def test_what_varies_vanishes_in_the_average_and_is_found_beat_by_beat():
    steady, varying = (
        on_true_beats(record(duration_s=30, late_potentials={"varying": each}))
        for each in (False, True)
    )
    assert (steady.averaged.present, varying.averaged.present) == (True, False)
    assert varying.beat_by_beat.positive == steady.beat_by_beat.positive == 30
    alike, unlike = (
        np.mean([beat.with_previous.waveform for beat in result.beat_by_beat.beats[1:]])
        for result in (steady, varying)
    )
    assert alike > 0.95
    assert abs(unlike) < 0.4
    # One dipole makes all three leads, however it varies.
    assert abs(varying.beat_by_beat.beats[0].between_leads["XZ"].waveform) > 0.95


def test_potentials_in_a_third_of_the_beats_are_found_in_those():
    change = {"at_s": 10, "late_potentials": {"amplitude_mv": 0.02}}
    recording = record(duration_s=15, late_potentials={"amplitude_mv": 0}, change=[change])
    result = on_true_beats(recording)
    assert (result.present, result.averaged.present) == (True, False)
    assert [beat.present for beat in result.beat_by_beat.beats] == [False] * 10 + [True] * 5


def test_ectopic_beats_are_left_out_whatever_their_label():
    recording = record(duration_s=20, ectopy=[{"after_beats": 3}])
    beats = recording.truth.beats
    normal = set(beats.index[beats["label"] == "N"])
    for annotations in (Annotations(beats), Annotations(beats.assign(label="N"))):
        result = late_potentials(recording, annotations)
        assert {beat.number for beat in result.beat_by_beat.beats} <= normal
        assert result.present is False


def test_beats_in_a_gap_or_a_burst_of_noise_are_left_out():
    recording = record(noise=[{"kind": "emg", "rms_mv": 0.015, "start_s": 2, "end_s": 4}])
    recording.signal[7550:7560, 1] = np.nan
    result = on_true_beats(recording)
    assert [beat.number for beat in result.beat_by_beat.beats] == [0, 1, 4, 5, 6, 8, 9, 10, 11]
    assert result.basis.left_out == {"cut by a gap or an end": 1, "noisy": 2}


def test_a_long_record_is_read_for_five_minutes_from_where_it_is_asked():
    change = {"at_s": 310, "late_potentials": {"amplitude_mv": 0.02}}
    slow = {"heart_rate_bpm": 30}
    recording = record(
        duration_s=330, rhythm=slow, late_potentials={"amplitude_mv": 0}, change=[change]
    )
    present, reason = verdict(Subject(recording), recording.truth)
    assert present is False
    assert "first 5 minutes" in reason
    late = late_potentials(recording, start_s=311)
    assert (late.present, late.basis.start_s, late.basis.end_s) == (True, 311, 330)
    assert late.beat_by_beat.beats[0].r_peak_s > 311


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"fs": 500}, "sampling rate is 500 Hz"),
        ({"leads": ["II", "X", "Y"]}, "needs X, Y and Z"),
        ({"duration_s": 4}, "too few usable beats"),
        ({"white_uv": 10}, "too much noise"),
        ({"rhythm": {"heart_rate_bpm": 260}}, "too fast"),
        ({"rhythm": {"kind": "ventricular-paced"}}, "paced"),
        ({"rhythm": {"kind": "idioventricular"}}, "no beat is conducted"),
        ({"beat": {"conduction": "lbbb"}}, "left bundle-branch block"),
        ({"beat": {"conduction": "incomplete-rbbb"}}, "incomplete right"),
        ({"beat": {"conduction": "wpw"}}, "pre-excitation"),
        ({"beat": {"conduction": "ivcd", "qrs_ms": 130}}, "QRS lasts 130 ms"),
    ],
)
def test_not_assessable_and_why(settings, reason):
    recording = record(late_potentials={}, **settings)
    result = late_potentials(recording, recording.truth)
    assert result.present is None
    assert reason in result.reason
    assert verdict(Subject(recording), recording.truth) == (None, result.reason)
    assert not result.beat_by_beat or not any(beat.present for beat in result.beat_by_beat.beats)


def test_a_block_is_seen_in_x_y_z_alone():
    assert "bundle-branch block" in late_potentials(record(beat={"conduction": "rbbb"})).reason


def test_single_beats_alone_rule_nothing_out():
    result = on_true_beats(record(white_uv=3.2, duration_s=7))
    assert (result.averaged.present, result.beat_by_beat.present) == (None, False)
    assert result.present is None


@pytest.mark.parametrize(("hz", "quality"), [(50, 2), (60, 10), (50, 30)])
def test_the_ringing_of_a_recorders_notch_filter_is_no_late_potential(hz, quality):
    clean = record(beat={"r_mv": 2.5}, rhythm={"heart_rate_bpm": 72, "sdnn_ms": 30})
    notched = lfilter(*iirnotch(hz, quality, 1000), clean.signal, axis=0)
    assert late_potentials(ecgbench.Recording(notched, 1000, XYZ)).present is None


@pytest.mark.parametrize(
    "signal",
    [np.zeros((0, 3)), np.zeros((9000, 3)), np.full((9000, 3), np.nan), np.eye(3)],
    ids=["empty", "flat", "gap", "three samples"],
)
def test_a_record_without_a_heart_is_not_assessable(signal):
    assert late_potentials(ecgbench.Recording(signal, 1000, XYZ)).present is None


def test_beats_without_boundaries_are_marked_anew():
    recording = record(late_potentials={})
    peaks = Annotations({"r_peak_s": recording.truth.beats["r_peak_s"]})
    assert late_potentials(recording, peaks).present


@pytest.mark.parametrize("start_s", [-1, 12, float("nan"), "3", True])
def test_a_bad_start_is_refused(start_s):
    with pytest.raises(InputError, match="start_s"):
        late_potentials(record(), start_s=start_s)


def test_other_things_than_a_recording_and_annotations_are_refused():
    with pytest.raises(InputError, match="takes a Recording"):
        late_potentials(np.zeros((1000, 3)))
    with pytest.raises(InputError, match="must be Annotations"):
        late_potentials(record(), {"r_peak_s": [1.0]})


def test_the_result_is_strict_json():
    document = json.loads(json.dumps(on_true_beats(record()).to_dict(), allow_nan=False))
    assert document["present"] is False
    assert document["beat_by_beat"]["frequency_hz"] is None
    beat = document["beat_by_beat"]["beats"][0]
    assert set(beat["amplitude_fits"]) == set(beat["spectrum_fits"])
    assert set(beat["spectrum_fits"]) == {"gauss", "rayleigh", "poisson"}


def test_two_halves_of_a_ptb_record_agree(data):
    whole = ecgbench.read(data / "ptbdb" / "s0010_re.hea")
    found = ecgbench.analyze(whole)
    first = late_potentials(ecgbench.Recording(whole.signal[:19_000], 1000, whole.leads), found)
    second = late_potentials(whole, found, start_s=19)
    assert (first.basis.derived, first.basis.mains_hz) == (False, 50)
    one, other = first.averaged.measures, second.averaged.measures
    assert one.peak_uv == pytest.approx(other.peak_uv, rel=0.1)
    # The task force's noise limit is near, where 0.1 µV is known to move the end by 7 ms.
    assert one.fqrs_ms == pytest.approx(other.fqrs_ms, abs=14)
