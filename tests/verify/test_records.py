import hashlib
from pathlib import Path

import pytest

from ecgbench import EcgBenchWarning, InputError
from ecgbench.verify import verify

COUNTS = [f"{kind}_{count}" for kind in ("qrs", "veb", "sveb") for count in ("tp", "fn", "fp")]
# From WFDB 10.7.0: bxb -r RECORD -a atr qrs -S -
BXB = {
    "108": [1475, 5, 217, 13, 0, 350, 0, 5, 62],
    "203": [2406, 75, 17, 291, 82, 379, 0, 0, 215],
    "207": [1587, 5, 17, 0, 109, 134, 3, 104, 72],
    "208": [2224, 213, 5, 9, 815, 4, 0, 2, 306],
}


def test_the_counts_on_mit_bih_equal_those_of_bxb(data):
    with pytest.warns(EcgBenchWarning, match="no .qrs file: 101, 102"):
        result = verify(data / "mitdb", test="qrs", skip_s=300)
    counts = {case.name: [case.metrics[name] for name in COUNTS] for case in result.cases}
    assert {name: counts[name] for name in BXB} == BXB
    gross = [sum(column) for column in zip(*counts.values(), strict=True)]
    assert [result.total[name] for name in COUNTS] == gross


def test_a_single_record_gives_the_same_counts_as_bxb(data):
    (case,) = verify(data / "mitdb" / "207", test="qrs", skip_s=300).cases
    assert [case.metrics[name] for name in COUNTS] == BXB["207"]


@pytest.mark.parametrize("extension", ["", ".hea", ".dat", ".atr"])
def test_a_record_is_named_with_or_without_an_extension(record, spikes, extension):
    result = verify(f"{record('108')}{extension}", detector=spikes)
    assert (result.case("108").metrics["qrs_tp"], result.verdict) == (10, "measured")


def test_a_record_named_by_each_of_its_files_counts_once(record, spikes, tmp_path):
    record()
    assert verify([*tmp_path.glob("r1.*"), tmp_path], detector=spikes).total["qrs_tp"] == 10


def test_records_of_one_name_in_two_folders_are_told_apart(record, spikes, tmp_path):
    targets = [record(folder=tmp_path / "a"), record(folder=tmp_path / "b")]
    assert [case.name for case in verify(targets, detector=spikes).cases] == ["r1", "r1 (2)"]


def test_rhythm_and_noise_labels_are_not_beats(record):
    path = record(atr=([10, 125, 200, 300, 375], "+N~|V"), qrs=([125, 250, 375], "N+V"))
    assert [verify(path, test="qrs").total[name] for name in COUNTS[:6]] == [2, 0, 0, 1, 0, 0]


def test_a_detector_gets_no_figures_for_ectopic_beats(record, spikes):
    assert "veb_tp" not in verify(record(), detector=spikes).total


@pytest.mark.parametrize(
    ("leads", "asked", "used", "height_mv"),
    [(("I", "II"), None, "II", 2), (("V5", "MLII"), None, "V5", 1), (("II", "V1"), "v1", "V1", 2)],
)
def test_the_lead_is_ii_else_the_first_unless_one_is_asked_for(
    record, leads, asked, used, height_mv
):
    seen = []
    result = verify(
        record(leads=leads), detector=lambda x, fs: seen.append(x.max()) or [], lead=asked
    )
    assert (result.cases[0].settings["lead"], seen) == (used, [height_mv])


def test_records_without_a_reference_are_left_out_of_a_folder_with_a_note(record, spikes, tmp_path):
    record("a")
    record("b", atr=None)
    with pytest.warns(EcgBenchWarning, match="1 of the 2 records .* no reference .*: b"):
        result = verify(tmp_path, detector=spikes)
    assert ([case.name for case in result.cases], len(result.notes)) == (["a"], 1)


def test_a_reference_without_any_beat_is_scored_with_a_note(record, spikes):
    with pytest.warns(EcgBenchWarning, match="r1: the reference marks no beats"):
        result = verify(record(atr=([10], "+")), detector=spikes)
    assert (result.total["qrs_fp"], len(result.notes)) == (10, 1)


def test_a_table_in_a_folder_is_not_taken_for_a_record(record, spikes, tmp_path):
    record()
    (tmp_path / "labels.csv").write_text("record,label\nr1,normal\n")
    assert not verify(tmp_path, detector=spikes).notes


def test_the_result_has_the_hash_of_every_file_that_was_read(record):
    files = verify(record(qrs=[125]), test="qrs").cases[0].files
    assert sorted(Path(file.path).suffix for file in files) == [".atr", ".dat", ".hea", ".qrs"]
    for file in files:
        assert file.sha256 == hashlib.sha256(Path(file.path).read_bytes()).hexdigest()


@pytest.mark.parametrize(
    ("marks", "options", "message"),
    [
        ({"atr": None}, {}, "no reference annotations"),
        ({}, {"test": "qrs"}, "no .qrs file"),
        ({}, {"test": "../atr"}, "extension"),
        ({}, {"test": "atr", "detector": "hilbert"}, "not both"),
        ({}, {"detector": "hilbrt"}, "Did you mean 'hilbert'"),
        ({}, {"lead": "V9"}, "no lead 'V9'.*MLII"),
        ({}, {"skip_s": 300}, "leaves nothing of a signal of 10 s"),
    ],
)
@pytest.mark.parametrize("as_folder", [False, True])
def test_what_cannot_be_scored_is_refused(record, marks, options, message, as_folder):
    path = record(**marks)
    with pytest.raises(InputError, match=message):
        verify(path.parent if as_folder else path, **options)


def test_a_broken_last_record_is_found_before_the_detector_runs(record, tmp_path):
    record("a")
    record("b").with_suffix(".dat").write_bytes(b"\0" * 10)
    calls = []
    with pytest.raises(InputError, match=r"b\.dat"):
        verify(tmp_path, detector=lambda x, fs: calls.append(fs) or [])
    assert not calls


def test_nothing_to_score_is_refused_rather_than_passed(tmp_path):
    with pytest.raises(InputError, match="holds no records"):
        verify(tmp_path)
    with pytest.raises(InputError, match="no targets"):
        verify([])


@pytest.mark.parametrize(
    ("target", "message"),
    [("standrd", "Did you mean 'standard'"), ("no/such", "no record"), ("x.toml", "Cannot read")],
)
def test_an_unknown_target_is_refused(target, message):
    with pytest.raises(InputError, match=message):
        verify(target)


def test_progress_counts_the_samples(record, spikes):
    steps = []
    verify([record("a"), record("b")], detector=spikes, progress=lambda *step: steps.append(step))
    assert steps == [(2500, 5000), (5000, 5000)]
