"""Both models against a numerical integration of their differential equations."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid, solve_ivp
from scipy.optimize import brentq

from ecgbench import InputError, generate
from tests.synth.measure import UV, times

THETA_RAD = np.radians([-70, -15, 0, 15, 100])
A = np.array([1.2, -5, 30, -7.5, 0.75])
B_RAD = np.array([0.25, 0.1, 0.1, 0.1, 0.4])
SETTLING_S = 11


def mcsharry(times_s, r_s, bpm):
    """z of the published three equations, with the point passing angle 0 at each R."""
    h = np.sqrt(bpm / 60)
    theta, b = THETA_RAD * h ** np.array([0.5, 1, 0, 1, 0.5]), B_RAD * h

    def slopes(_, state, omega):
        x, y, z = state
        pull = 1 - np.hypot(x, y)
        d = (np.arctan2(y, x) - theta + np.pi) % (2 * np.pi) - np.pi
        forcing = -np.sum(A * d * np.exp(-(d**2) / (2 * b**2)))
        return pull * x - omega * y, pull * y + omega * x, forcing - z

    earlier = r_s[0] - 60 / bpm * np.arange(round(SETTLING_S * bpm / 60), 0, -1)
    edges, state, z = [*earlier, *r_s], (1, 0, 0), []
    for start, end in pairwise(edges):
        options = {"args": (2 * np.pi / (end - start),), "rtol": 1e-8, "atol": 1e-10}
        cycle = solve_ivp(slopes, (start, end), state, "DOP853", dense_output=True, **options)
        state = cycle.y[:, -1]
        z += [cycle.sol(time)[2] for time in times_s[(times_s >= start) & (times_s < end)]]
    return np.array(z)


@pytest.mark.parametrize(("bpm", "sdnn_ms"), [(60, 0), (45, 60), (130, 15)])
def test_ecgsyn_is_the_published_system_up_to_its_scale(bpm, sdnn_ms):
    rhythm = {"heart_rate_bpm": bpm, "sdnn_ms": sdnn_ms}
    rec = generate({"model": "ecgsyn", "duration_s": 5, "fs": 250, "rhythm": rhythm})
    z = mcsharry(times(rec), rec.truth.beats["r_peak_s"].to_numpy(), bpm)
    samples = rec.lead("II")[: len(z)]
    assert len(z) > 2 * rec.fs
    np.testing.assert_allclose(samples, z * (samples @ z) / (z @ z), atol=0.2 * UV)


def test_ecgsyn_follows_respiration_as_its_z0():
    quiet = generate({"model": "ecgsyn"})
    breathing = generate({"model": "ecgsyn", "respiration": {"rate_per_min": 18}})
    z = solve_ivp(
        lambda time, z: 0.15 * np.sin(2 * np.pi * 0.3 * time) - z,
        (-20, 10),
        [0],
        t_eval=times(quiet),
        rtol=1e-9,
        atol=1e-11,
    ).y[0]
    np.testing.assert_allclose(breathing.lead("II") - quiet.lead("II"), z, atol=0.01 * UV)


@pytest.mark.parametrize("r_mv", [0.3, 2])
def test_ecgsyn_has_the_set_r_against_qrs_onset(r_mv):
    rec = generate({"model": "ecgsyn", "fs": 10_000, "leads": ["II"], "beat": {"r_mv": r_mv}})
    beats = rec.truth.beats
    r, pq = (
        np.interp(beats[mark], times(rec), rec.lead("II")) for mark in ("r_peak_s", "qrs_on_s")
    )
    np.testing.assert_allclose(r - pq, r_mv, atol=0.1 * UV)
    np.testing.assert_allclose(beats["r_mv"], r_mv, atol=0.1 * UV)


@pytest.mark.parametrize("level_mv", [0, 0.3, -4])
def test_ecgsyn_takes_an_st_level_against_pq_under_respiration(level_mv):
    scenario = {"model": "ecgsyn", "fs": 10_000, "leads": ["II"], "respiration": {}}
    rec = generate(scenario | {"st": {"level_mv": level_mv}})
    beats = rec.truth.beats
    st, pq = (
        np.interp(marks_s, times(rec), rec.lead("II"))
        for marks_s in (beats["qrs_off_s"] + 0.06, beats["qrs_on_s"])
    )
    np.testing.assert_allclose(st - pq, level_mv, atol=0.1 * UV)


def test_ecgsyn_meets_set_intervals_and_does_not_vouch_for_findings_by_width():
    beat = {"pq_ms": 220, "qrs_ms": 100, "qt_ms": 420}
    truth = generate({"model": "ecgsyn", "beat": beat}).truth
    np.testing.assert_allclose(truth.beats[list(beat)], [list(beat.values())] * 10, atol=1e-3)
    assert "av_block_1" in truth.unassessed


@pytest.mark.parametrize(
    "scenario", [{"rhythm": {"kind": "svt"}}, {"beat": {"conduction": "lbbb"}}, {"ectopy": [{}]}]
)
def test_ecgsyn_refuses_what_the_published_model_lacks(scenario):
    with pytest.raises(InputError, match="needs model = 'calibrated'"):
        generate({"model": "ecgsyn"} | scenario)


def visible(height_mv, length_ms):
    """The cut at which an edge meets the baseline at 1.9 mV/s."""
    return brentq(lambda c: height_mv * c**2 / np.expm1(c**2 / 2) - 1.9 * length_ms / 1000, 0.5, 5)


def test_calibrated_is_the_integral_of_the_gaussian_forcing():
    """Lead II of the normal beat, from the table in docs/model.md."""
    t_on, t_peak = 170.6, 170.6 + 0.65 * 229.4
    waves = [  # start, peak and end in ms from QRS onset; the two cuts; height in mV
        (-160, -110, -60, visible(0.15, 50), visible(0.15, 50), 0.15),
        (0, 9.9, 40, 1.8, 3.5, -0.1),
        (9.9, 40, 71.1, 3.2, 3.2, 1.0),
        (40, 71.1, 90, 3.5, 1.8, -0.2),
        (t_on, t_peak, 400, 2.7, visible(0.3, 400 - t_peak), 0.3),
    ]
    rec = generate({"duration_s": 1, "fs": 2000, "leads": ["II"]})
    ms = np.arange(0, 1000, 0.002) - 1000 * rec.truth.beats["qrs_on_s"][0]
    dz = np.zeros_like(ms)
    for start, peak, end, rise_cut, fall_cut, height in waves:
        cut = np.where(ms < peak, rise_cut, fall_cut)
        b = np.where(ms < peak, peak - start, end - peak) / cut
        a = height / (1 - np.exp(-(cut**2) / 2)) / b**2
        dz -= a * (ms - peak) * np.exp(-((ms - peak) ** 2) / (2 * b**2)) * (start < ms) * (ms < end)
    z = cumulative_trapezoid(dz, ms, initial=0)
    np.testing.assert_allclose(rec.lead("II"), z[::250], atol=0.2 * UV)
