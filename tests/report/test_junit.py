from xml.etree.ElementTree import fromstring

from ecgbench.report import to_junit
from ecgbench.verify import Result


def outcomes(result):
    root = fromstring(to_junit(result).encode())
    tags = ("failure", "error", "skipped")
    return root, {
        test.get("name"): [child.tag for child in test if child.tag in tags]
        for test in root.iter("testcase")
    }


def test_each_case_is_a_test_and_the_counts_agree(result):
    root, tests = outcomes(result)
    assert tests == {"good": [], "close": ["failure"], "broken": ["error"], "free": ["skipped"]}
    for element in (root, root.find("testsuite")):
        counts = [element.get(key) for key in ("tests", "failures", "errors", "skipped")]
        assert counts == ["4", "1", "1", "1"]
    assert "99.4996 % (limit: at least 99.5 %)" in root.find(".//failure").get("message")


def test_a_failed_limit_on_the_total_is_a_failed_test(result):
    failed = Result(verdict="fail", cases=result.cases[:1], checks=result.cases[1].checks)
    assert outcomes(failed)[1] == {"good": [], "total": ["failure"]}


def test_a_run_of_no_cases_is_not_green():
    assert outcomes(Result(verdict="error", cases=[]))[1] == {"total": ["error"]}


def test_users_text_stays_text(awkward_result, awkward):
    root, tests = outcomes(awkward_result)
    assert list(tests) == [awkward[1]]
    assert root.find(".//error").get("message") == awkward[1]
