"""Test waves against their formulas."""

import numpy as np
import pytest
from scipy.signal import chirp, sawtooth, square

from ecgbench import generate
from tests.synth.measure import times


def wave(**settings):
    rec = generate({"duration_s": 4, "fs": 2000, "wave": settings})
    return rec.lead("II"), times(rec)


def test_sine_square_and_triangle():
    size = {"frequency_hz": 2.5, "peak_to_peak_mv": 3}
    x, time_s = wave(kind="sine", **size)
    angle = 2 * np.pi * 2.5 * time_s
    np.testing.assert_allclose(x, 1.5 * np.sin(angle), atol=1e-12)
    np.testing.assert_allclose(
        wave(kind="triangle", **size)[0], 1.5 * sawtooth(angle + np.pi / 2, 0.5), atol=1e-9
    )
    on_edge = np.arange(len(x)) % 400 == 0
    np.testing.assert_allclose(
        wave(kind="square", **size)[0], 1.5 * square(angle) * ~on_edge, atol=1e-9
    )


@pytest.mark.parametrize("scale", ["linear", "logarithmic"])
def test_a_sweep_is_a_chirp(scale):
    x, time_s = wave(kind="sweep", frequency_hz=1, end_hz=100, sweep_s=4, scale=scale)
    np.testing.assert_allclose(x, 0.5 * chirp(time_s, 1, 4, 100, scale, phi=-90), atol=1e-9)


@pytest.mark.parametrize(
    ("name", "height_mv", "area_mv_ms"),
    [
        ("calibration-pulse", 1, 200),
        ("impulse", 3, 300),
        ("pulse", 1, 60),
        ("triangle-pulse", 1.5, 15),
    ],
)
@pytest.mark.parametrize("fs", [500, 1000])
def test_a_pulse_has_its_height_and_area_and_is_an_episode(name, height_mv, area_mv_ms, fs):
    rec = generate(name, overrides={"fs": fs})
    pulses = rec.truth.episodes
    assert rec.lead("II").max() == pytest.approx(height_mv)
    assert 1000 * rec.lead("II").sum() / fs / len(pulses) == pytest.approx(area_mv_ms)
    middles_s = (pulses["start_s"] + pulses["end_s"]) / 2
    np.testing.assert_allclose(np.interp(middles_s, times(rec), rec.lead("II")), height_mv)
    assert rec.truth.beats.empty


def test_a_wave_on_one_electrode_reaches_the_leads_by_their_algebra():
    rec = generate({"wave": {"kind": "triangle", "electrodes": ["RA"]}})
    sizes = dict(zip(rec.leads, rec.signal[62] / rec.lead("aVR")[62], strict=True))
    wanted = {"I": -1, "II": -1, "III": 0, "aVR": 1, "aVL": -0.5, "aVF": -0.5}
    assert sizes == pytest.approx(wanted | {f"V{n}": -1 / 3 for n in range(1, 7)})
    assert np.ptp(rec.lead("aVR")) == pytest.approx(1, abs=0.01)
