"""Reports on several detectors, and on very many cases."""

from xml.etree.ElementTree import fromstring

from ecgbench import Annotations
from ecgbench.report import to_html, to_junit, to_text
from ecgbench.verify import Case, Result, verify

SHORT = {"duration_s": 3, "leads": ["II"]}
SUITE = {
    "limits": {"qrs_fn": {"high": 0}},
    "cases": [{"name": "<r>", "scenario": SHORT}, {"scenario": SHORT, "score": "analysis"}],
}


def test_detectors_side_by_side_are_scored_on_the_same_cases():
    detectors = [lambda x, fs: [250], lambda rec: Annotations({"r_peak_s": [0.5, 1.5, 2.5]})]
    result = Result.from_json(verify(SUITE, detector=detectors).to_json())
    assert [(run.verdict, len(run.cases)) for run in result.runs] == [("fail", 1), ("pass", 1)]
    assert (result.exit_code, result.cases[1].metrics["qrs_tp"]) == (1, 3)
    words = " ".join(to_text(result).split())
    assert "Beats missed 2 0" in words
    assert "<r> fail, 2 / 0 0 / 0" in words
    assert "&lt;r&gt;" in to_html(result)
    assert [suite.get("failures") for suite in fromstring(to_junit(result))] == ["1", "0"]


def test_totals_over_different_cases_are_said_not_to_be_comparable():
    result = verify(SHORT, detector=["hilbert", lambda x, fs: None])
    assert "not comparable" in result.notes[0]
    assert "returned None" in to_html(result)


def test_a_large_run_lists_its_worst_cases_and_counts_them_all():
    cases = [Case(name=f"case-{n}-", verdict="pass", metrics={"qrs_tp": 1}) for n in range(1000)]
    cases[900] = Case(name="broken", verdict="error", error="It crashed.")
    cases[950] = cases[950].model_copy(update={"events": {"missed_s": [1.0]}})
    result = Result(verdict="error", cases=cases, total={"qrs_tp": 999})
    for text in (to_text(result), to_html(result)):
        assert all(each in text for each in ("It crashed.", "case-950-", "999 passed", "worst of"))
        assert "case-800-" not in text
    assert fromstring(to_junit(result)).get("tests") == "1000"
