import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgbench.verify import Case
from ecgbench.verify.strips import STRIP_S, cut_strip, share_strips, strip_signal, strip_starts


def strip_of(signal, fs, start_s=0):
    beats = np.array([0.5, 2.5, 7.5])
    return cut_strip(
        signal, fs, start_s, lead="II", reference_s=beats, reference_labels="NVA", test_s=beats[:1]
    )


@given(st.floats(0.1, 200), st.lists(st.floats(0, 1), max_size=80))
def test_every_event_is_on_a_strip(duration_s, shares):
    events = np.sort(np.array(shares)) * duration_s
    starts = np.array(list(strip_starts(events, duration_s)))
    assert all(((starts <= event) & (event <= starts + STRIP_S + 1e-9)).any() for event in events)


def test_neighbouring_events_share_a_strip():
    assert len(list(strip_starts(np.array([10, 11, 13, 60.0]), 100))) == 2


@pytest.mark.parametrize(("size_mv", "step_mv"), [(1, 0.005), (3000, 0.2)])
def test_a_strip_holds_its_samples_within_half_a_step_and_its_gaps(size_mv, step_mv):
    signal = 600 + size_mv * np.random.default_rng(1).uniform(-1, 1, 3600)
    signal[800:900] = np.nan
    strip = strip_of(signal, 360, start_s=2)
    np.testing.assert_allclose(strip_signal(strip), signal[720:2520], atol=step_mv / 2, rtol=0)
    assert (strip.reference_s, strip.reference_labels, strip.test_s) == ([2.5], "V", [])


def test_a_fast_signal_is_thinned_without_losing_a_spike():
    signal = np.zeros(50_000)
    signal[12_345] = -4
    strip = strip_of(signal, 10_000)
    samples = strip_signal(strip)
    assert (len(samples), samples.min()) == (2500, -4)
    assert samples.argmin() / strip.fs == pytest.approx(1.2345, abs=0.004)


@pytest.mark.parametrize(("most", "kept"), [(23, [1, 12, 10]), (22, [1, 11, 10]), (9, [1, 4, 4])])
def test_over_the_cap_the_cases_with_the_most_strips_give_way(most, kept):
    strip = strip_of(np.zeros(10), 100)
    cases = [Case(name="a", verdict="fail", strips=[strip] * count) for count in (1, 12, 10)]
    assert [len(case.strips) for case in share_strips(cases, most)] == kept
