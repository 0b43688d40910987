"""Truth comes back whole, and only with the signal that it was written for."""

import json
import pickle
import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from ecgbench import Annotations, EcgBenchWarning, InputError, Recording, read, write
from ecgbench.core.annotations import BEAT_COLUMNS
from ecgbench.formats import read_annotations


def beside(path, ending):
    return path.with_name(f"{path.name}.{ending}")


def assert_same_truth(found, expected):
    assert (found.findings, found.leads) == (expected.findings, expected.leads)
    for name in ("beats", "p_waves", "episodes"):
        pd.testing.assert_frame_equal(
            getattr(found, name), getattr(expected, name), check_exact=True
        )
    for lead in expected.leads:
        pd.testing.assert_frame_equal(found.lead(lead), expected.lead(lead), check_exact=True)


def through_a_file(truth, folder):
    write(Recording(np.zeros(10), 1, "II", truth=truth), folder / "x.wav")
    return read(folder / "x.wav").truth


def test_truth_and_scenario_come_back_exactly(path, annotated):
    write(annotated, path)
    back = read(path)
    assert_same_truth(back.truth, annotated.truth)
    assert back.scenario == annotated.scenario


def test_the_truth_files_are_plain_tables(path, annotated):
    write(annotated, path)
    beats = pd.read_csv(beside(path, "truth.csv"))
    assert tuple(beats) == BEAT_COLUMNS
    pd.testing.assert_frame_equal(beats, annotated.truth.beats)
    by_lead = pd.read_csv(beside(path, "truth-by-lead.csv"))
    assert by_lead["lead"].tolist() == ["I"] * 3 + ["II"] * 3
    assert by_lead["qrs_ms"][4] == 86
    assert tomllib.loads(beside(path, "scenario.toml").read_text("utf-8")) == annotated.scenario


@given(
    rows=st.lists(
        st.tuples(
            st.floats(),
            st.integers(-(2**62), 2**62),
            st.booleans(),
            st.text(st.characters(exclude_categories=["Cc", "Cs"]) | st.sampled_from("=',\"\n ")),
        ),
        min_size=1,
        max_size=6,
    )
)
def test_further_columns_of_any_type_come_back(tmp_path_factory, rows):
    names = ["number", "count", "=flag", "note, if any"]
    extra = dict(zip(names, zip(*rows, strict=True), strict=True))
    times = np.arange(len(rows)) / 3
    truth = Annotations(
        {"r_peak_s": times, **extra},
        p_waves={"p_peak_s": times, **extra},
        episodes={"start_s": times, "end_s": extra["number"], "kind": extra["note, if any"]},
        by_lead={"I": {"r_mv": extra["number"]}, "-aVR": {"only_here": extra["count"]}},
    )
    assert_same_truth(through_a_file(truth, tmp_path_factory.mktemp("any")), truth)


def test_a_truth_with_no_beats_is_still_a_truth(path, plain):
    plain.truth = Annotations(by_lead={"I": {}})
    write(plain, path)
    assert_same_truth(read(path).truth, plain.truth)


def test_text_in_the_truth_is_no_formula(tmp_path):
    through_a_file(
        Annotations({"r_peak_s": [1], "@note": ["=1+1"]}, by_lead={"-aVR": {}}), tmp_path
    )
    table = pd.read_csv(tmp_path / "x.wav.truth-by-lead.csv")
    assert table[["lead", "'@note"]].to_numpy().tolist() == [["'-aVR", "'=1+1"]]


def test_truth_that_was_read_outlives_its_files_and_can_be_pickled(tmp_path, truth):
    back = through_a_file(truth, tmp_path)
    through_a_file(Annotations({"r_peak_s": [5]}, by_lead={"I": {}}), tmp_path)
    assert_same_truth(pickle.loads(pickle.dumps(back)), truth)


def test_formats_that_share_a_name_keep_their_own_truth(tmp_path, plain):
    (tmp_path / "x.toml").write_text("seed = 7")
    suffixes = [".hea", ".edf", ".csv", ".wav"]
    for seed, suffix in enumerate(suffixes):
        plain.truth, plain.scenario = Annotations({"r_peak_s": [seed]}), {"seed": seed}
        write(plain, tmp_path / f"x{suffix}")
    for seed, suffix in enumerate(suffixes):
        back = read(tmp_path / f"x{suffix}")
        assert (back.truth.beats["r_peak_s"].tolist(), back.scenario) == ([seed], {"seed": seed})
    assert (tmp_path / "x.toml").read_text() == "seed = 7"


def test_a_later_write_without_truth_takes_the_old_truth_away(path, annotated, plain):
    write(annotated, path)
    assert sorted(write(plain, path)) == sorted(path.parent.iterdir())
    back = read(path)
    assert (back.truth, back.scenario) == (None, None)


def test_somebody_elses_atr_is_neither_deleted_nor_adopted(tmp_path, plain):
    wfdb.wrann("x", "atr", np.array([5]), ["N"], write_dir=str(tmp_path))
    with pytest.raises(InputError, match=r"x\.atr is not from ecgbench"):
        write(plain, tmp_path / "x.hea")
    assert [file.name for file in tmp_path.iterdir()] == ["x.atr"]


@pytest.mark.parametrize("index_deleted", [False, True])
def test_a_replaced_signal_gets_no_truth(path, annotated, tmp_path_factory, index_deleted):
    write(annotated, path)
    shifted = Recording(np.roll(annotated.signal, 100, axis=0), 500, ["I", "II"])
    for file in write(shifted, tmp_path_factory.mktemp("other") / path.name):
        shutil.copy(file, path.parent)
    if index_deleted:
        beside(path, "truth.json").unlink()
    with pytest.warns(EcgBenchWarning, match="not used"):
        back = read(path)
    assert (back.truth, back.scenario) == (None, None)


def test_a_header_with_an_edited_rate_gets_no_truth(tmp_path, annotated):
    header = write(annotated, tmp_path / "x.hea")[0]
    header.write_text(header.read_text().replace("x 2 500", "x 2 250"))
    with pytest.warns(EcgBenchWarning, match="not used"):
        assert read(header).truth is None
    with pytest.raises(InputError, match=r"x\.atr was written for another signal"):
        read_annotations(header, "atr")


@pytest.mark.parametrize("ending", ["truth.csv", "truth-by-lead.csv"])
def test_an_edited_truth_file_is_not_used(tmp_path, annotated, ending):
    path = write(annotated, tmp_path / "x.edf")[0]
    beside(path, ending).write_text(beside(path, ending).read_text().replace("2.9,", "2.8,"))
    with pytest.warns(EcgBenchWarning, match=f"{ending} was changed"):
        back = read(path)
    assert (back.truth, back.scenario) == (None, annotated.scenario)


def test_an_edited_scenario_is_not_used_but_the_truth_is(tmp_path, annotated):
    path = write(annotated, tmp_path / "x.edf")[0]
    beside(path, "scenario.toml").write_text("fs = 250")
    with pytest.warns(EcgBenchWarning, match=r"scenario\.toml was changed"):
        back = read(path)
    assert back.scenario is None
    assert_same_truth(back.truth, annotated.truth)


def test_windows_line_ends_from_version_control_do_not_part_signal_and_truth(path, annotated):
    for file in write(annotated, path):
        if file.suffix in (".hea", ".csv", ".json", ".toml"):
            file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    assert_same_truth(read(path).truth, annotated.truth)


def test_files_that_are_renamed_together_stay_together(tmp_path, annotated):
    for file in write(annotated, tmp_path / "x.edf"):
        file.rename(file.with_name(f"new {file.name}"))
    assert_same_truth(read(tmp_path / "new x.edf").truth, annotated.truth)


@pytest.mark.parametrize(
    ("signal", "file", "old", "new"),
    [
        ("x.csv", "x.csv.truth.json", b'"format": 1', b'"format": 2'),
        ("x.wav", "x.wav", b'"ecgbench_format": 1', b'"ecgbench_format": 2'),
        ("x.edf", "x.edf", b"format=1", b"format=2"),
        ("x.hea", "x.atr", b"format 1", b"format 2"),
    ],
)
def test_a_newer_format_is_refused(tmp_path, annotated, signal, file, old, new):
    write(annotated, tmp_path / signal)
    (tmp_path / file).write_bytes((tmp_path / file).read_bytes().replace(old, new))
    for each in tmp_path.glob("x.hea.*"):
        each.unlink()
    with pytest.raises(InputError, match=f"{file} has format 2.*Update ecgbench"):
        read(tmp_path / signal)


@pytest.mark.parametrize("key", ["format", "sha256", "findings", "episodes", "beats", "by_lead"])
def test_a_broken_index_is_refused_by_name(tmp_path, annotated, key):
    *_, index = write(annotated, tmp_path / "x.wav")
    index.write_text(json.dumps(json.loads(index.read_text()) | {key: ["broken"]}))
    with pytest.raises(InputError, match=r"x\.wav\.truth\.json"):
        read(tmp_path / "x.wav")


def test_an_index_with_an_edited_episode_is_refused(tmp_path, annotated):
    *_, index = write(annotated, tmp_path / "x.wav")
    index.write_text(index.read_text().replace("2.5", "2.6"))
    with pytest.raises(InputError, match=r"x\.wav\.truth\.json was damaged or edited"):
        read(tmp_path / "x.wav")


def test_a_finding_that_was_not_assessed_does_not_come_back_as_ruled_out(path, plain):
    reasons = {"evidence": {"lbbb": "QRS 150 ms"}, "unassessed": {"wpw": "no P"}, "notes": ["шум"]}
    plain.truth = Annotations(findings=["lbbb"], **reasons)
    write(plain, path)
    back = read(path).truth
    assert {name: getattr(back, name) for name in reasons} == reasons
