import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgbench.verify.algorithms.matching import UNPAIRED, pair_beats, window_samples

times = st.lists(st.integers(0, 2000), max_size=30).map(sorted)


def outcome(reference, test, window=54, **period):
    """The pairs, the missed and the false beats, as times."""
    rows = pair_beats(reference, test, window=window, **period).tolist()
    return (
        [(reference[r], test[t]) for r, t in rows if UNPAIRED not in (r, t)],
        [reference[r] for r, t in rows if t == UNPAIRED],
        [test[t] for r, t in rows if r == UNPAIRED],
    )


@pytest.mark.parametrize(("fs", "samples"), [(360, 54), (500, 75), (128, 19), (257, 39)])
def test_the_window_is_150_ms_to_the_nearest_sample(fs, samples):
    assert window_samples(fs) == samples


@pytest.mark.parametrize("sign", [-1, 1])
def test_the_window_includes_its_edge(sign):
    assert outcome([500], [500 + sign * 54]) == ([(500, 500 + sign * 54)], [], [])
    assert outcome([500], [500 + sign * 55]) == ([], [500], [500 + sign * 55])


def test_of_two_marks_on_one_beat_the_nearer_is_the_hit():
    assert outcome([500], [470, 510]) == ([(500, 510)], [], [470])
    assert outcome([500], [490, 530]) == ([(500, 490)], [], [530])


def test_of_two_marks_equally_near_the_later_is_the_hit():
    assert outcome([500], [480, 520]) == ([(500, 520)], [], [480])


def test_a_rival_with_a_better_partner_does_not_break_a_pair():
    assert outcome([96, 160], [128, 185], window=37) == ([(96, 128), (160, 185)], [], [])


def test_the_last_mark_before_the_start_may_pair_with_the_first_beat_after_it():
    assert outcome([700, 1010], [700, 990], start=1000) == ([(1010, 990)], [], [])


def test_that_mark_must_be_strictly_nearer_than_the_next():
    assert outcome([1010], [990, 1030], start=1000) == ([(1010, 1030)], [], [])


def test_a_mark_just_after_the_start_is_dropped_if_the_next_suits_the_first_beat_better():
    assert outcome([990, 1300], [1054, 1300], start=1000) == ([(1300, 1300)], [], [])
    assert outcome([990, 1300], [1055, 1300], start=1000) == ([(1300, 1300)], [], [1055])


def test_no_mark_is_dropped_at_the_start_of_a_whole_record():
    assert outcome([300], [10, 300]) == ([(300, 300)], [], [10])


def test_a_pair_may_straddle_the_end_but_nothing_after_it_counts():
    assert outcome([990, 1300], [1010, 1600], end=1000) == ([(990, 1010)], [], [])
    assert outcome([1010], [990], end=1000) == ([(1010, 990)], [], [])
    assert outcome([1000, 1001], [], end=1000) == ([], [1000], [])


@given(times, times)
def test_every_beat_and_mark_is_counted_once_and_pairs_lie_within_the_window(reference, test):
    pairs, missed, false = outcome(reference, test)
    assert sorted([pair[0] for pair in pairs] + missed) == reference
    assert sorted([pair[1] for pair in pairs] + false) == test
    assert np.all([abs(beat - mark) <= 54 for beat, mark in pairs])


@given(times.map(lambda beats: sorted(set(beats))))
def test_a_list_matches_itself(beats):
    assert outcome(beats, beats) == (list(zip(beats, beats, strict=True)), [], [])
