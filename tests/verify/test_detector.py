import sys

import numpy as np
import pandas as pd
import pytest

from ecgbench.verify import verify
from ecgbench.verify.strips import strip_signal

BEATS = np.arange(125, 2500, 250)


@pytest.mark.parametrize(
    "answer",
    [
        BEATS.tolist(),
        tuple(BEATS),
        BEATS.astype(float),
        BEATS.astype(np.uint16),
        BEATS[::-1],
        pd.Series(BEATS, index=range(1000, 1010)),
        range(125, 2500, 250),
    ],
    ids=["list", "tuple", "floats", "uint16", "unsorted", "Series", "range"],
)
def test_any_sequence_of_whole_numbers_is_an_answer(record, answer):
    total = verify(record(), detector=lambda x, fs: answer).total
    assert (total["qrs_f1_pct"], total["timing_max_ms"]) == (100, 0)


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        (None, "None"),
        (7, "int"),
        ({"peaks": BEATS}, "dict"),
        ((BEATS, {"info": 1}), "tuple"),
        (np.ones((3, 2)), "shape (3, 2)"),
        (["125"], "type str"),
        (BEATS / 250, "0.5, which is not a whole number"),
        ([125, np.nan], "nan"),
        ([125, np.inf], "inf"),
        ([-1], "-1, outside"),
        ([2500], "2500, outside"),
        (np.isin(np.arange(2500), BEATS), "type bool"),
        (np.isin(np.arange(2500), BEATS).astype(int), "0 or 1 for every sample"),
    ],
)
def test_a_malformed_answer_is_the_cases_error(record, answer, reason):
    result = verify(record(), detector=lambda x, fs: answer)
    assert (result.verdict, result.exit_code, result.total) == ("error", 1, {})
    assert reason in result.cases[0].error


@pytest.mark.parametrize("crash", [lambda: 1 // 0, lambda: sys.exit(0)], ids=["raise", "exit"])
def test_the_run_goes_on_after_a_crash_and_its_total_cannot_pass(record, spikes, crash):
    suite = {
        "limits": {"qrs_fn": {"high": 0}},
        "total_limits": {"qrs_fn": {"high": 0}},
        "cases": [{"record": [record("short", seconds=5), record("long")]}],
    }
    result = verify(suite, detector=lambda x, fs: crash() if len(x) < 2000 else spikes(x, fs))
    assert [case.verdict for case in result.cases] == ["error", "pass"]
    assert "test_detector.py" in result.cases[0].error
    assert [check.verdict for check in (*result.cases[0].checks, *result.checks)] == ["error"] * 2
    assert "only the 1 of 2 cases" in result.notes[0]


def test_an_interrupt_stops_the_run(record):
    def interrupted(signal, fs):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        verify(record(), detector=interrupted)


def test_a_detector_gets_bare_samples_of_its_own(record):
    def scribbler(signal, fs):
        assert (type(signal), signal.base, signal.shape, fs) == (np.ndarray, None, (2500,), 250)
        signal[:] = 9
        return []

    case = verify(record(), detector=scribbler).cases[0]
    assert case.error is None
    assert strip_signal(case.strips[0]).max() == pytest.approx(1)
