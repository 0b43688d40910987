import re

import numpy as np
import pytest
import wfdb

from ecgbench import Annotations
from ecgbench.formats import read_annotations
from ecgbench.verify.algorithms import ec57
from ecgbench.verify.algorithms.scoring import Period

FS = 360
WHOLE = Period(0, 100)
MITDB = Period(300, 650_000 / FS)
AF, FLUTTER, VF = "atrial-fibrillation", "atrial-flutter", "ventricular-fibrillation"
# From WFDB 10.7.0: bxb -r RECORD -a atr qrs -S -. TP, FN and FP of QRS, VEB and SVEB.
BXB = {
    "108": [1475, 5, 217, 13, 0, 350, 0, 5, 62],
    "203": [2406, 75, 17, 291, 82, 379, 0, 0, 215],
    "207": [1587, 5, 17, 0, 109, 134, 3, 104, 72],
    "208": [2224, 213, 5, 9, 815, 4, 0, 2, 306],
}


def side(labels="", *episodes, late_s=0.0, **columns):
    """A beat each second from 1 s on; a dot is none. Episodes are start, end and kind."""
    beats = [(at + 1 + late_s, label) for at, label in enumerate(labels) if label != "."]
    table = dict(zip(("start_s", "end_s", "kind"), zip(*episodes, strict=True), strict=False))
    return Annotations(
        {"r_peak_s": [at for at, _ in beats], "label": [label for _, label in beats]},
        episodes=table | columns if episodes else None,
    )


def counts(metrics, prefix):
    return [metrics[f"{prefix}_{name}"] for name in ("tp", "fn", "confirmed", "fp")]


def runs(reference, test, period=WHOLE, **options):
    """The kinds of run that either side has, with found, missed, confirmed and false."""
    metrics = ec57.score_runs(reference, test, period, FS, **options).metrics()
    prefixes = [name.removesuffix("_tp") for name in metrics if name.endswith("_tp")]
    return {prefix: own for prefix in prefixes if any(own := counts(metrics, prefix))}


def test_each_pair_falls_in_the_cell_of_its_two_classes():
    reference = side("NLAVF/N.V.", (9.5, 10.5, "unreadable"))
    test = side("NVNrVQ.A.N", (8.5, 9.5, "unreadable"))
    metrics = ec57.score_matrix(reference, test, WHOLE, FS).metrics()
    filled = {name.removeprefix("matrix_") for name, count in metrics.items() if count == 1}
    assert filled == {"nn", "nv", "sn", "vv", "fv", "qq", "no", "os", "vx", "xn"}
    assert (sum(metrics.values()), len(metrics)) == (10, 45)


def test_the_matrix_gives_the_counts_of_bxb(data):
    def table(metrics):
        def cells(rows, columns):
            return sum(metrics[f"matrix_{row}{column}"] for row in rows for column in columns)

        return [
            *(cells("nsvfq", "nsvfq"), cells("nsvfq", "ox"), cells("ox", "nsvfq")),
            *(cells("v", "v"), cells("v", "nsfqox"), cells("nsox", "v")),
            *(cells("s", "s"), cells("s", "nvfqox"), cells("nvfox", "s")),
        ]

    matrices = [
        ec57.score_matrix(
            *(read_annotations(data / "mitdb" / name, each) for each in ("atr", "qrs")), MITDB, FS
        )
        for name in BXB
    ]
    assert [table(matrix.metrics()) for matrix in matrices] == list(BXB.values())
    assert table(ec57.Matrix.total(matrices)) == np.sum(list(BXB.values()), axis=0).tolist()


@pytest.mark.parametrize(
    ("reference", "test", "expected"),
    [
        ("NVN", "NVN", {}),
        ("NVFN", "NErN", {"veb_couplet": [1, 0, 1, 0]}),
        ("NVVN", "NVNN", {"veb_couplet": [0, 1, 0, 0]}),
        ("NVVNN", "NNVVN", {"veb_couplet": [0, 1, 0, 1]}),
        ("NVVNN", "NVVVN", {"veb_couplet": [1, 0, 0, 0], "veb_short_run": [0, 0, 0, 1]}),
        ("NVVVVVN", "NNVVVNN", {"veb_short_run": [1, 0, 1, 0]}),
        ("VVVVV", "VVQVV", {"veb_couplet": [0, 0, 2, 0], "veb_short_run": [0, 1, 0, 0]}),
        ("VVVVVV", "VVVVVN", {"veb_short_run": [0, 0, 1, 0], "veb_long_run": [0, 1, 0, 0]}),
        ("VVVVVVVVV", "NVVV.VVVN", {"veb_long_run": [1, 0, 1, 0]}),
        ("VVVNVVV", "VVVVVVV", {"veb_short_run": [2, 0, 0, 0], "veb_long_run": [0, 0, 0, 1]}),
        ("NAJN", "NVVN", {"veb_couplet": [0, 0, 0, 1], "sveb_couplet": [0, 1, 0, 0]}),
        ("SjeN", "AAAN", {"sveb_short_run": [1, 0, 1, 0]}),
        ("AFA", "AFA", {}),
    ],
)
def test_a_run_needs_a_partner_of_its_class_of_length(reference, test, expected):
    assert runs(side(reference), side(test)) == expected


@pytest.mark.parametrize(("late", "found"), [(54, 1), (55, 0), (-54, 1), (-55, 0)])
def test_the_window_of_a_run_reaches_150_ms_beyond_its_ends(late, found):
    matched = runs(side("NVVN"), side("NVVN", late_s=late / FS))
    assert matched == {"veb_couplet": [found, 1 - found, found, 1 - found]}


def test_a_shutdown_ends_a_run():
    broken = side("VVVV", (2.4, 2.6, "unreadable"))
    expected = {"veb_couplet": [2, 0, 0, 0], "veb_short_run": [0, 0, 0, 1]}
    assert runs(broken, side("VVVV")) == expected


def test_fibrillation_is_a_long_run_with_the_beats_that_lead_into_it():
    reference = side("NVV.......N", (3.5, 10.5, VF))
    assert runs(reference, side("NVVVVVVNNNN")) == {"veb_long_run": [1, 0, 1, 0]}
    assert runs(reference, side("N", (9, 10, VF))) == {"veb_long_run": [1, 0, 1, 0]}
    expected = {"veb_couplet": [0, 0, 1, 0], "veb_long_run": [0, 1, 0, 0]}
    assert runs(reference, side("NNNNVVNNNNN")) == expected


@pytest.mark.parametrize("kind", [AF, FLUTTER])
def test_beats_inside_an_atrial_arrhythmia_do_not_end_its_run(kind):
    reference = side("NNNVVNNNN", (1.5, 8.5, kind))
    expected = {"veb_couplet": [0, 1, 0, 0], "sveb_long_run": [1, 0, 1, 0]}
    assert runs(reference, side("NAAAAAANN")) == expected


def test_runs_are_cut_to_the_test_period():
    both = side("VVVVVVNVVV", (0, 4.5, AF))
    assert runs(both, both, Period(4.5, 8.5)) == {"veb_couplet": [1, 0, 1, 0]}


def test_an_excused_beat_is_not_owed_to_a_run_but_confirms_one():
    reference = side("NVVVN")
    assert runs(reference, side("NVV.N"), excused_rows=[3]) == {"veb_couplet": [1, 0, 1, 0]}
    assert runs(reference, reference, excused_rows=[3])["veb_short_run"] == [0, 0, 1, 0]


@pytest.mark.parametrize("name", ["106", "205", "208", "215", "223"])
def test_the_runs_of_a_record_are_those_in_the_text_of_its_labels(data, name):
    marks = wfdb.rdann(str(data / "mitdb" / name), "atr")
    text = re.sub(r'[+~|x"]', "", "".join(np.array(marks.symbol)[marks.sample >= 300 * FS]))
    lengths = np.array([len(run) for run in re.findall("[VFE]+", text)])
    expected = [np.sum(lengths == 2), np.sum((lengths > 2) & (lengths < 6)), np.sum(lengths > 5)]
    reference = read_annotations(data / "mitdb" / name, "atr")
    metrics = ec57.score_runs(reference, reference, MITDB, FS).metrics()
    assert sum(expected) > 0
    for kind, count in zip(("couplet", "short_run", "long_run"), expected, strict=True):
        assert counts(metrics, f"veb_{kind}") == [count, 0, count, 0]


def test_a_total_of_runs_is_gross_and_its_average_leaves_out_what_is_undefined():
    cases = [("VVNVVNVV", "VVNVVNVV"), ("VV", "NN"), ("NN", "NN")]
    total = ec57.RunTally.total([ec57.score_runs(side(a), side(b), WHOLE, FS) for a, b in cases])
    names = ("se_pct", "se_avg_pct", "ppv_pct", "ppv_avg_pct")
    assert [total[f"veb_couplet_{name}"] for name in names] == [75, 50, 100, 100]
    assert total["veb_long_run_se_avg_pct"] is None


@pytest.mark.parametrize(
    ("score", "kind"), [(ec57.score_af_episodes, AF), (ec57.score_vf_episodes, VF)]
)
@pytest.mark.parametrize(
    ("marked", "expected"),
    [
        ([(49.9, 60)], [1, 1, 1, 0, 50, 100, 100 * 0.1 / 60, 100 * 0.1 / 10.1]),
        ([(50, 70)], [0, 2, 0, 1, 0, 0, 0, 0]),
        ([(0, 100)], [2, 0, 1, 0, 100, 100, 100, 60]),
        ([(10, 20), (30, 40), (55, 65)], [1, 1, 2, 1, 50, 200 / 3, 100 / 3, 200 / 3]),
        ([(0, 10), (10, 20)], [1, 1, 1, 0, 50, 100, 100 / 6, 50]),
        ([], [0, 2, 0, 0, 0, None, 0, None]),
    ],
)
def test_any_overlap_matches_an_episode_of_fibrillation(score, kind, marked, expected):
    reference = side("", (10, 50, kind), (70, 90, kind))
    tally = score(reference, side("", *((*span, kind) for span in marked)), WHOLE)
    assert list(tally.metrics().values()) == pytest.approx(expected)


def test_fibrillation_reported_in_flutter_is_false():
    tally = ec57.score_af_episodes(side("", (0, 50, FLUTTER)), side("", (10, 20, AF)), WHOLE)
    assert counts(tally.metrics(), "af_episode") == [0, 0, 0, 1]


def test_an_overlap_before_the_test_period_is_no_match():
    tally = ec57.score_af_episodes(side("", (0, 60, AF)), side("", (10, 40, AF)), Period(40, 100))
    assert (counts(tally.metrics(), "af_episode"), tally.reference_s) == ([0, 1, 0, 0], 20)


@pytest.mark.parametrize(
    ("marked", "extremum_s", "found"),
    [
        ([(10, 30)], np.nan, 1),
        ([(10, 29)], np.nan, 0),
        ([(10, 20), (40, 50)], np.nan, 1),
        ([(10, 29)], 25, 1),
        ([(10, 29)], 35, 0),
    ],
)
def test_an_st_episode_is_found_by_half_of_it_or_by_its_extremum(marked, extremum_s, found):
    reference = side("", (10, 50, "st-depression"), extremum_s=[extremum_s])
    test = side("", *((*span, "st-elevation") for span in marked))
    metrics = ec57.score_st_episodes(reference, test, WHOLE).metrics()
    assert counts(metrics, "st_episode") == [found, 1 - found, len(marked), 0]


def test_a_total_of_episodes_weighs_by_time_and_its_average_by_case():
    cases = [((0, 90, AF), (0, 90, AF)), ((0, 10, AF), (0, 2, AF))]
    tallies = [ec57.score_af_episodes(side("", a), side("", b), WHOLE) for a, b in cases]
    total = ec57.Episodes.total(tallies)
    assert (total["af_duration_se_pct"], total["af_duration_se_avg_pct"]) == (92, 60)


def test_the_episodes_of_real_records_are_those_between_their_marks(data):
    flutter, fibrillation = (wfdb.rdann(str(data / "mitdb" / n), "atr") for n in ("207", "201"))
    edges = flutter.sample[np.isin(flutter.symbol, ["[", "]"])].reshape(-1, 2)
    changes = np.flatnonzero(np.array(fibrillation.symbol) == "+")
    lengths = np.diff(fibrillation.sample[changes], append=650_000)
    is_af = [fibrillation.aux_note[at].startswith("(AFIB") for at in changes]
    for name, score, expected in [
        ("207", ec57.score_vf_episodes, np.diff(edges)),
        ("201", ec57.score_af_episodes, lengths[is_af]),
    ]:
        reference = read_annotations(data / "mitdb" / name, "atr")
        tally = score(reference, reference, Period(0, MITDB.end_s))
        assert tally.matches.found == len(expected) > 0
        assert tally.overlap_s == pytest.approx(expected.sum() / FS)
