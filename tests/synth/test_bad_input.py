"""A scenario that cannot be made is refused at once, with the value and what is allowed."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgbench import EcgBenchError, EcgBenchWarning, InputError, generate, stream
from ecgbench.core.library import built_in
from ecgbench.synth.overrides import parse_assignments

RAMP = {"at_s": 1, "ramp_s": 5, "rhythm": {"heart_rate_bpm": 90}}


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"duraton_s": 5}, "unknown key 'duraton_s'. Did you mean 'duration_s'"),
        ({"st": {"level": 1}}, "st: unknown key 'level'. Did you mean 'level_mv'"),
        ({"rhythm": {"kind": "mobits-1"}}, "Did you mean 'mobitz-1'"),
        ({"noise": [{"kind": "main"}]}, r"noise\[0\].*Did you mean 'mains'"),
        ({"noise": {"kind": "mains"}}, r"double brackets"),
        ({"st": {"level_mv": 11}}, "st.level_mv is 11; it must be from -10 to 10"),
        ({"st": {"level_mv": "0,2"}}, "decimal point"),
        ({"st": {"level_mv": {"I": 1, "II": 1, "III": 1}}}, "contradict"),
        ({"fs": float("nan")}, "fs is nan"),
        ({"fs": True}, "fs is True"),
        ({"duration_s": 0}, "at least one sample"),
        ({"duration_s": 1e9}, "from 0 to 2678400"),
        ({"duration_s": 2e6, "rhythm": {"heart_rate_bpm": 300}}, "5,000,000 are allowed"),
        ({"leads": ["II", "V7"]}, "the lead 'V7' is not known"),
        ({"leads": ["II", "ii"]}, "names II twice"),
        ({"format": 2}, "Update ecgbench"),
        (
            {"rhythm": {"heart_rate_bpm": 300}, "beat": {"qt_ms": 400}},
            "heart_rate_bpm 300.*qt_ms 400",
        ),
        ({"rhythm": {"heart_rate_bpm": 300}, "st": {}}, "st.at_ms is 60"),
        ({"beat": {"conduction": "lbbb", "qrs_ms": 90}}, "qrs_ms is 90; 'lbbb' needs 120 to 300"),
        ({"fs": 100, "noise": [{"kind": "mains"}]}, "50 Hz, which fs = 100 cannot represent"),
        ({"noise": [{"kind": "mains", "harmonics": [0, 0, 0, 1]}]}, "harmonic 5, reaches 250 Hz"),
        ({"fs": 125, "late_potentials": {}}, "late_potentials.frequencies_hz reaches 70"),
        ({"wave": {"frequency_hz": 250}}, "wave.frequency_hz reaches 250"),
        ({"noise": [{"rms_mv": 1, "snr_db": 3}]}, "rms_mv and snr_db both give the level"),
        ({"rhythm": {"kind": "asystole"}, "noise": [{"snr_db": 3}]}, "snr_db needs signal"),
        ({"change": [RAMP, RAMP | {"at_s": 3}]}, r"change\[0\].*change\[1\].*heart_rate_bpm"),
        ({"change": [{"at_s": 1, "beat": {"r_mw": 1}}]}, r"change\[0\].beat.*'r_mv'"),
        ({"wave": {}, "rhythm": {}}, "takes the place of the heart model"),
        ({"rhythm": {"kind": "svt"}, "ectopy": [{"origin": "atrial"}]}, "needs a sinus rhythm"),
        ("nromal", "Did you mean 'normal'"),
        ("missing.toml", "Cannot read missing.toml"),
        (None, "A scenario is a built-in name"),
    ],
)
def test_a_bad_scenario_is_refused_before_any_sample_is_made(scenario, message):
    with pytest.raises(InputError, match=message):
        stream(scenario)


def test_a_signal_too_large_for_memory_is_refused_with_the_way_to_make_it():
    with pytest.raises(InputError, match=r"1,920.0 GB.*ecgbench.stream"):
        generate({"duration_s": 100_000, "fs": 200_000, "wave": {}})


def test_an_empty_file_gives_the_defaults_with_a_warning(tmp_path):
    (path := tmp_path / "failed-export.toml").touch()
    with pytest.warns(EcgBenchWarning, match="has no settings"):
        assert stream(path).n_samples == 5000


def keys_of(table, prefix=""):
    for key, value in table.items() if isinstance(table, dict) else enumerate(table):
        yield f"{prefix}{key}"
        if isinstance(value, dict | list):
            yield from keys_of(value, f"{prefix}{key}.")


odd_values = st.sampled_from(
    [0, -1, 1, 2, 0.001, 1e-300, 59.9, 250, 1e300, 10**30, np.inf, "", "x", True, [], [0], {}, [{}]]
)


@settings(max_examples=300)
@given(st.sampled_from(sorted(built_in("scenario"))), st.data())
def test_any_value_of_any_key_gives_a_finite_signal_or_our_own_error(name, data):
    table = stream(name, overrides={"duration_s": 3}).scenario
    keys = st.sampled_from([key for key in keys_of(table) if key != "duration_s"])
    overrides = data.draw(st.dictionaries(keys, odd_values, min_size=1, max_size=2))
    with contextlib.suppress(EcgBenchError):
        assert np.isfinite(generate(table, overrides=overrides).signal).all()


def test_assignments_set_add_and_remove_keys():
    texts = [
        "st.level_mv=-0.2",
        "rhythm.kind = Mobitz_1",
        "noise.0.kind=emg",
        "leads=II,v1",
        "respiration=",
    ]
    scenario = stream({"respiration": {}}, overrides=parse_assignments(texts)).scenario
    assert scenario["st"]["level_mv"] == -0.2
    assert (scenario["rhythm"]["kind"], scenario["noise"][0]["kind"]) == ("mobitz-1", "emg")
    assert scenario["leads"] == ["II", "V1"]
    assert "respiration" not in scenario


def test_the_callers_table_is_left_as_it_was():
    table = {"st": {"level_mv": 0.1}, "noise": [{"kind": "white"}]}
    generate(table, overrides={"st.level_mv": 0.3, "noise.0.rms_mv": 0.1})
    assert table == {"st": {"level_mv": 0.1}, "noise": [{"kind": "white"}]}
