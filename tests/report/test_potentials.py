import re
from xml.etree import ElementTree

import numpy as np
import pytest
from markupsafe import Markup

import ecgbench
from ecgbench.detectors.potentials import late_potentials
from ecgbench.detectors.potentials.result import Scalogram
from ecgbench.report import potentials_plots as plots
from ecgbench.report.potentials import potentials_html, potentials_text


def analysed(**overrides):
    recording = ecgbench.generate("late-potentials", overrides={"duration_s": 8} | overrides)
    return late_potentials(recording, recording.truth)


def drawings(page):
    return [ElementTree.fromstring(svg) for svg in re.findall(r"<svg.*?</svg>", page, re.DOTALL)]


def read_off(drawing, x):
    """The value at a place on the horizontal axis, by its printed ticks."""
    ticks = drawing.findall("g[@text-anchor='middle']/text")[:-1]
    line = np.polyfit([float(tick.get("x")) for tick in ticks], [float(t.text) for t in ticks], 1)
    return np.polyval(line, x)


@pytest.fixture(scope="module")
def result():
    return analysed()


def test_the_text_gives_both_verdicts_and_the_figures(result):
    lines = potentials_text(result).splitlines()
    assert lines[0] == "Late potentials: present"
    assert f"filtered QRS {result.averaged.measures.fqrs_ms:.0f} ms" in lines[1]
    assert "8 of 8 beats" in lines[2]
    assert "70 Hz" in lines[2]


def test_the_section_is_self_contained(result):
    page = potentials_html(result)
    assert isinstance(page, Markup)
    assert not re.search(r"<script|<img|href=|src=|url\(|\bnan\b|None", page)
    assert [each.get("aria-label") for each in drawings(page)].count("Scalogram") == 3


def test_the_marks_stand_where_the_axis_reads_the_measured_times(result):
    drawing = drawings(potentials_html(result))[0]
    xs = [float(path.get("d")[1:].split()[0]) for path in drawing.findall("path[@class='mark']")]
    measures = result.averaged.measures
    assert read_off(drawing, xs) == pytest.approx([measures.onset_ms, measures.end_ms], abs=0.2)


def test_a_scalogram_is_dark_at_the_time_and_frequency_of_its_peak():
    times_ms, hz = np.arange(0.0, 200, 2), np.geomspace(35, 250, 64)
    blob = np.exp(-(((times_ms - 150) / 10) ** 2) - ((hz[:, None] - 70) / 10) ** 2)
    chart = plots.scalogram(Scalogram(times_ms, hz, blob), qrs_ms=90, top_uv=1)
    darkest = dict(chart.paths)[f"shade shade-{len(plots.SHADES)}"]
    corners = np.array(re.findall(r"M([\d.]+) ([\d.]+)", darkest), dtype=float)
    ticks = [{text: place for place, text in axis.ticks} for axis in (chart.x, chart.y)]
    assert corners.mean(axis=0) == pytest.approx([ticks[0]["150"], ticks[1]["70"]], abs=6)


@pytest.mark.parametrize(
    ("overrides", "reason", "drawn"),
    [
        ({"fs": 500}, "the sampling rate is 500 Hz", False),
        ({"beat.conduction": "lbbb"}, "left bundle-branch block", True),
        ({"noise": [{"kind": "white", "rms_mv": 0.03}]}, "too much noise", True),
    ],
)
def test_not_assessable_gives_the_reason_and_marks_no_criterion(overrides, reason, drawn):
    refused = analysed(**overrides)
    text, page = potentials_text(refused), potentials_html(refused)
    assert text.startswith("Late potentials: not assessable")
    assert reason in text
    assert reason in page
    assert bool(drawings(page)) is drawn
    assert 'class="figure met"' not in page


def test_lead_names_are_escaped():
    odd = late_potentials(ecgbench.Recording(np.arange(2000.0), 1000, ["<b>\x1b"]))
    assert "&lt;b&gt;\\x1b" in potentials_html(odd)
    assert "\x1b" not in potentials_text(odd)
