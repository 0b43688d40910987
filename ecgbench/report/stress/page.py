"""A stress run as one HTML page that needs no network, no other file and no script."""

import numpy as np

from ecgbench.report import paper
from ecgbench.report.html import environment
from ecgbench.report.stress import tables
from ecgbench.report.stress.plots import plots_of
from ecgbench.verify.result import Case, Result

_EVENTS = ("missed_s", "false_s", "mistimed_s")


def stress_html(result: Result) -> str:
    """The working range, the breaking scenario, each curve, and the first failures on paper."""
    swept = {group: tables.sweeps(result, group) for group in tables.TITLES}
    page = environment().get_template("stress.html")
    return page.render(
        result=result,
        tables=tables,
        curves={group: [p for each in own for p in plots_of(each)] for group, own in swept.items()},
        failures=[each for own in swept.values() for each in own if each.case.strips],
        drawings=_drawings,
    )


def _drawings(case: Case) -> list[paper.Drawing]:
    events = {kind: np.sort(np.array(case.events.get(kind, []), dtype=float)) for kind in _EVENTS}
    return [paper.draw(strip, events) for strip in case.strips]
