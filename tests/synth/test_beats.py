"""Beat shapes against the clinical criteria, measured on the samples."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, find_peaks, sosfilt

from ecgbench import generate
from tests.synth.measure import UV, between, deflections, rms, spectrum, times, visible_span

CHEST = ["V1", "V2", "V3", "V4", "V5", "V6"]


def one_beat(scenario, **overrides):
    rec = generate(scenario, overrides={"fs": 4000, "duration_s": 2} | overrides)
    return rec, rec.truth.beats.iloc[0]


def qrs_ms(rec, beat):
    """From the first departure to the last fast movement: ST may be shifted, but it is slow."""
    samples, times_s = between(rec, beat.p_off_s, beat.qrs_off_s + 0.04)
    fast = np.abs(np.diff(samples, axis=0)).max(axis=1) * rec.fs > 3
    return 1000 * np.ptp(times_s[1:][fast])


def signs(rec, lead, beat):
    return "".join("+" if height > 0 else "-" for height, _, _ in deflections(rec, lead, beat))


def r_peak_ms(rec, lead, beat):
    return max(deflections(rec, lead, beat))[2]


def t_height(rec, lead, beat):
    return np.interp(beat.t_peak_s, times(rec), rec.lead(lead))


def test_the_normal_beat_has_r_progression_a_negative_avr_and_an_asymmetric_t():
    rec, beat = one_beat("normal")
    r, s = (np.array([pick(deflections(rec, v, beat))[0] for v in CHEST]) for pick in (max, min))
    assert (np.diff(r[:5]) > 0).all()
    assert (r > -s).tolist() == [False, False, False, True, True, True]
    assert np.abs(rec.lead("aVR")).max() == -rec.lead("aVR").min()
    assert t_height(rec, "aVR", beat) < 0 < t_height(rec, "II", beat)
    t_on_s, t_off_s = visible_span(rec, beat.qrs_off_s, beat.t_off_s)
    assert beat.t_peak_s - t_on_s > 1.5 * (t_off_s - beat.t_peak_s)
    assert rec.truth.findings == set()


@pytest.mark.parametrize(
    ("name", "width_ms"),
    [("rbbb", None), ("rbbb", 122), ("rbbb", 180), ("incomplete-rbbb", None)],
)
def test_right_bundle_branch_block_meets_the_aha_criteria(name, width_ms):
    rec, beat = one_beat(name, **{"beat.qrs_ms": width_ms})
    assert (qrs_ms(rec, beat) >= 120) if name == "rbbb" else (110 <= qrs_ms(rec, beat) < 120)
    r, _, r_prime = deflections(rec, "V1", beat)
    assert signs(rec, "V1", beat) == "+-+"
    assert r_prime[0] > r[0]
    for lead in ("I", "V6"):
        *_, (_, r_ms, _), (s_mv, s_ms, _) = deflections(rec, lead, beat)
        assert s_mv < 0
        assert s_ms > min(40, r_ms)
    assert rec.truth.findings == {name.replace("-", "_")}


@pytest.mark.parametrize("width_ms", [None, 124, 190])
def test_left_bundle_branch_block_meets_the_aha_criteria(width_ms):
    rec, beat = one_beat("lbbb", **{"beat.qrs_ms": width_ms})
    assert qrs_ms(rec, beat) >= 120
    for lead in ("I", "aVL", "V5", "V6"):
        x = between(rec, beat.qrs_on_s, beat.qrs_off_s)[0][:, rec.leads.index(lead)]
        assert x[: len(x) // 2].min() >= 0  # no q
        assert len(find_peaks(x, height=x.max() / 2)[0]) == 2  # a notched R
        assert t_height(rec, lead, beat) < 0
    assert min(r_peak_ms(rec, lead, beat) for lead in ("V5", "V6")) > 60
    for lead in ("V1", "V2", "V3"):
        assert min(deflections(rec, lead, beat))[0] < -1
        assert deflections(rec, lead, beat)[0][2] < 30
        assert t_height(rec, lead, beat) > 0
    assert rec.truth.findings == {"lbbb"}


def test_incomplete_left_bundle_branch_block_meets_the_aha_criteria():
    rec, beat = one_beat("incomplete-lbbb")
    assert 110 <= qrs_ms(rec, beat) < 120
    assert all(r_peak_ms(rec, lead, beat) > 60 for lead in ("V4", "V5", "V6"))
    assert all(signs(rec, lead, beat).startswith("+") for lead in ("I", "V5", "V6"))
    sokolow_mv = max(deflections(rec, "V5", beat))[0] - min(deflections(rec, "V1", beat))[0]
    assert sokolow_mv > 3.5


def test_non_specific_delay_is_wide_with_the_shape_of_neither_block():
    rec, beat = one_beat("ivcd")
    assert qrs_ms(rec, beat) > 110
    assert signs(rec, "V1", beat) == "+-"
    assert signs(rec, "V6", beat).startswith("-+")
    assert rec.truth.findings == {"ivcd"}


@pytest.mark.parametrize(("name", "has_delta"), [("wpw", True), ("short-pq", False)])
def test_a_short_pq_comes_with_a_delta_wave_only_in_wpw(name, has_delta):
    rec, beat = one_beat(name)
    x = between(rec, beat.qrs_on_s, beat.qrs_off_s)[0][:, rec.leads.index("V5")]
    slopes, first_30_ms = np.diff(x), slice(0, 120)
    assert (
        0 < slopes[first_30_ms].min() <= slopes[first_30_ms].max() < slopes.max() / 3
    ) == has_delta
    assert (qrs_ms(rec, beat) > 120) == has_delta
    assert beat.pq_ms <= 110
    assert rec.truth.findings == {name.replace("-", "_")}


@given(st.floats(-179, 179), st.sampled_from(["normal", "lbbb", "rbbb"]))
def test_the_axis_is_that_of_the_net_qrs_area(axis_deg, conduction):
    rec, beat = one_beat({"beat": {"axis_deg": axis_deg, "conduction": conduction}})
    areas = dict(
        zip(rec.leads, between(rec, beat.qrs_on_s, beat.qrs_off_s)[0].sum(axis=0), strict=True)
    )
    measured = np.degrees(np.arctan2(2 * areas["aVF"] / np.sqrt(3), areas["I"]))
    assert measured == pytest.approx(axis_deg, abs=0.5)


def test_a_biphasic_t_goes_both_ways_and_a_u_wave_follows_t():
    rec, beat = one_beat("biphasic-t")
    t = between(rec, beat.qrs_off_s, beat.t_off_s)[0][:, 1]
    assert t.argmax() < t.argmin()
    assert min(t.max(), -t.min()) > 0.1
    rec, beat = one_beat("u-wave")
    assert between(rec, beat.t_off_s, 1.2)[0][:, 1].max() == pytest.approx(0.08, abs=UV)


def test_t_alternates_by_the_set_amount():
    rec = generate("t-alternans", overrides={"fs": 4000, "duration_s": 6})
    heights = np.interp(rec.truth.beats["t_peak_s"].dropna(), times(rec), rec.lead("II"))
    np.testing.assert_allclose(
        np.diff(heights) * (-1) ** np.arange(len(heights) - 1), -0.1, atol=UV
    )


def test_the_neonatal_beat_is_narrow_with_a_right_axis_and_a_dominant_r_in_v1():
    rec, beat = one_beat("neonatal")
    areas = between(rec, beat.qrs_on_s, beat.qrs_off_s)[0].sum(axis=0)
    assert qrs_ms(rec, beat) < 70
    assert (
        areas[rec.leads.index("I")]
        < 0
        < min(areas[rec.leads.index(lead)] for lead in ("aVF", "V1"))
    )
    assert rec.truth.findings == set()


@pytest.mark.parametrize(
    ("shape", "level_mv", "slope", "curvature"),
    [
        ("horizontal", 0.2, 0, 0),
        ("upsloping", -0.2, 1, None),
        ("downsloping", -0.2, -1, None),
        ("concave", 0.3, 1, 1),
        ("convex", 0.3, 1, -1),
    ],
)
def test_an_st_segment_has_its_shape(shape, level_mv, slope, curvature):
    rec, beat = one_beat({"st": {"level_mv": level_mv, "shape": shape}})
    early, middle, late = np.interp(
        beat.qrs_off_s + np.array([0, 0.04, 0.08]), times(rec), rec.lead("II")
    )
    assert np.sign(round(late - early, 3)) == slope
    assert curvature is None or np.sign(round(early + late - 2 * middle, 3)) == curvature


@pytest.mark.parametrize(
    ("territory", "raised", "lowered"),
    [
        ("anterior", ["V1", "V2", "V3", "V4"], ["III", "aVF"]),
        ("inferior", ["II", "III", "aVF"], ["I", "aVL"]),
        ("lateral", ["I", "aVL", "V5", "V6"], ["III", "V1"]),
    ],
)
def test_a_territory_is_raised_with_reciprocal_change(territory, raised, lowered):
    rec, beat = one_beat({"st": {"level_mv": 0.3, "territory": territory}})
    at_j = dict(zip(rec.leads, between(rec, beat.qrs_off_s, 1)[0][0], strict=True))
    assert min(at_j[lead] for lead in raised) >= 0.1
    assert max(at_j[lead] for lead in lowered) <= -0.05
    assert rec.truth.findings == {"st_elevation", "st_depression"}


def late_potentials(**settings):
    scenario = {"duration_s": 20, "fs": 4000, "leads": ["II", "X", "Y", "Z"]}
    rec = generate(scenario | {"late_potentials": settings})
    return rec, rec.signal - generate(scenario).signal


@given(st.floats(0.005, 0.1), st.floats(40, 80), st.floats(50, 150))
def test_late_potentials_have_their_size_length_and_frequency(amplitude_mv, duration_ms, hz):
    rec, added = late_potentials(
        amplitude_mv=amplitude_mv, duration_ms=duration_ms, frequencies_hz=[hz]
    )
    beat, burst = rec.truth.beats.iloc[0], added[:4000]
    assert np.abs(burst[:, 0]).max() == pytest.approx(amplitude_mv, rel=0.01)
    assert np.linalg.norm(burst[:, 1:], axis=1).max() == pytest.approx(amplitude_mv, rel=0.01)
    span_s = np.flatnonzero(np.abs(burst[:, 0]) > 1e-12)[[0, -1]] / rec.fs
    np.testing.assert_allclose(
        span_s, beat.qrs_off_s + np.array([0, duration_ms / 1000]), atol=5e-4
    )
    np.testing.assert_allclose(span_s, [beat.late_on_s, beat.late_off_s], atol=5e-4)
    frequencies, sizes = spectrum(burst[:, 0], rec.fs)
    assert frequencies[sizes.argmax()] == pytest.approx(hz, abs=2)
    assert rec.truth.findings == {"late_potentials"}


@pytest.mark.parametrize("varying", [False, True])
def test_only_steady_late_potentials_survive_averaging(varying):
    _, added = late_potentials(varying=varying)
    left = np.abs(added[:, 0].reshape(20, -1).mean(axis=0)).max() / np.abs(added[:, 0]).max()
    assert left < 0.5 if varying else left == pytest.approx(1)


@pytest.mark.parametrize(
    ("code", "high_mv", "low_mv", "width_ms", "st_mv", "bpm"),
    [
        ("05000", 0.5, -0.5, 100, 0, 60),
        ("50000", 5, -5, 100, 0, 60),
        ("20002", 2, -2, 100, 0, 120),
        ("20160", 2, 0, 56, 0.2, 60),
        ("20210", 0, -2, 56, -0.2, 60),
        ("20502", 2, -2, 36, 0, 120),
    ],
)
def test_cal_like_signals_have_the_published_figures(code, high_mv, low_mv, width_ms, st_mv, bpm):
    rec, beat = one_beat(f"cal-like-{code}")
    qrs = between(rec, beat.qrs_on_s, beat.qrs_off_s)[0][:, 1]
    assert (qrs.max(), qrs.min()) == pytest.approx((high_mv, low_mv), abs=UV)
    assert beat.qrs_ms == width_ms
    assert np.interp(beat.qrs_off_s + 0.04, times(rec), rec.lead("II")) == pytest.approx(
        st_mv, abs=UV
    )
    assert rec.truth.beats["rr_ms"][1] == 60_000 / bpm
    for lead in ("I", *CHEST):
        np.testing.assert_array_equal(rec.lead(lead), rec.lead("II"))


def test_the_monitor_test_beat_has_the_standards_figures():
    rec, beat = one_beat("monitor-tall-t")
    qrs = between(rec, beat.qrs_on_s, beat.qrs_off_s)[0][:, 1]
    t_on_s, t_off_s = visible_span(rec, beat.qrs_off_s, beat.t_off_s + 0.1)
    assert (np.ptp(qrs), qrs.max()) == pytest.approx((1, 0.875), abs=UV)
    assert rec.lead("II").max() == pytest.approx(1.2, abs=UV)
    assert (t_off_s - t_on_s, t_off_s - beat.qrs_on_s) == pytest.approx((0.18, 0.35), abs=0.001)


@pytest.mark.parametrize(
    ("number", "rr_s", "swing_ms", "hz"),
    [(2, 0.8, 35, 0.25), (3, 1, 70, 0.1), (4, 3, 280, 1 / 30), (5, 1.5, 140, 0.000278)],
)
def test_the_hrv_patterns_have_the_holter_standards_figures(number, rr_s, swing_ms, hz):
    rec = generate(
        f"hrv-pattern-{number}", overrides={"leads": ["II"], "duration_s": max(120, 1 / hz)}
    )
    peaks_s = find_peaks(rec.lead("II"), height=0.9)[0] / rec.fs
    wanted_s = rr_s + swing_ms / 1000 * np.sin(2 * np.pi * hz * (peaks_s[:-1] - 0.05))
    np.testing.assert_allclose(np.diff(peaks_s), wanted_s, atol=1.2 / rec.fs)


@pytest.mark.parametrize("width_ms", [70, 90, 105])
def test_the_normal_beat_meets_none_of_simsons_criteria(width_ms):
    rec, beat = one_beat("frank-leads", **{"beat.qrs_ms": width_ms})
    band = np.vstack(
        [butter(4, hz, kind, fs=rec.fs, output="sos") for hz, kind in ((40, "high"), (250, "low"))]
    )
    backwards = between(rec, beat.qrs_on_s + width_ms / 2000, beat.qrs_off_s + 0.05)[0][::-1]
    from_end_uv = 1000 * np.linalg.norm(sosfilt(band, backwards, axis=0), axis=1)[200:]
    assert rms(from_end_uv[:160]) > 20
    assert np.argmax(from_end_uv > 40) / 4 < 38
