import numpy as np
import pytest

from ecgbench.verify import Case, Check, Result
from ecgbench.verify.strips import cut_strip

AWKWARD = '<b>"x" & [red]</b> ]]> \x1b[2J\x00\u202e Ж'


@pytest.fixture
def awkward():
    """Text with markup and control characters, and how a report must show it."""
    return AWKWARD, r'<b>"x" & [red]</b> ]]> \x1b[2J\x00\u202e Ж'


@pytest.fixture
def result():
    """One case of each verdict. The failing one has a miss at 2 s and a false beat at 3.5 s."""

    def check(value, verdict):
        return Check(name="qrs_se_pct", value=value, unit="%", low=99.5, high=None, verdict=verdict)

    signal = np.zeros(2500)
    signal[500:2500:500] = 1
    strip = cut_strip(
        signal,
        500,
        0,
        lead="II",
        reference_s=np.array([1.0, 2, 3, 4]),
        reference_labels="NVNN",
        test_s=np.array([1.0, 3, 3.5, 4]),
    )
    cases = [
        Case(
            name="good",
            verdict="pass",
            metrics={"qrs_se_pct": 100.0},
            checks=[check(100.0, "pass")],
        ),
        Case(
            name="close",
            verdict="fail",
            metrics={"qrs_se_pct": 99.4996, "qrs_ppv_pct": None},
            checks=[check(99.4996, "fail")],
            events={"missed_s": [2.0], "false_s": [3.5]},
            strips=[strip],
        ),
        Case(name="broken", verdict="error", error="It crashed", checks=[check(None, "error")]),
        Case(name="free", verdict="measured", metrics={"qrs_tp": 123456}),
    ]
    return Result(verdict="error", cases=cases, total={"qrs_tp": 123456, "qrs_se_avg_pct": 99.75})


@pytest.fixture
def awkward_result(result):
    """The same, with awkward text wherever a user's text can stand."""
    cases = []
    for case in result.cases:
        changes = {
            "name": AWKWARD,
            "error": case.error and AWKWARD,
            "settings": {"lead": AWKWARD},
            "scenario": {"description": AWKWARD},
            "checks": [check.model_copy(update={"source": AWKWARD}) for check in case.checks],
            "strips": [strip.model_copy(update={"lead": AWKWARD}) for strip in case.strips],
        }
        cases.append(case.model_copy(update=changes))
    settings = {"detector": AWKWARD, "targets": [AWKWARD]}
    return result.model_copy(update={"cases": cases, "notes": [AWKWARD], "settings": settings})
