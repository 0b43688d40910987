import numpy as np
import pandas as pd
import pytest

from ecgbench import Annotations, InputError

COLUMNS = (
    "r_peak_s label p_on_s p_peak_s p_off_s qrs_on_s qrs_off_s t_peak_s t_off_s "
    "rr_ms pq_ms qrs_ms qt_ms r_mv st_mv"
)


def test_empty_annotations_have_every_column():
    empty = Annotations()
    assert " ".join(empty.beats) == COLUMNS
    assert " ".join(empty.p_waves) == "p_on_s p_peak_s p_off_s conducted"
    assert " ".join(empty.episodes) == "start_s end_s kind"
    assert empty.findings == set()


def test_intervals_follow_from_the_marks():
    marks = {"r_peak_s": [1, 1.8], "p_on_s": [0.8, np.nan], "qrs_on_s": [0.96, 1.75]}
    beats = Annotations(pd.DataFrame(marks | {"t_off_s": [1.36, 2.1]}, index=[7, 9])).beats
    np.testing.assert_array_equal(
        beats[["rr_ms", "pq_ms", "qrs_ms", "qt_ms"]],
        [[np.nan, 160, np.nan, 400], [800, np.nan, np.nan, 350]],
    )
    assert beats["label"].tolist() == ["N", "N"]


def test_a_lead_has_the_same_rows_with_its_own_marks():
    shared = {"r_peak_s": [1], "label": ["V"], "qrs_on_s": [0.9], "qrs_off_s": [1.05]}
    own = Annotations(shared, by_lead={"aVL": {"qrs_on_s": [0.93]}}).lead("avl")
    assert own.loc[0, ["label", "qrs_ms"]].tolist() == ["V", 120]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"beats": {"r_peak_s": [2, 1]}}, "time order"),
        ({"beats": {"time": [1]}}, "r_peak_s is missing"),
        ({"beats": {"r_peak_s": [1], "label": ["+"]}}, "not a beat label"),
        ({"beats": {"r_peak_s": [1], "r_mv": [1, 2]}}, "differ in length"),
        ({"beats": [1, 2]}, "DataFrame or a dict"),
        ({"findings": ["LBB"]}, "Did you mean 'lbbb'"),
        ({"findings": ["wpw"], "unassessed": {"wpw": "no P"}}, "both made and unassessed"),
    ],
)
def test_what_is_malformed_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Annotations(**arguments)
