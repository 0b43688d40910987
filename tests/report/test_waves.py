"""The reports of a run that scored an analysis."""

import re
from xml.etree.ElementTree import fromstring

import numpy as np
import pytest
from markupsafe import escape

from ecgbench import Annotations, generate
from ecgbench.report import close_up, plots, to_html, to_junit, to_text
from ecgbench.verify import Result, verify

NAME = "<i>a & b</i>\x1b"
SHOWN = str(escape(r"<i>a & b</i>\x1b"))


@pytest.fixture(scope="module")
def analysed():
    """QRS ends are 40 ms late in one beat of the first case, whose LBBB is called an RBBB."""
    scenarios = [
        {"description": NAME, "duration_s": 4, "beat": {"conduction": "lbbb"}},
        {"description": "plain", "duration_s": 3},
    ]

    def analyser(recording):
        is_first = recording.duration_s == 4
        truth = generate(scenarios[not is_first]).truth
        beats = truth.beats.drop(columns="qrs_ms")
        beats.loc[1, "qrs_off_s"] += 0.04 * is_first
        return Annotations(
            beats,
            by_lead={lead: truth.lead(lead) for lead in truth.leads},
            findings=["rbbb"] * is_first,
            evidence={"rbbb": f"grounds {NAME}"},
            notes=[NAME],
        )

    return verify({"cases": [{"scenario": scenarios}]}, detector=analyser)


def row(text, name):
    return next(line for line in text.splitlines() if line.startswith(name)).split()


@pytest.mark.parametrize("width", [80, 120])
def test_the_console_sets_figures_beside_tolerances_without_a_verdict(analysed, width):
    text = to_text(analysed, width=width)
    assert max(map(len, text.splitlines())) <= width
    mean, sd = f"{40 / 7:.2f}", f"{np.std([40, 0, 0, 0, 0, 0, 0], ddof=1):.2f}"
    assert row(text, "QRS end")[-4:] == [mean, sd, "11.6", "beyond"]
    assert row(text, "QRS onset")[-2:] == ["6.5", "within"]
    assert row(text, "rbbb")[1:5] == ["0", "0", "1", "1"]
    assert row(text, "Missed lbbb:")
    assert row(text, "MEASURED")


def test_a_figure_just_beyond_its_tolerance_is_not_rounded_onto_it(analysed):
    sd_ms = 6.5004
    tolerances = [
        check.model_copy(update={"value": sd_ms}) if check.name == "qrs_on_sd_ms" else check
        for check in analysed.tolerances
    ]
    changes = {"total": analysed.total | {"qrs_on_sd_ms": sd_ms}, "tolerances": tolerances}
    text = to_text(analysed.model_copy(update=changes))
    assert row(text, "QRS onset")[-3:] == ["6.5004", "6.5", "beyond"]


def test_the_worst_beat_has_both_marks_40_ms_apart(analysed):
    ((drawing,),) = close_up.drawings(analysed).values()
    (truth,), (mark,) = (
        [each for each in side if each.at_fault] for side in (drawing.reference, drawing.test)
    )
    assert (mark.x - truth.x) / close_up.WIDTH == pytest.approx(0.04 / 1.2, abs=0.001)
    assert (truth.sign, drawing.fault[:20]) == ("]", "QRS end 40.0 ms late")


def test_a_histograms_bars_stand_at_the_errors(analysed):
    (plot,) = [plot for plot in plots.histograms(analysed) if plot.title == "QRS end"]
    ticks = {text: x for x, text in plot.x_ticks}
    (x0, _, width, six), (x1, _, _, one) = plot.bars
    assert [x0 + width / 2, x1 + width / 2] == pytest.approx([ticks["0"], ticks["40"]], abs=0.5)
    assert six / one == pytest.approx(6, rel=0.01)


def test_the_page_gives_the_grounds_of_wrong_findings_and_keeps_text_as_text(analysed):
    page = to_html(analysed)
    assert re.search(rf"rbbb.*absent.*reported.*grounds {re.escape(SHOWN)}", page)
    assert "<i>" not in page
    assert "\x1b" not in page
    assert "not a diagnostic device" in page
    assert set(re.findall(r'href="#([^"]+)', page)) <= set(re.findall(r' id="([^"]+)', page))


def test_a_stored_analysis_gives_the_same_reports(analysed):
    stored = Result.from_json(analysed.to_json())
    for render in (to_text, to_html, to_junit):
        assert render(stored) == render(analysed)


def test_cases_left_out_are_in_every_report(result):
    partial = result.model_copy(update={"left_out": ["waves"]})
    assert "1 more case left out" in " ".join(to_text(partial).split())
    assert "only beats were scored: waves." in to_html(partial)
    test = fromstring(to_junit(partial).encode()).find(".//testcase[@name='waves']")
    assert test.find("skipped") is not None
