"""Which metrics stand together in a table, and the cells that a Result fills them with."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ecgbench.report.wording import is_met, number, printable
from ecgbench.verify.metrics import METRICS, Metrics
from ecgbench.verify.result import Check, Result


def _detection(prefix: str) -> dict[str, str]:
    headings = {"tp": "TP", "fn": "FN", "fp": "FP", "se_pct": "Se", "ppv_pct": "+P"}
    return {f"{prefix}_{name}": heading for name, heading in headings.items()}


# Each table's title, and the heading of each of its metrics.
_TABLES = {
    "Beat detection": _detection("qrs")
    | {"qrs_f1_pct": "F1"}
    | {"timing_bias_ms": "Bias", "timing_jitter_ms": "Jitter", "timing_max_ms": "Max"},
    "Ventricular ectopic beats": _detection("veb") | {"veb_fpr_pct": "FPR"},
    "Supraventricular ectopic beats": _detection("sveb"),
    "Beats missed in shutdowns": {"shutdown_s": "Time", "shutdown_missed": "Beats"}
    | {"shutdown_missed_pct": "All"}
    | {f"shutdown_missed_{name.lower()}_pct": name for name in "NSVF"},
}
_CAPTIONS = {
    "TP": "Beats found",
    "FN": "Missed",
    "FP": "False",
    "Se": "Sensitivity",
    "+P": "Pos. predictivity",
    "Bias": "Timing bias",
    "Max": "Largest error",
}


class Column(NamedTuple):
    heading: str
    caption: str
    """The heading in full, for a figure that stands alone."""
    unit: str
    meaning: str


class Cell(NamedTuple):
    text: str
    unmet: bool


class Row(NamedTuple):
    name: str
    cells: list[Cell]
    verdict: str = ""


class Table(NamedTuple):
    title: str
    columns: list[Column]
    cases: list[Row]
    """One for each case of the Result, in its order."""
    totals: list[Row]


def tables(result: Result) -> list[Table]:
    """The tables in which this Result has something to show. The first has the verdicts."""
    return [
        _table(result, title, headings, with_verdicts=index == 0)
        for index, (title, headings) in enumerate(_TABLES.items())
        if index == 0 or any(_has_news(case.metrics, headings) for case in result.cases)
    ]


def _has_news(metrics: Metrics, names: Iterable[str]) -> bool:
    """Zeros alone do not earn a table, unless they count what was found."""
    return any(metrics[name] or name.endswith("_tp") for name in names if name in metrics)


def _table(result: Result, title: str, headings: dict[str, str], *, with_verdicts: bool) -> Table:
    columns = [
        Column(heading, _CAPTIONS.get(heading, heading), METRICS[name].unit, METRICS[name].meaning)
        for name, heading in headings.items()
    ]
    cases = [
        Row(
            printable(case.name),
            [_cell(case.metrics, name, case.checks) for name in headings],
            case.verdict if with_verdicts else "",
        )
        for case in result.cases
    ]
    totals = []
    if len(result.cases) > 1 and result.total:
        gross = [_cell(result.total, name, result.checks) for name in headings]
        means = [name.replace("_pct", "") + "_avg_pct" for name in headings]
        average = [
            _cell(result.total, name, result.checks) if name in result.total else Cell("", False)
            for name in means
        ]
        totals = [Row("Gross", gross), Row("Average", average)]
    return Table(title, columns, cases, [row for row in totals if any(c.text for c in row.cells)])


def _cell(metrics: Metrics, name: str, checks: Sequence[Check]) -> Cell:
    own = [check for check in checks if check.name == name]
    return Cell(number(metrics.get(name), METRICS[name].unit, own), not all(map(is_met, own)))
