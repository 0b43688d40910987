import pytest

from ecgbench.core.library import built_in
from ecgbench.core.settings import read_toml
from ecgbench.verify import verify


@pytest.fixture(scope="module")
def result():
    """The default suite against a detector that puts two marks on the first sample."""
    return verify(detector=lambda x, fs: [0, 0])


def test_every_case_can_fail(result):
    assert result.settings["targets"] == ["standard"]
    assert {case.verdict for case in result.cases} == {"fail"}


def test_every_family_of_scenarios_is_covered(result):
    covered = {case.scenario["description"] for case in result.cases}
    files = built_in("scenario").values()
    families = {file.parent.name for file in files if read_toml(file)["description"] in covered}
    assert families == {file.parent.name for file in files}


def test_a_signal_without_noise_allows_no_error(result):
    for case in result.cases:
        if "noise" not in case.scenario and case.metrics["qrs_fn"]:
            highs = {check.name: check.high for check in case.checks}
            assert (highs["qrs_fn"], highs["qrs_fp"]) == (0, 0)
            if "timing_max_ms" in highs:
                assert highs["timing_max_ms"] == 2
            else:
                assert abs(case.scenario["st"]["level_mv"]) > 1
