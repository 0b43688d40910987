"""Scenarios on which a search once broke the default R detector."""

import pytest

from ecgbench.verify import verify

DRIFT = [{"kind": "drift", "amplitude_mv": 0.5}]


@pytest.mark.parametrize(
    "scenario",
    [
        {"rhythm": {"heart_rate_bpm": 75}, "beat": {"p_mv": 0.35}},
        {"rhythm": {"kind": "2-to-1-block", "heart_rate_bpm": 60}, "noise": DRIFT},
        {"rhythm": {"kind": "mobitz-1", "heart_rate_bpm": 60}, "beat": {"t_mv": 0}, "noise": DRIFT},
    ],
    ids=["at the end of the record", "in 2:1 block", "beside flat T waves"],
)
def test_a_p_wave_without_its_qrs_is_no_beat(scenario):
    total = verify(scenario | {"leads": ["II"], "duration_s": 30}, score="beats").total
    assert (total["qrs_fn"], total["qrs_fp"]) == (0, 0)


@pytest.mark.parametrize("lead", ["I", "V4"])
def test_a_wide_ectopic_beat_as_gentle_as_a_tall_p_wave_is_a_beat(lead):
    scenario = {"rhythm": {"heart_rate_bpm": 100}, "beat": {"t_mv": 0.45}, "ectopy": [{}]}
    total = verify(scenario | {"leads": [lead], "duration_s": 30}, score="beats").total
    assert (total["qrs_fn"], total["qrs_fp"]) == (0, 0)
