"""The marks of `phase-plane` and `derivative`."""

import numpy as np
import pytest

from ecgbench import InputError, Recording, generate, read
from ecgbench.detectors.published import analyze_derivative, analyze_phase_plane
from ecgbench.detectors.published.phase_plane import scores
from ecgbench.detectors.subject import Subject
from ecgbench.formats import read_annotations

BOUNDARIES = ["p_on_s", "p_off_s", "qrs_on_s", "qrs_off_s", "t_off_s"]


def errors_ms(found, truth, columns):
    assert len(found) == len(truth)
    return 1000 * (found[columns] - truth[columns]).iloc[1:-1].to_numpy()


def test_the_score_is_the_papers_sum():
    # The points are (0, 0), (0, -3), (3, 3), (0, 0) and (0, 0).
    d, p, samples_from_r = (
        np.array([0, 3, 18**0.5, 0]),
        np.array([3, 45**0.5, 18**0.5, 0]),
        [2, 1, 0, 1],
    )
    expected = d + 18**0.5 / 45**0.5 * p + 18**0.5 / 10 * np.array(samples_from_r)
    np.testing.assert_allclose(scores(np.array([0.0, 0, 3, 0, 0, 0]), 2, 10), expected)


@pytest.mark.parametrize(
    "name", ["normal", "lbbb", "rbbb", "inverted-t", "av-block-1", "sinus-tachycardia", "drift"]
)
def test_phase_plane_finds_the_generators_boundaries(name):
    made = generate(name, overrides={"duration_s": 6})
    found = analyze_phase_plane(Subject(made))
    assert np.abs(errors_ms(found.beats, made.truth.beats, BOUNDARIES)).max() <= 25
    assert np.abs(errors_ms(found.lead("V5"), made.truth.lead("V5"), BOUNDARIES)).max() <= 25


def test_phase_plane_gives_each_lead_its_own_marks():
    lead = generate("normal").lead("II")
    pair = Recording(np.column_stack([lead, -np.roll(lead, 10)]), 500, ["II", "late"])
    found = analyze_phase_plane(Subject(pair))
    late_ms = errors_ms(found.lead("late"), found.lead("II"), BOUNDARIES)
    np.testing.assert_allclose(late_ms, 20, atol=2.1)


@pytest.mark.parametrize("analyze", [analyze_phase_plane, analyze_derivative])
def test_a_junctional_rhythm_has_no_p_wave(analyze):
    made = generate("junctional", overrides={"leads": ["II"]})
    found = analyze(Subject(made))
    assert made.truth.p_waves.empty
    assert len(found.beats) == len(made.truth.beats)
    assert found.p_waves.empty
    assert found.beats["pq_ms"].isna().all()


@pytest.mark.parametrize("pq_ms", [130, 160, 240, 320])
def test_derivative_gives_the_clinical_interval_and_the_papers_segment(pq_ms):
    made = generate({"leads": ["II"], "beat": {"pq_ms": pq_ms}})
    truth = made.truth.beats
    truth["pq_segment_ms"] = 1000 * (truth["qrs_on_s"] - truth["p_off_s"])
    found = analyze_derivative(Subject(made)).beats
    np.testing.assert_allclose(found["pq_ms"], pq_ms, atol=10)
    np.testing.assert_allclose(found["pq_segment_ms"], truth["pq_segment_ms"], atol=20)
    assert np.abs(errors_ms(found, truth, ["p_peak_s", "r_peak_s", "t_peak_s"])).max() <= 5


def test_derivative_gives_no_peak_for_an_inverted_t():
    found = analyze_derivative(Subject(generate("inverted-t"))).beats
    assert found["pq_ms"].notna().any()
    assert found["t_peak_s"].isna().all()


def test_the_band_decides_whether_noise_moves_the_start_of_p():
    made = generate({"leads": ["II"], "noise": [{"kind": "white", "rms_mv": 0.03}]})
    found = (
        analyze_derivative(Subject(made), band_hz=band) for band in ((0.5, 25), (0.5, 150), None)
    )
    narrow_ms, wide_ms, none_ms = (
        np.abs(errors_ms(each.beats, made.truth.beats, ["p_on_s"])).mean() for each in found
    )
    assert narrow_ms < 10
    assert min(wide_ms, none_ms) > 1.5 * narrow_ms


@pytest.mark.parametrize("band_hz", [(25, 0.5), (0, 25), (1, 300), (np.nan, 25), 25, "ab"])
def test_an_impossible_band_is_refused(band_hz):
    with pytest.raises(InputError, match=r"band_hz is .* from 0\.01 to 200 Hz"):
        analyze_derivative(Subject(generate("normal")), band_hz=band_hz)


@pytest.mark.parametrize("analyze", [analyze_phase_plane, analyze_derivative])
def test_most_onsets_are_near_those_of_cardiologists(data, analyze):
    distances_s = []
    for header in sorted((data / "ludb").glob("*.hea"))[:12]:
        marked, found = read_annotations(header, "ii").beats, analyze(Subject(read(header), "II"))
        for name in ("p_on_s", "qrs_on_s"):
            apart_s = (
                marked[name].dropna().to_numpy()[:, None] - found.beats[name].dropna().to_numpy()
            )
            distances_s += list(np.abs(apart_s).min(axis=1, initial=np.inf))
    assert np.mean(np.array(distances_s) <= 0.03) > 0.75
