"""What `analyze` does with flat leads, gaps, cut beats and input that is no ECG."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgbench import InputError, Recording, analyze, generate
from ecgbench.core.annotations import FINDINGS
from ecgbench.core.library import built_in
from ecgbench.detectors.analysis import ANALYSERS

MARKS = ["p_on_s", "p_off_s", "qrs_on_s", "r_peak_s", "qrs_off_s", "t_off_s"]
every_method = pytest.mark.parametrize("method", ANALYSERS)


@pytest.fixture(scope="module")
def normal():
    return generate({"duration_s": 20})


def changed(rec, rows, leads, value):
    signal = rec.signal.copy()
    signal[rows, [rec.leads.index(lead) for lead in leads]] = value
    return Recording(signal, rec.fs, rec.leads)


def test_the_truth_and_the_samples_are_left_alone(normal):
    bare = Recording(normal.signal.copy(), normal.fs, normal.leads)
    pd.testing.assert_frame_equal(analyze(normal).beats, analyze(bare).beats)
    np.testing.assert_array_equal(bare.signal, generate({"duration_s": 20}).signal)


@pytest.mark.parametrize("value", [0.0, 3.3, np.nan])
def test_a_dead_lead_is_left_out_with_a_note_and_gives_nan(normal, value):
    found = analyze(changed(normal, slice(None), ["II", "V1", "V2"], value))
    assert len(found.beats) == 20
    assert "Lead V1 is flat or empty and was left out." in found.notes
    assert "V1 or V2" in found.unassessed["rbbb"]
    assert found.lead("V1")[["qrs_on_s", "t_off_s", "r_mv", "st_mv"]].isna().all(axis=None)


def test_a_gap_in_every_lead_holds_no_beat_and_no_interval_spans_it(normal):
    found = analyze(changed(normal, slice(2260, 4100), normal.leads, np.nan))
    beats = found.beats.set_index(found.beats["r_peak_s"].round(1))
    assert not beats["r_peak_s"].between(4.53, 8.2).any()
    assert np.isnan(beats["rr_ms"][8.5])
    assert beats["qt_ms"].loc[4:5].isna().all()
    np.testing.assert_allclose(
        found.episodes.query("kind == 'gap'").iloc[:, :2], [[4.52, 8.2]], atol=0.003
    )
    assert set(found.episodes["kind"]) == {"gap", "sinus"}
    assert not found.findings
    assert any("gaps in" in note for note in found.notes)


def test_a_gap_in_one_lead_costs_only_that_leads_figures(normal):
    found = analyze(changed(normal, slice(2000, 4000), ["V5"], np.nan))
    assert found.beats[["qrs_ms", "r_mv", "st_mv"]].notna().all(axis=None)
    assert found.lead("V5")["r_mv"].isna().tolist() == [4 <= n < 8 for n in range(20)]


def test_a_last_sample_that_is_repeated_to_fill_the_file_finishes_no_beat():
    rec = generate({"duration_s": 9.62, "noise": [{"rms_mv": 0.005}]})
    rec.signal[round(9.51 * rec.fs) :] = rec.signal[round(9.51 * rec.fs)]
    beats = analyze(rec).beats
    assert beats["qrs_ms"][:9].notna().all()
    assert beats[["qrs_ms", "st_mv"]][9:].isna().all(axis=None)


@every_method
@pytest.mark.parametrize(
    "signal",
    [[], [1.0], [0, 1], np.zeros(5000), np.full(5000, np.nan), np.arange(5000.0), [np.inf, 1, 2]],
    ids=["empty", "one", "two", "zeros", "NaN", "ramp", "infinity"],
)
def test_what_holds_no_ecg_gives_no_finding_and_rules_none_out(signal, method):
    found = analyze(Recording(signal, 500, "II"), method=method)
    assert not found.findings
    assert set(found.unassessed) == set(FINDINGS)
    assert found.notes


@given(
    st.sampled_from(sorted(built_in("scenario").keys() - {"replay"})),
    st.integers(0, 1500),
    st.integers(1, 2500),
    st.lists(st.integers(0, 11), min_size=1, max_size=4, unique=True),
    st.lists(st.tuples(st.integers(0, 2500), st.integers(1, 400)), max_size=3),
)
def test_any_piece_of_any_scenario_gives_marks_in_order_and_inside_it(
    name, start, length, columns, gaps
):
    rec = generate(name, overrides={"duration_s": 8})
    columns = sorted({column % len(rec.leads) for column in columns})
    signal = rec.signal[start : start + length, columns]
    for at, count in gaps:
        signal[at : at + count, : 1 + at % 4] = np.nan
    found = analyze(Recording(signal, rec.fs, [rec.leads[column] for column in columns]))
    for table in (found.beats, *map(found.lead, found.leads)):
        marks = table[MARKS].to_numpy()
        assert not ((marks < 0) | (marks > len(signal) / rec.fs)).any()
        assert not (table[["pq_ms", "qrs_ms", "qt_ms", "rr_ms"]] <= 0).any(axis=None)


@pytest.mark.parametrize("gain", [1e-3, 400])
def test_raw_counts_give_times_and_shapes_but_no_amplitude(gain):
    rec = generate("rbbb", overrides={"st.level_mv": 0.2})
    found = analyze(Recording(rec.signal * gain + 2048, rec.fs, rec.leads, calibrated=False))
    np.testing.assert_allclose(found.beats[MARKS], analyze(rec).beats[MARKS], atol=0.001)
    assert found.findings == {"rbbb"}
    assert "raw counts" in found.unassessed["st_elevation"]
    for table in (found.beats, found.lead("V2")):
        assert table.filter(regex="_mv$").isna().all(axis=None)


@pytest.mark.parametrize("fs", [100, 128, 360, 499.31, 2000, 10_000])
def test_any_rate_gives_the_same_intervals_and_finding(fs):
    found = analyze(generate("lbbb", overrides={"fs": fs}))
    np.testing.assert_allclose(found.beats[["pq_ms", "qrs_ms"]].median(), [160, 150], atol=10)
    assert found.findings == {"lbbb"}


@pytest.mark.parametrize(
    ("recording", "options", "message"),
    [
        (Recording(np.ones(99), 99, "II"), {}, "fs is 99; analysis needs at least 100"),
        (Recording(np.ones((9, 16)), 500, list("abcdefghijklmnop")), {}, "16 leads"),
        (Recording(np.ones(9), 500, "II"), {"lead": "V1"}, "no lead 'V1'"),
        (Recording(np.ones(9), 500, "II"), {"method": "davidov"}, "Did you mean 'davydov'"),
        (np.ones(9), {}, "takes a Recording, not ndarray"),
    ],
)
def test_what_cannot_be_analysed_is_refused(recording, options, message):
    with pytest.raises(InputError, match=message):
        analyze(recording, **options)
