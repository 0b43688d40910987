"""Each interference, measured as the difference that it makes to the samples."""

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import find_peaks, hilbert, welch
from scipy.stats import trim_mean

from ecgbench import Recording, generate, write
from tests.synth.measure import TWELVE, UV, decibels, rms, share_of_power, spectrum, times

RANDOM = ["white", "coloured", "high-frequency", "emg", "motion", "electrosurgery", "drift"]
ADDED = [*RANDOM, "mains", "tone", "common-mode", "impulses", "contact-steps"]
LEVEL_DB = 0.2


def noisy(*noise, **scenario):
    """The clean recording, and what these noises add to it, by lead."""
    clean, rec = generate(scenario), generate(scenario | {"noise": noise})
    return clean, {lead: rec.lead(lead) - clean.lead(lead) for lead in rec.leads}


def disturbed(added):
    return [lead for lead, samples in added.items() if np.abs(samples).max() > 1e-9]


def nst_snr_db(clean, noise):
    """The SNR as WFDB's nst defines it."""
    fs, x = round(clean.fs), clean.lead("II")
    marks = np.round(clean.truth.beats["r_peak_s"][:300] * fs).astype(int)
    size = trim_mean([np.ptp(x[at - fs // 20 : at + fs // 20 + 1]) for at in marks], 0.05)
    return decibels(
        size / np.sqrt(8) / trim_mean(noise[: 300 * fs].reshape(-1, fs).std(axis=1), 0.05)
    )


@pytest.mark.parametrize("kind", RANDOM)
@pytest.mark.parametrize("duration_s", [10, 60])
def test_a_level_in_mv_is_met_in_each_independent_lead(kind, duration_s):
    for seed in range(3):
        _, added = noisy({"kind": kind, "rms_mv": 0.07}, duration_s=duration_s, seed=seed)
        for lead in ("I", "II", "V1", "V6"):
            assert abs(decibels(rms(added[lead]) / 0.07)) < LEVEL_DB


@given(st.sampled_from(ADDED), st.floats(-20, 40), st.integers(0, 1000), st.sampled_from([10, 30]))
def test_an_snr_is_met_by_mean_squares(kind, snr_db, seed, duration_s):
    clean, added = noisy(
        {"kind": kind, "snr_db": snr_db}, leads=["II"], seed=seed, duration_s=duration_s
    )
    assert decibels(rms(clean.lead("II")) / rms(added["II"])) == pytest.approx(snr_db, abs=LEVEL_DB)


@pytest.mark.parametrize("kind", ["white", "emg", "motion", "mains", "drift"])
def test_an_snr_is_met_as_nst_defines_it(kind):
    noise = {"kind": kind, "snr_db": 6, "snr_definition": "nst"}
    clean, added = noisy(noise, leads=["II"], duration_s=300)
    assert nst_snr_db(clean, added["II"]) == pytest.approx(6, abs=LEVEL_DB)


def test_recorded_noise_is_the_files_own_at_the_snr_of_nst(data):
    noise = {
        "kind": "recorded",
        "file": data / "nstdb" / "em",
        "snr_db": 6,
        "snr_definition": "nst",
    }
    clean, added = noisy(noise, leads=["II"], duration_s=300, fs=360)
    original = wfdb.rdrecord(str(data / "nstdb" / "em"), sampto=300 * 360).p_signal[:, 0]
    assert np.corrcoef(added["II"], original)[0, 1] > 0.999999
    assert nst_snr_db(clean, added["II"]) == pytest.approx(6, abs=LEVEL_DB)


def test_recorded_noise_is_resampled_looped_and_levelled(tmp_path):
    write(Recording(np.sin(2 * np.pi * 7 * np.arange(900) / 300), 300, "n"), tmp_path / "n.hea")
    _, added = noisy({"kind": "recorded", "file": tmp_path / "n.hea", "rms_mv": 0.1})
    assert share_of_power(added["II"], 500, 6.7, 7.3) > 0.999
    assert abs(decibels(rms(added["II"]) / 0.1)) < LEVEL_DB


@pytest.mark.parametrize(
    ("electrode", "leads"),
    [
        ("LA", ["I", "III", "aVR", "aVL", "aVF", *TWELVE[6:]]),
        ("RA", ["I", "II", "aVR", "aVL", "aVF", *TWELVE[6:]]),
        ("LL", ["II", "III", "aVR", "aVL", "aVF", *TWELVE[6:]]),
        ("V3", ["V3"]),
    ],
)
@pytest.mark.parametrize("kind", ["motion", "mains", "contact-steps", "offset"])
def test_noise_on_one_electrode_disturbs_the_leads_that_use_it(kind, electrode, leads):
    _, added = noisy({"kind": kind, "electrodes": [electrode]})
    assert disturbed(added) == leads
    if electrode == "LL":
        np.testing.assert_allclose(added["V1"], -added["II"] / 3, atol=1e-9)


def test_mains_has_its_peak_and_harmonics():
    mains = {"kind": "mains", "amplitude_mv": 0.2, "frequency_hz": 60, "harmonics": [0, 0.5]}
    hz, sizes = spectrum(noisy(mains)[1]["II"], 500)
    assert dict(zip(hz[sizes > UV], sizes[sizes > UV], strict=True)) == pytest.approx(
        {60: 0.2, 180: 0.1}
    )


def test_the_frequency_of_mains_wanders_within_its_bounds():
    hum = noisy({"kind": "mains", "wander_hz": 0.5}, duration_s=120, leads=["II"])[1]["II"]
    hz = np.diff(np.unwrap(np.angle(hilbert(hum)))[::500])[2:-2] / (2 * np.pi)
    assert 0.2 < np.abs(hz - 50).max() <= 0.5


def test_common_mode_gets_through_by_the_rejection_ratio():
    _, added = noisy({"kind": "common-mode", "amplitude_mv": 10_000, "cmrr_db": 80})
    assert np.abs(added["II"]).max() == pytest.approx(1)


@pytest.mark.parametrize(
    ("noise", "low_hz", "high_hz", "share"),
    [
        ({"kind": "drift", "rms_mv": 0.3, "frequency_hz": 0.5}, 0, 0.5, 0.75),
        ({"kind": "motion"}, 0.3, 13, 0.98),
        ({"kind": "emg"}, 14, 250, 0.99),
        ({"kind": "high-frequency"}, 95, 250, 0.99),
        ({"kind": "high-frequency", "low_hz": 60, "high_hz": 90}, 58, 92, 0.99),
    ],
)
def test_a_random_noise_lies_in_its_band(noise, low_hz, high_hz, share):
    added = noisy(noise, duration_s=300, leads=["II"])[1]["II"]
    assert share_of_power(added, 500, low_hz, high_hz) > share


@pytest.mark.parametrize(
    ("noise", "exponent"),
    [({"kind": "white"}, 0), *(({"kind": "coloured", "exponent": e}, e) for e in (1, 2))],
)
def test_coloured_noise_falls_with_its_exponent(noise, exponent):
    hz, power = welch(noisy(noise, duration_s=120, leads=["II"])[1]["II"], 500, nperseg=1000)
    band = (hz > 3) & (hz < 200)
    assert np.polyfit(np.log(hz[band]), np.log(power[band]), 1)[0] == pytest.approx(
        -exponent, abs=0.05
    )


@pytest.mark.parametrize("kind", ["impulses", "contact-steps"])
def test_transients_have_their_count_and_height(kind):
    added = noisy({"kind": kind, "per_min": 20, "amplitude_mv": 1.5}, duration_s=60)[1]["II"]
    np.testing.assert_allclose(np.abs(added[find_peaks(np.abs(added), height=0.5)[0]]), [1.5] * 20)


def test_a_burst_stays_within_its_time_and_is_an_episode():
    burst = {"kind": "emg", "rms_mv": 0.1, "start_s": 2, "end_s": 4, "every_s": 5}
    clean, added = noisy(burst)
    inside = (times(clean) % 5 >= 2) & (times(clean) % 5 < 4)
    assert not added["II"][~inside].any()
    assert abs(decibels(rms(added["II"][inside]) / 0.1)) < LEVEL_DB
    episodes = generate({"noise": [burst]}).truth.episodes
    assert episodes[episodes["kind"] == "emg-noise"].to_numpy()[:, :2].tolist() == [[2, 4], [7, 9]]


def test_gain_multiplies_the_heart_and_not_the_noise():
    mains = {"kind": "mains"}
    clean, added = noisy({"kind": "gain", "gain_pct": -30}, mains)
    np.testing.assert_allclose(
        added["V2"] - noisy(mains)[1]["V2"], -0.3 * clean.lead("V2"), atol=1e-12
    )


@pytest.mark.parametrize(
    ("electrode", "flat", "kept"),
    [("LA", "I", "II"), ("RA", "II", "III"), ("LL", "II", "I"), ("V2", "V2", "V3")],
)
def test_a_loose_electrode_flattens_its_lead_and_spares_the_others(electrode, flat, kept):
    rec = generate(
        {"noise": [{"kind": "lead-off", "electrodes": [electrode], "start_s": 3, "end_s": 6}]}
    )
    assert np.abs(rec.lead(flat)[1520:2980]).max() < 1e-12
    np.testing.assert_allclose(rec.lead(kept), generate({}).lead(kept), atol=1e-12)
    assert [3, 6, "lead-off"] in rec.truth.episodes.to_numpy().tolist()


def test_the_converter_clips_and_rounds_last_whatever_the_order_in_the_file():
    noise = [
        {"kind": "quantisation", "step_mv": 0.04},
        {"kind": "clipping", "limit_mv": 0.6},
        {"kind": "white"},
    ]
    x, analogue = generate({"noise": noise}).lead("II"), generate({"noise": noise[2:]}).lead("II")
    np.testing.assert_allclose(x, np.round(np.clip(analogue, -0.6, 0.6) / 0.04) * 0.04)
