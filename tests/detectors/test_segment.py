"""The default segmenter against the generator's truth."""

import numpy as np
import pytest

from ecgbench import Recording, generate
from ecgbench.detectors.segment_default import segment, segmenter
from ecgbench.detectors.subject import Subject

RESTING = {"rhythm": {"heart_rate_bpm": 70, "sdnn_ms": 30}}
CALIBRATION_LIMITS_MS = {"P": (10, 8), "PQ": (10, 8), "QRS": (6, 5), "QT": (12, 10)}
"""IEC 60601-2-25: the largest mean and standard deviation of the error."""


def segmented(signal, fs, leads):
    return segment(Subject(Recording(signal, fs, leads)))


def edges(found):
    """Rows of P onset, P end, QRS onset, QRS end and T end, each as long as it is."""
    return found.p.on_s, found.p.off_s, found.qrs.on_s, found.qrs.off_s, found.t.off_s


def errors_ms(found, truth):
    """For each edge of the truth that is not near an end, the distance to the nearest one found."""
    p, beats = truth.p_waves, truth.beats
    wanted = (p.p_on_s, p.p_off_s, beats.qrs_on_s, beats.qrs_off_s, beats.t_off_s)
    result = []
    for found_s, wanted_s in zip(edges(found), wanted, strict=True):
        lags_s = found_s - wanted_s[wanted_s.between(0.2, 9.7)].to_numpy()[:, None]
        result.append(np.array([1000 * row[np.nanargmin(np.abs(row))] for row in lags_s]))
    return result


def worst_ms(found, truth):
    return max(np.abs(each).max(initial=0) for each in errors_ms(found, truth))


def assert_same(found, wanted, tolerance_s):
    for kind in ("p", "qrs", "t"):
        for marks, others in zip(getattr(found, kind), getattr(wanted, kind), strict=True):
            np.testing.assert_allclose(marks, others, rtol=0, atol=tolerance_s)


def test_global_intervals_meet_the_limits_for_calibration_ecgs():
    scenarios = [
        *({"rhythm": {"heart_rate_bpm": bpm}} for bpm in (40, 75, 110, 150)),
        *("lbbb", "rbbb", "wpw", "short-pq", "av-block-1", "long-qt", "inverted-t", "u-wave"),
        *(f"cal-like-{code}" for code in ("05000", "20002", "20110", "20260", "20500", "50000")),
        *(f"ane-like-2000{rate}" for rate in range(3)),
    ]
    rows = []
    for recording in map(generate, scenarios):
        found = segment(Subject(recording))
        p_on, p_off, on, off, t_off = map(np.mean, errors_ms(found, recording.truth))
        rows.append((p_off - p_on, on - p_on, off - on, t_off - on))
    for column, (name, (mean, sd)) in zip(
        np.transpose(rows), CALIBRATION_LIMITS_MS.items(), strict=True
    ):
        assert abs(column.mean()) <= mean, name
        assert column.std(ddof=1) <= sd, name
        assert np.abs(column).max() <= mean + sd, name


@pytest.mark.parametrize("shape", ["upsloping", "downsloping", "concave", "convex"])
def test_j_is_within_4_ms_on_a_sloping_st_segment(shape):
    recording = generate({"st": {"level_mv": 0.25, "shape": shape}})
    assert np.abs(errors_ms(segment(Subject(recording)), recording.truth)[3]).max() <= 4


@pytest.mark.parametrize("lead", [None, "II", "V1", "aVR"])
@pytest.mark.parametrize(
    "scenario",
    [
        {"rhythm": {"heart_rate_bpm": 140}},
        {"beat": {"conduction": "lbbb", "qrs_ms": 160}},
        *("inverted-t", "wpw", "cal-like-20000", "cal-like-20200", "pvc-r-on-t", "dual-paced"),
    ],
)
def test_marks_come_in_their_right_order(scenario, lead):
    found = segment(subject := Subject(generate(scenario), lead))
    qrs, t, p = found.qrs, found.t, found.p
    assert qrs.lead_on_s.shape == t.lead_off_s.shape == (len(found.beats_s), len(subject.leads))
    assert np.isfinite(qrs.off_s - qrs.on_s)[1:-1].all()
    for marks in (p, qrs, t):
        assert not (
            np.diff([marks.lead_on_s, marks.lead_peak_s, marks.lead_off_s], axis=0) <= 0
        ).any()
    assert not (np.diff([qrs.on_s, qrs.off_s, t.on_s, t.off_s], axis=0) < 0).any()
    assert not (t.off_s[:-1] > qrs.on_s[1:]).any()
    assert not ((p.on_s[:, None] < qrs.off_s) & (p.off_s[:, None] > qrs.on_s)).any()


@pytest.mark.parametrize("lead", [None, "II"])
@pytest.mark.parametrize(
    "name", ["mobitz-1", "mobitz-2", "2-to-1-block", "complete-block", "ventricular-standstill"]
)
def test_every_p_wave_outside_a_qrs_is_found_and_no_other(name, lead):
    recording = generate(name)
    found, p, beats = (
        segment(Subject(recording, lead)),
        recording.truth.p_waves,
        recording.truth.beats,
    )
    on_s, off_s = p.p_on_s.to_numpy()[:, None], p.p_off_s.to_numpy()[:, None]
    hidden = ((on_s < beats.qrs_off_s.values) & (off_s > beats.qrs_on_s.values)).any(axis=1)
    whole = np.isfinite(found.p.on_s + found.p.off_s)
    near = np.abs(on_s - found.p.on_s[whole]) < 0.025
    assert near[~hidden & np.isfinite(on_s + off_s)[:, 0]].any(axis=1).all()
    assert near.any(axis=0).all()


@pytest.mark.parametrize("lead", [None, "II", "V1"])
@pytest.mark.parametrize(
    "name",
    [
        *("atrial-fibrillation", "atrial-fibrillation-fine", "atrial-flutter"),
        *("ventricular-tachycardia", "junctional", "svt", "ventricular-paced"),
    ],
)
def test_no_p_wave_is_invented(name, lead):
    found = segment(Subject(generate(name), lead))
    assert len(found.p.on_s) == 0
    assert (np.median(found.fibrillation) > 0.5) == name.startswith("atrial")


def test_ventricular_beats_are_told_from_conducted_ones():
    recording = generate("pvc-multifocal")
    ventricular = segment(Subject(recording)).ventricular > 0.5
    np.testing.assert_array_equal(ventricular, recording.truth.beats.label == "V")


@pytest.mark.parametrize("name", ["atrial-paced", "ventricular-paced", "dual-paced"])
def test_a_pacing_pulse_is_no_part_of_a_wave(name):
    recording = generate(name)
    assert worst_ms(segment(Subject(recording)), recording.truth) <= 10


def test_a_wave_that_is_not_there_has_no_marks():
    found = segment(Subject(generate({"beat": {"shape": "triangle"}, "leads": ["II"]})))
    assert len(found.p.on_s) == 0
    assert np.isnan(found.t.off_s).all()
    assert np.isfinite(found.qrs.off_s).all()


@pytest.mark.parametrize("name", ["mains", "mains-harmonics", "drift", "emg", "electrode-offset"])
def test_interference_moves_no_boundary_by_more_than_12_ms(name):
    recording = generate(name)
    assert worst_ms(segment(Subject(recording)), recording.truth) <= 12


@pytest.mark.parametrize("fs", [100, 128, 257.3, 1000, 10_000])
def test_any_sampling_rate_gives_the_same_boundaries(fs):
    recording = generate(RESTING | {"fs": fs, "leads": ["II", "V2"]})
    assert worst_ms(segment(Subject(recording)), recording.truth) <= max(6, 1000 / fs)


def test_gain_offset_sign_and_names_do_not_matter():
    recording = generate("resting")
    gains = np.resize([1e-3, -1, 1e6, -1e-9, 7], 12)
    names = ["II" if lead == "II" else f"channel {lead}" for lead in recording.leads]
    changed = segmented((recording.signal + 300) * gains, recording.fs, names)
    assert_same(changed, segment(Subject(recording)), 1e-4)


def test_with_one_lead_the_global_boundaries_are_its_own():
    found = segment(Subject(generate("resting"), "V5"))
    for marks in (found.p, found.qrs, found.t):
        assert len(marks.on_s) > 5
        np.testing.assert_array_equal(marks.on_s, marks.lead_on_s[:, 0])
        np.testing.assert_array_equal(marks.off_s, marks.lead_off_s[:, 0])


def test_peaks_are_the_largest_deflection_of_either_sign():
    recording = generate("normal")
    found = segment(Subject(recording))
    for lead in ("II", "aVR", "V2"):
        wanted, column = recording.truth.lead(lead), recording.leads.index(lead)
        np.testing.assert_allclose(found.qrs.lead_peak_s[:, column], wanted.qrs_peak_s, atol=0.002)
        np.testing.assert_allclose(found.t.lead_peak_s[:, column], wanted.t_peak_s, atol=0.005)
        np.testing.assert_allclose(found.p.lead_peak_s[:, column], wanted.p_peak_s, atol=0.004)


@pytest.mark.parametrize("leads", [["II"], ["I", "II", "V2"]])
@pytest.mark.parametrize("by_gap", [False, True])
def test_what_is_cut_is_nan_and_the_rest_is_right(leads, by_gap):
    recording = generate({"leads": leads})  # P from 0.3 to 0.4 s, QRS 0.46 to 0.55, T to 0.86
    wanted_s = np.array([0.3, 0.4, 0.46, 0.55, 0.86])
    for start_s, stop_s in zip(np.arange(1, 2, 0.044), np.arange(7.99, 7, -0.044), strict=True):
        first, last = round(start_s * recording.fs), round(stop_s * recording.fs)
        signal = recording.signal[first:last]
        if by_gap:
            signal = np.pad(signal, ((first, 500), (0, 0)), constant_values=np.nan)
        shift_s = 0 if by_gap else first / recording.fs
        found = segmented(signal, recording.fs, leads)
        for found_s, phase_s in zip(edges(found), wanted_s, strict=True):
            found_s = found_s[~np.isnan(found_s)] + shift_s
            assert len(found_s) >= 5
            assert ((found_s > start_s) & (found_s < stop_s)).all()
            np.testing.assert_allclose(found_s % 1, phase_s, atol=0.015, err_msg=f"from {start_s}")


@pytest.mark.parametrize("lost", [np.nan, 0.0])
def test_a_lead_that_is_lost_for_a_while_has_no_marks_there_and_harms_no_other(lost):
    recording = generate("normal")
    signal = recording.signal.copy()
    signal[1500:3500, 1] = lost
    found = segmented(signal, recording.fs, recording.leads)
    for marks in (found.p, found.qrs, found.t):
        np.testing.assert_array_equal(np.flatnonzero(np.isnan(marks.lead_on_s[:, 1])), [3, 4, 5, 6])
    assert worst_ms(found, recording.truth) <= 6


@pytest.mark.parametrize("count", [2, 11, 130, 5000])
@pytest.mark.parametrize("leads", [["a"], ["a", "b", "c"]])
def test_noise_of_any_length_has_no_waves(count, leads):
    found = segmented(np.random.default_rng(1).normal(size=(count, len(leads))), 500, leads)
    assert found.qrs.lead_on_s.shape == found.p.lead_on_s.shape == (0, len(leads))


def test_a_long_record_has_no_seams(monkeypatch):
    rhythm = {"kind": "mobitz-1", "sdnn_ms": 40}
    noise = [{"kind": "mains", "amplitude_mv": 0.1}, {"kind": "emg", "rms_mv": 0.01}]
    scenario = {"duration_s": 120, "leads": ["II"], "rhythm": rhythm, "noise": noise}
    subject = Subject(generate(scenario))
    whole = segment(subject)
    monkeypatch.setattr(segmenter, "_STRETCH", segmenter._CONTEXT)
    assert_same(segment(subject), whole, 1e-4)
