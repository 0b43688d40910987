import numpy as np
import pytest

from ecgbench import Annotations, InputError
from ecgbench.verify import score_beats
from ecgbench.verify.algorithms.tally import Detection, Tally

NAN = np.nan


def marks(times, labels=None, **episodes):
    beats = {"r_peak_s": times} | ({"label": list(labels)} if labels else {})
    spans = {
        "start_s": [span[0] for span in episodes.values()],
        "end_s": [span[1] for span in episodes.values()],
        "kind": [kind.replace("_", "-") for kind in episodes],
    }
    return Annotations(beats, episodes=spans)


def metrics(reference, test, **options):
    return score_beats(reference, test, **{"fs": 1000, **options}).metrics


def counts(values, kind="qrs"):
    return tuple(values[f"{kind}_{count}"] for count in ("tp", "fn", "fp"))


@pytest.mark.parametrize(
    ("reference", "test", "expected"),
    [
        pytest.param([], [], (0, 0, 0), id="no marks"),
        pytest.param([1], [], (0, 1, 0), id="one beat"),
        pytest.param([], [1], (0, 0, 1), id="one mark"),
        pytest.param([1], [1], (1, 0, 0), id="one each"),
        pytest.param([1, 2, 3], [1, 3], (2, 1, 0), id="dropped"),
        pytest.param([1, 2, 3], [1, 2, 2.5, 3], (3, 0, 1), id="added"),
        pytest.param([1, 2, 3], [1, 2, 2.02, 3], (3, 0, 1), id="doubled"),
        pytest.param([1, 2, 3], [1, 2, 2, 3], (3, 0, 1), id="doubled exactly"),
    ],
)
def test_beats_are_counted(reference, test, expected):
    assert counts(metrics(marks(reference), marks(test))) == expected


def test_the_times_of_missed_and_false_beats_are_given():
    score = score_beats(marks([1, 2, 3]), marks([1, 2.5, 3]), fs=360)
    assert (score.missed_s.tolist(), score.false_s.tolist()) == ([2], [2.5])


def test_a_share_of_nothing_is_undefined():
    values = metrics(marks([]), marks([1]))
    assert values["qrs_se_pct"] is values["timing_bias_ms"] is values["timing_max_ms"] is None
    assert values["qrs_ppv_pct"] == values["qrs_f1_pct"] == 0
    assert metrics(marks([1]), marks([1]))["timing_jitter_ms"] is None


def test_marks_all_70_ms_late_are_bias_and_not_jitter():
    beats = np.arange(1.0, 30)
    values = metrics(marks(beats), marks(beats + 0.07))
    assert (values["timing_bias_ms"], values["timing_jitter_ms"]) == (70, 0)


def test_jitter_is_the_sample_deviation_and_the_largest_error_has_no_sign():
    values = metrics(marks([1, 2, 3]), marks([0.97, 1.99, 3.01]))
    timing = [values[f"timing_{name}_ms"] for name in ("bias", "jitter", "max")]
    assert timing == pytest.approx([-10, 20, 30])


def test_a_mark_on_the_edge_of_the_window_is_a_hit_wherever_in_the_record():
    beats = np.arange(100, 30_000_000, 9973)
    values = metrics(marks(beats / 360), marks((beats + 54) / 360), fs=360)
    assert counts(values) == (len(beats), 0, 0)
    assert values["timing_max_ms"] == 150


def test_timing_is_against_the_largest_deflection_in_the_scored_lead():
    reference = Annotations(
        {"r_peak_s": [1, 2], "qrs_peak_s": [1.01, NAN]},
        by_lead={"V1": {"r_peak_s": [NAN, NAN], "qrs_peak_s": [1.04, 2.04]}},
    )
    assert metrics(reference, marks([1.01, 2]))["timing_max_ms"] == 0
    assert metrics(reference, marks([1.01, 2]), lead="MLII")["timing_max_ms"] == 0
    assert metrics(reference, marks([1.04, 2.04]), lead="v1")["timing_max_ms"] == 0


def test_nothing_counts_inside_the_references_fibrillation():
    reference = marks([1, 3, 6], ventricular_fibrillation=(2, 5))
    values = metrics(reference, marks([1, 2, 3, 4, 5.5, 6]))
    assert (counts(values), values["qrs_marks_in_vf"]) == ((2, 0, 1), 3)


def test_beats_inside_the_tests_fibrillation_are_missed():
    test = marks([1, 3, 6], ventricular_fibrillation=(2, 5))
    assert counts(metrics(marks([1, 3, 4, 6]), test)) == (2, 2, 0)


def test_beats_missed_in_a_shutdown_are_still_missed_and_also_reported_apart():
    reference = marks([1, 3, 4, 6, 7], "NNVNN")
    values = metrics(reference, marks([1, 7], unreadable=(0.2, 5)), labelled=True, skip_s=0.5)
    assert counts(values) == (2, 3, 0)
    assert (values["shutdown_s"], values["shutdown_missed"]) == (4.5, 2)
    shares = [values[f"shutdown_missed{name}_pct"] for name in ("", "_n", "_v", "_s")]
    assert shares == [40, 25, 100, None]


def test_marks_in_the_references_shutdown_are_still_false():
    assert counts(metrics(marks([1], unreadable=(2, 5)), marks([1, 3]))) == (1, 0, 1)


def test_beats_in_a_lead_off_are_excused_but_marks_between_them_are_false():
    values = metrics(marks([1, 3, 4, 6], lead_off=(2, 5)), marks([1, 3.1, 3.5, 6]))
    assert (counts(values), values["qrs_excused"], values["timing_max_ms"]) == ((2, 0, 1), 2, 0)


def test_a_qrs_that_reaches_into_a_lead_off_is_excused():
    beats = {"r_peak_s": [1, 2], "qrs_on_s": [0.96, 1.96], "qrs_off_s": [1.05, 2.05]}
    episodes = {"start_s": [1.02], "end_s": [1.95], "kind": ["lead-off"]}
    values = metrics(Annotations(beats, episodes=episodes), marks([]))
    assert (counts(values), values["qrs_excused"]) == ((0, 1, 0), 1)


@pytest.mark.parametrize("test", [[1], [0.03, 1, 1.97]])
def test_a_qrs_cut_by_the_edge_is_neither_required_nor_false(test):
    beats = {"r_peak_s": [0.01, 1, 1.99], "qrs_on_s": [NAN, 0.96, 1.95]}
    reference = Annotations(beats | {"qrs_off_s": [0.06, 1.05, NAN]})
    values = metrics(reference, marks(test), duration_s=2)
    assert (counts(values), values["qrs_excused"]) == ((1, 0, 0), 2)


def test_a_boundary_that_is_merely_unknown_excuses_nothing():
    beats = {"r_peak_s": [1, 2], "qrs_on_s": [NAN, 1.95], "qrs_off_s": [1.05, NAN]}
    assert counts(metrics(Annotations(beats), marks([]), duration_s=3)) == (0, 2, 0)
    assert counts(metrics(marks([0.01, 1.99]), marks([]), duration_s=2)) == (0, 2, 0)


@pytest.mark.parametrize(
    ("references", "tests", "veb", "sveb"),
    [
        ("VrE", "VrE", (1, 0, 0), (0, 0, 0)),
        ("AaJSjen", "AaJSjen", (0, 0, 0), (1, 0, 0)),
        ("NLRB", "V", (0, 0, 1), (0, 0, 0)),
        ("NLRBF", "A", (0, 0, 0), (0, 0, 1)),
        ("FQ/f?", "V", (0, 0, 0), (0, 0, 0)),
        ("Q/f?", "A", (0, 0, 0), (0, 0, 0)),
        ("V", "NFQ", (0, 1, 0), (0, 0, 0)),
        ("V", "A", (0, 1, 0), (0, 0, 1)),
        ("A", "V", (0, 0, 1), (0, 1, 0)),
    ],
)
def test_ectopic_beats_are_counted_by_their_ec57_class(references, tests, veb, sveb):
    for reference in references:
        for test in tests:
            values = metrics(marks([1], reference), marks([1], test), labelled=True)
            assert (counts(values, "veb"), counts(values, "sveb")) == (veb, sveb)


def test_the_false_positive_rate_counts_false_beats_of_other_classes_as_true_negatives():
    values = metrics(marks([1, 2, 3, 4], "NNFN"), marks([1, 2, 3, 5, 6], "VNVNN"), labelled=True)
    assert values["veb_fpr_pct"] == 25


def test_without_labels_there_are_no_figures_for_ectopic_beats():
    assert not [name for name in metrics(marks([1], "V"), marks([1])) if "veb" in name]


def test_gross_figures_pool_the_counts_and_averages_weigh_each_case_alike():
    counts = [(990, 10, 0), (50, 50, 0), (0, 0, 3)]
    total = Tally.total([Tally(Detection(*case)) for case in counts])
    assert total["qrs_se_pct"] == pytest.approx(100 * 1040 / 1100)
    assert total["qrs_se_avg_pct"] == pytest.approx((99 + 50) / 2)
    assert total["qrs_ppv_avg_pct"] == pytest.approx(200 / 3)


def test_gross_timing_is_that_of_all_the_errors_together():
    errors_ms = [np.array(case) for case in ([5.0, 9, -3], [], [40.0], [-60.0, 2])]
    beats = [np.arange(1.0, len(case) + 1) for case in errors_ms]
    tallies = [
        score_beats(marks(times), marks(times + errors / 1000), fs=1000).tally
        for times, errors in zip(beats, errors_ms, strict=True)
    ]
    total, pooled = Tally.total(tallies), np.concatenate(errors_ms)
    timing = [total[f"timing_{name}_ms"] for name in ("bias", "jitter", "max")]
    assert timing == pytest.approx([pooled.mean(), pooled.std(ddof=1), 60])


@pytest.mark.parametrize("skip_s", [-1, NAN, np.inf, 10, "5", True])
def test_a_test_period_with_nothing_in_it_is_refused(skip_s):
    with pytest.raises(InputError, match="skip_s is"):
        metrics(marks([1]), marks([1]), duration_s=10, skip_s=skip_s)


def test_bare_indices_are_refused_with_the_way_to_wrap_them():
    with pytest.raises(InputError, match="r_peak_s"):
        metrics(marks([1]), np.array([1000]))
