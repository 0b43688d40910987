"""The tables that set several detectors side by side."""

from collections import Counter
from collections.abc import Iterator
from heapq import nsmallest

from ecgbench.report.tables import Cell, Column, Row, Table, cell, total_checks
from ecgbench.report.wording import is_met, printable, statement
from ecgbench.verify.metrics import BOUNDARIES, EPISODES, INTERVALS, METRICS, RUNS
from ecgbench.verify.result import Case, Result

_RATES = {"se_pct": "Se", "ppv_pct": "+P"}
_DETECTED = {"veb": "V beats", "sveb": "SV beats", "paced": "Paced beats"} | RUNS
_DETECTED |= {f"{name}_episode": f"{name.upper()} episodes" for name in EPISODES}
_FIGURES = {
    **{"qrs_tp": "Beats found", "qrs_fn": "Beats missed", "qrs_fp": "False beats"},
    **{"qrs_se_pct": "Se", "qrs_ppv_pct": "+P", "qrs_f1_pct": "F1"},
    **{"timing_bias_ms": "Timing bias", "timing_jitter_ms": "Jitter"},
    **{"timing_max_ms": "Largest timing error"},
    **{
        f"{name}_{end}": f"{title} {word}"
        for titles, ends in (
            (BOUNDARIES, {"f1_pct": "F1", "mean_ms": "mean", "sd_ms": "SD"}),
            (INTERVALS, {"mean_ms": "mean", "sd_ms": "SD", "unmeasured": "without a value"}),
            ({"st": "ST"}, {"mean_uv": "mean", "sd_uv": "SD", "fn": "without a value"}),
            (_DETECTED, _RATES),
            ({"findings": "Findings"}, {"tp": "found", "fn": "missed", "fp": "false"}),
        )
        for name, title in titles.items()
        for end, word in ends.items()
    },
}
_OUTCOMES = {"pass": "Cases passed", "fail": "Cases failed", "error": "Cases in error"}
_OUTCOMES["measured"] = "Cases without limits"
_WIDEST_HEADING = 14
_MOST_FAULTS = 10


def key(result: Result) -> dict[str, str]:
    """Each detector's name by its heading, which is a letter if any name is long."""
    names = [printable(case.name) for case in result.cases]
    if max(map(len, names)) <= _WIDEST_HEADING:
        return {name: name for name in names}
    return {chr(ord("A") + at) if at < 26 else str(at + 1): name for at, name in enumerate(names)}


def totals_table(result: Result) -> Table:
    """A column for each detector."""
    rows = [
        Row(
            f"{title}, {METRICS[name].unit}".removesuffix(", "),
            [cell(run.total, name, total_checks(run)) for run in result.runs],
        )
        for name, title in _FIGURES.items()
        if any(run.total.get(name) is not None for run in result.runs)
    ]
    counts = [Counter[str](case.verdict for case in run.cases) for run in result.runs]
    totals = [
        Row(title, [Cell(str(own[verdict]), False) for own in counts])
        for verdict, title in _OUTCOMES.items()
        if any(own[verdict] for own in counts)
    ]
    totals.append(Row("Verdict", [Cell(run.verdict, run.exit_code != 0) for run in result.runs]))
    legend = "A dash is a figure that the detector does not give, or that is undefined."
    return Table("Side by side", _columns(result), rows, totals, "Total", "", legend)


def cases_table(result: Result, most: int) -> Table:
    """The cases in which any detector has a wrong beat or misses a limit, the worst first."""
    by_name: dict[str, list[Cell]] = {}
    faults: Counter[str] = Counter()
    for at, run in enumerate(result.runs):
        for case in run.cases:
            cells = by_name.setdefault(case.name, [Cell("left out", False)] * len(result.runs))
            cells[at] = _outcome(case)
            faults[case.name] += cells[at].unmet + sum(map(len, case.events.values()))
    names = nsmallest(most, +faults, key=lambda name: -faults[name])
    legend = "Missed / false beats, and whether the case misses a limit."
    if len(+faults) > most:
        legend += f" These are the {most} worst of {len(+faults)} such cases."
    rows = [Row(printable(name), by_name[name]) for name in names]
    return Table("Cases with a fault", _columns(result), rows, [], "Case", "", legend)


def faults(result: Result) -> Iterator[str]:
    """Each detector's first errors, and the limits that its totals miss."""
    for heading, run in zip(key(result), result.runs, strict=True):
        errors = [f"{case.name}: {case.error}" for case in run.cases if case.error]
        yield from (printable(f"ERROR {heading}, {error}") for error in errors[:_MOST_FAULTS])
        if len(errors) > _MOST_FAULTS:
            yield f"ERROR {heading}, in {len(errors) - _MOST_FAULTS} more cases."
        for check in (check for check in run.checks if not is_met(check)):
            scope = printable(check.scope)
            yield f"{check.verdict.upper()} {heading}, total of {scope}: {statement(check)}"


def _columns(result: Result) -> list[Column]:
    return [Column(heading, "", "", name) for heading, name in key(result).items()]


def _outcome(case: Case) -> Cell:
    if case.error:
        return Cell("error", True)
    counts = " / ".join(cell(case.metrics, name, []).text for name in ("qrs_fn", "qrs_fp"))
    return Cell(f"fail, {counts}" if case.verdict == "fail" else counts, case.verdict == "fail")
