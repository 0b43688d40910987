"""WFDB annotation files, read and written."""

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from ecgbench import Annotations, EcgBenchWarning, InputError, Recording, read, write
from ecgbench.core.annotations import BEAT_LABELS
from ecgbench.formats import read_annotations

TIME_COLUMNS = ["p_on_s", "p_peak_s", "p_off_s", "qrs_on_s", "r_peak_s", "qrs_off_s", "t_off_s"]


def marked(folder, marks, fs=None):
    """Annotations of a 100 s record at 100 Hz, from (sample, symbol[, subtype or note])."""
    (folder / "r.hea").write_text("r 1 100 10000\nr.dat 16 100\n")
    extras = [mark[2] if len(mark) > 2 else 0 for mark in marks]
    wfdb.wrann(
        "r",
        "ann",
        np.array([mark[0] for mark in marks]),
        [mark[1] for mark in marks],
        subtype=np.array([0 if isinstance(extra, str) else extra for extra in extras]),
        aux_note=[extra if isinstance(extra, str) else "" for extra in extras],
        fs=fs,
        write_dir=str(folder),
    )
    return read_annotations(folder / "r", "ann")


def episodes(annotations):
    return [tuple(row) for row in annotations.episodes.to_numpy().tolist()]


def as_atr(truth, folder, n_samples=10_000):
    write(Recording(np.zeros(n_samples), 100, "II", truth=truth), folder / "x.hea")
    return wfdb.rdann(str(folder / "x"), "atr"), read_annotations(folder / "x", "atr")


@pytest.mark.parametrize(
    ("name", "extension"),
    [("mitdb/207", "atr"), ("mitdb/203", "qrs"), ("qtdb/sel102", "q1c"), ("ludb/1", "ii")],
)
def test_real_beats_are_those_that_wfdb_reads(data, name, extension):
    beats = read_annotations(data / name, extension).beats
    marks = wfdb.rdann(str(data / name), extension)
    is_beat = np.isin(marks.symbol, list(BEAT_LABELS))
    assert beats["r_peak_s"].tolist() == (marks.sample[is_beat] / marks.fs).tolist()
    assert beats["label"].tolist() == np.array(marks.symbol)[is_beat].tolist()


@pytest.mark.parametrize(("name", "extension"), [("qtdb/sel116", "q1c"), ("ludb/1", "ii")])
def test_real_boundaries_go_to_their_own_wave_and_beat(data, name, extension):
    beats = read_annotations(data / name, extension).beats
    marks = wfdb.rdann(str(data / name), extension)
    symbols, times = np.array(marks.symbol), marks.sample / marks.fs
    p, qrs, t = (np.flatnonzero(symbols == symbol) for symbol in "pNt")
    rows = [p - 1, p, p + 1, qrs - 1, qrs, qrs + 1, t + 1]
    for column, expected in zip(TIME_COLUMNS, rows, strict=True):
        assert beats[column].dropna().tolist() == times[expected].tolist()
    assert not (beats[TIME_COLUMNS].diff(axis=1) < 0).any(axis=None)


def test_flutter_in_record_207_is_both_a_rhythm_and_a_bracket(data):
    table = read(data / "mitdb" / "207").truth.episodes
    marks = wfdb.rdann(str(data / "mitdb" / "207"), "atr")
    brackets = marks.sample[np.isin(marks.symbol, ["[", "]"])].reshape(-1, 2) / 360
    found = table.loc[table["kind"] == "ventricular-fibrillation", ["start_s", "end_s"]]
    assert found.to_numpy().tolist() == brackets.tolist()
    assert (table["kind"] == "ventricular-flutter").sum() == 6


def test_a_files_own_time_resolution_outranks_the_header(tmp_path):
    assert marked(tmp_path, [(1500, "N")], fs=1000).beats["r_peak_s"].tolist() == [1.5]
    assert marked(tmp_path, [(1500, "N")]).beats["r_peak_s"].tolist() == [15]


def test_only_beats_are_beats(tmp_path):
    found = marked(tmp_path, [(10 * n + 1, symbol) for n, symbol in enumerate("N~|+!xV^sQ")])
    assert found.beats["label"].tolist() == ["N", "V", "Q"]


def test_a_rhythm_lasts_until_the_next_or_the_end(tmp_path):
    labels = [(0, "+", "(N"), (500, "+", "(AFIB"), (700, "+", "(VF"), (900, "+", "(WAP")]
    assert episodes(marked(tmp_path, labels)) == [
        (0, 5, "sinus"),
        (5, 7, "atrial-fibrillation"),
        (7, 9, "ventricular-fibrillation-rhythm"),
        (9, 100, "rhythm-wap"),
    ]


def test_fibrillation_runs_from_bracket_to_bracket_or_to_the_end(tmp_path):
    marks = [(50, "]"), (100, "["), (150, "["), (160, "~", -1), (200, "]"), (900, "[")]
    kind = "ventricular-fibrillation"
    assert episodes(marked(tmp_path, marks)) == [(1, 2, kind), (9, 100, kind)]


@pytest.mark.parametrize(
    ("marks", "spans"),
    [
        ([(100, "N"), (200, "~", -1), (400, "~", 1), (500, "N")], [(2, 4)]),
        ([(100, "N"), (200, "~", 0x30), (400, "~", 0x10)], [(2, 4)]),
        ([(100, "N"), (200, "~", 0x23), (400, "~", 0)], []),
        ([(100, "N"), (300, "~", -1), (500, "N")], [(1.15, 4.85)]),
        ([(100, "N"), (105, "~", -1), (120, "N")], [(1.05, 1.05)]),
        ([(100, "N"), (300, "~", -1)], [(3, 100)]),
    ],
    ids=["pair", "both bits", "one bit", "lone mark", "no room", "last mark"],
)
def test_shutdowns_have_the_extent_that_bxb_gives_them(tmp_path, marks, spans):
    assert episodes(marked(tmp_path, marks)) == [(*span, "unreadable") for span in spans]


def test_a_beat_does_not_take_the_waves_of_an_unmarked_neighbour(tmp_path):
    found = marked(tmp_path, [(100, "p"), (300, "N"), (500, "t"), (580, "p"), (600, "N")])
    np.testing.assert_array_equal(found.beats["p_peak_s"], [np.nan, 5.8])
    assert found.beats["t_peak_s"].isna().all()
    assert found.p_waves["conducted"].tolist() == [False, True]


def test_marks_long_after_the_record_get_a_warning(tmp_path):
    marked(tmp_path, [(9000, "N")])
    (tmp_path / "r.hea").write_text("r 1 100 5000\nr.dat 16 100\n")
    with pytest.warns(EcgBenchWarning, match=r"marks up to 90\.0 s.*ends at 50\.0 s"):
        read_annotations(tmp_path / "r", "ann")


def test_an_unknown_opening_note_is_passed_over(tmp_path):
    assert len(marked(tmp_path, [(0, '"', "## made by me"), (100, "N")]).beats) == 1


def test_marks_need_a_rate_from_somewhere(tmp_path):
    wfdb.wrann("r", "ann", np.array([5]), ["N"], write_dir=str(tmp_path))
    with pytest.raises(InputError, match=r"needs a header r\.hea"):
        read_annotations(tmp_path / "r", "ann")


@pytest.mark.parametrize("raw", [b"", b"\x05\x04", b"\x05\x04\x00", b"12\n340\n", b"\0\0\x05\x04"])
def test_a_cut_or_foreign_annotation_file_is_refused_by_name(tmp_path, raw):
    (tmp_path / "r.qrs").write_bytes(raw)
    with pytest.raises(InputError, match=r"r\.qrs is cut short, or is not"):
        read_annotations(tmp_path / "r.hea", "qrs")


def test_wfdb_reads_our_beats_waves_and_rhythms(tmp_path, truth):
    marks, _ = as_atr(truth, tmp_path, n_samples=400)
    assert "".join(marks.symbol) == "+N)t)(p)(/)(tp))(V)t)+["
    assert marks.sample[:11].tolist() == [0, 2, 7, 30, 38, 80, 85, 90, 96, 100, 105]
    assert [note for note in marks.aux_note if note] == ["(N", "(VF"]
    assert marks.fs == 100


def test_overlapping_waves_come_back_from_our_atr(tmp_path, truth):
    _, back = as_atr(truth, tmp_path)
    np.testing.assert_allclose(back.beats[TIME_COLUMNS], truth.beats[TIME_COLUMNS], atol=0.005)
    assert back.p_waves.equals(truth.p_waves)


def test_a_p_wave_is_marked_once_whichever_tables_hold_it(tmp_path):
    beats = {"r_peak_s": [1, 2], "p_peak_s": [0.855 + 1e-9, 1.85]}
    truth = Annotations(beats, p_waves={"p_peak_s": [0.855 - 1e-9]})
    assert "".join(as_atr(truth, tmp_path)[0].symbol) == "pNpN"


def test_a_rhythm_resumes_after_a_run_inside_it_and_is_not_prolonged(tmp_path):
    kinds = ["sinus", "ventricular-tachycardia", "ventricular-fibrillation", "unreadable"]
    spans = {"start_s": [0, 10, 50, 70], "end_s": [30, 12, 60, 80], "kind": kinds}
    assert episodes(as_atr(Annotations(episodes=spans), tmp_path)[1]) == [
        (0, 10, "sinus"),
        (10, 12, "ventricular-tachycardia"),
        (12, 30, "sinus"),
        (50, 60, "ventricular-fibrillation"),
        (50, 60, "ventricular-fibrillation-rhythm"),
        (70, 80, "unreadable"),
    ]


@given(st.dictionaries(st.integers(0, 9999), st.sampled_from(sorted(BEAT_LABELS)), max_size=20))
def test_wfdb_reads_any_beats_that_we_write(tmp_path_factory, beats):
    samples = sorted(beats)
    labels = [beats[sample] for sample in samples]
    truth = Annotations({"r_peak_s": np.array(samples) / 100, "label": labels})
    marks, back = as_atr(truth, tmp_path_factory.mktemp("any"))
    assert (marks.sample.tolist(), list(marks.symbol)) == (samples, labels)
    assert back.beats.equals(truth.beats)


def test_a_real_reference_survives_being_written(data, tmp_path):
    original = read(data / "mitdb" / "207")
    write(original, tmp_path / "x.hea")
    back = read_annotations(tmp_path / "x", "atr")
    assert back.beats.equals(original.truth.beats)
    assert episodes(back) == episodes(original.truth)


def test_european_st_t_marks_are_episodes_with_their_extrema(tmp_path):
    notes = ["(ST0-", "(ST1+", "AST0-200", "(st0+", "ST0-)", "AST1+150"]
    samples = 250 * np.array([10, 20, 30, 35, 40, 50])
    wfdb.wrann("e", "atr", samples, ["s"] * 6, aux_note=notes, fs=250, write_dir=str(tmp_path))
    (tmp_path / "e.hea").write_text("e 0 250 25000\n")
    assert read_annotations(tmp_path / "e", "atr").episodes.to_numpy().tolist() == [
        [10, 40, "st-depression", 30],
        [20, 100, "st-elevation", 50],
    ]
