"""A Result as JUnit XML, which CI servers read."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ecgbench.report.wording import DISCLAIMER, is_met, printable, statement, summary
from ecgbench.verify.metrics import Metrics
from ecgbench.verify.result import Check, Result, gravest

# A case without limits was not judged, so it gets no green tick.
_TAGS = {"fail": "failure", "inconclusive": "failure", "error": "error", "measured": "skipped"}
_LEFT_OUT = "Left out: the case needs an analyser, and only beats were scored."
_COUNTS = {"failures": "failure", "errors": "error", "skipped": "skipped"}


def to_junit(result: Result) -> str:
    """One test for each case, and one for the total if it has limits or an analysis's figures."""
    name = printable(f"ecgbench.{result.command}")
    tests = [
        _test(case.name, case.verdict, case.checks, case.metrics, case.error)
        for case in result.cases
    ]
    tests += [_test(name, "measured", [], {}, _LEFT_OUT) for name in result.left_out]
    if not result.cases:
        tests.append(_test("total", "error", [], {}, summary(result)))
    elif result.checks or result.tolerances or "findings_tp" in result.total:
        verdict = gravest(check.verdict for check in result.checks)
        tests.append(_test("total", verdict, result.checks, result.total, None))
    counts = {"tests": str(len(tests))} | {
        key: str(sum(test.find(tag) is not None for test in tests)) for key, tag in _COUNTS.items()
    }
    root = Element("testsuites", {"name": "ecgbench", **counts})
    suite = SubElement(root, "testsuite", {"name": name, **counts})
    if result.created:
        suite.set("timestamp", printable(result.created))
    properties = SubElement(suite, "properties")
    for key, value in (result.settings | result.versions).items():
        if isinstance(value, str | int | float):
            SubElement(properties, "property", name=printable(key), value=printable(value))
    for test in tests:
        test.set("classname", name)
        suite.append(test)
    SubElement(suite, "system-err").text = "\n".join(map(printable, [*result.notes, DISCLAIMER]))
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _test(
    name: str, verdict: str, checks: Sequence[Check], metrics: Metrics, error: str | None
) -> Element:
    test = Element("testcase", name=printable(name))
    if verdict in _TAGS:
        unmet = [
            (f"{printable(check.scope)}: " if check.scope else "") + statement(check)
            for check in checks
            if not is_met(check)
        ]
        reasons = [printable(error)] if error else unmet or ["Measured; no limits were set."]
        outcome = SubElement(test, _TAGS[verdict], message="; ".join(reasons))
        outcome.text = "\n".join(reasons)
    if metrics:
        SubElement(test, "system-out").text = "\n".join(
            printable(f"{key} = {'undefined' if value is None else value}")
            for key, value in metrics.items()
        )
    return test
