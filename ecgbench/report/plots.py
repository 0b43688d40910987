"""Histograms and scatter plots of errors, laid out for inline SVG."""

import math
from typing import NamedTuple

import numpy as np

from ecgbench.report.summaries import tolerance_of
from ecgbench.report.wording import counted, number, printable
from ecgbench.verify.metrics import BOUNDARIES, INTERVALS
from ecgbench.verify.result import Histogram, Result

LEFT, RIGHT, TOP, BOTTOM = 38, 246, 8, 138

_REACHES_MS = (10, 20, 40, 80, 160)
_BINS_A_SIDE = 20
_SHARE_DRAWN = 0.99
_MOST_POINTS = 3000

Box = tuple[float, float, float, float]
_Point = tuple[float, float, str]


class Plot(NamedTuple):
    """Positions run from the left and down from the top. `zero` is SVG path data."""

    title: str
    caption: str
    x_label: str
    y_label: str
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    zero: str
    bars: list[Box]
    points: list[_Point]
    bands: list[Box]


class _Axis(NamedTuple):
    low: float
    high: float
    step: float
    start: float
    end: float

    def at(self, value: float) -> float:
        return round(
            self.start + (value - self.low) / (self.high - self.low) * (self.end - self.start), 1
        )

    @property
    def ticks(self) -> list[tuple[float, str]]:
        steps = range(math.ceil(self.low / self.step), math.floor(self.high / self.step) + 1)
        return [(self.at(n * self.step), f"{n * self.step:g}") for n in steps]


def histograms(result: Result) -> list[Plot]:
    """One for each boundary."""
    return [
        _histogram(result, name, result.histograms[name])
        for name in BOUNDARIES
        if name in result.histograms and any(result.histograms[name].counts)
    ]


def scatters(result: Result) -> list[Plot]:
    """One for each interval and one for ST, where more than one point was measured."""
    plots, by_name = [], _points(result)
    for name, title in INTERVALS.items():
        points = by_name[name]
        limit = tolerance_of(result, f"{name}_mean_ms")
        caption = f"{counted(len(points), 'ECG')}, outliers included."
        caption += " The band is the tolerance for their mean." if limit else ""
        if len(points) > 1:
            plots.append(_scatter(title, caption, "ms", points, limit.high if limit else None))
    points = by_name["st"]
    if len(points) > 1:
        plots.append(_scatter("ST level", "The mean of each lead of each ECG.", "µV", points, None))
    return plots


def _points(result: Result) -> dict[str, list[_Point]]:
    """The reference and the error of each ECG, by interval, and of each of its leads for ST."""
    points: dict[str, list[_Point]] = {name: [] for name in (*INTERVALS, "st")}
    for case in result.cases:
        label = printable(case.name)
        pairs = [(name, case.metrics, "reference_ms", "error_ms", label) for name in INTERVALS]
        pairs += [
            ("st", metrics, "reference_uv", "mean_uv", f"{label}, {printable(lead)}")
            for lead, metrics in case.by_lead.items()
        ]
        for name, metrics, reference, error, own in pairs:
            x, y = metrics.get(f"{name}_{reference}"), metrics.get(f"{name}_{error}")
            if x is not None and y is not None:
                points[name].append((x, y, own))
    return points


def _histogram(result: Result, name: str, histogram: Histogram) -> Plot:
    errors, counts = np.array(histogram.centres), np.array(histogram.counts)
    enough = _SHARE_DRAWN * counts.sum()
    fitting = (ms for ms in _REACHES_MS if counts[np.abs(errors) <= ms].sum() >= enough)
    reach = next(fitting, _REACHES_MS[-1])
    width, drawn = max(histogram.step, reach / _BINS_A_SIDE), np.abs(errors) <= reach
    # Errors are whole samples and often lie on a bin's edge; half goes to each side.
    heights = np.zeros(2 * round(reach / width) + 1)
    for nearest in (np.floor(errors[drawn] / width + 0.5), np.ceil(errors[drawn] / width - 0.5)):
        np.add.at(heights, nearest.astype(int) + len(heights) // 2, counts[drawn] / 2)
    x = _Axis(-reach - width / 2, reach + width / 2, reach / 2, LEFT, RIGHT)
    y = rounded_axis(0, max(heights.max(), 4), BOTTOM, TOP)
    bar = round((RIGHT - LEFT) / len(heights) - 0.6, 1)
    bars = [
        (x.at(-reach + (at - 0.5) * width), BOTTOM - size, bar, size)
        for at, height in enumerate(heights.tolist())
        if height and (size := round(max(BOTTOM - y.at(height), 1), 1))
    ]
    mean, sd = (number(result.total.get(f"{name}_{figure}_ms")) for figure in ("mean", "sd"))
    caption = f"{mean} ± {sd} ms over {counted(int(counts.sum()), 'mark')}"
    caption += f"; {beyond} beyond the axis." if (beyond := counts[~drawn].sum()) else "."
    zero = f"M{x.at(0)} {TOP}V{BOTTOM}"
    return Plot(
        BOUNDARIES[name], caption, "error, ms", "marks", x.ticks, y.ticks, zero, bars, [], []
    )


def _scatter(title: str, caption: str, unit: str, points: list[_Point], band: float | None) -> Plot:
    references = [point[0] for point in points]
    reach = max(1.0, band or 0, *(abs(point[1]) for point in points))
    x = rounded_axis(min(references) - 1, max(references) + 1, LEFT, RIGHT)
    y = rounded_axis(-reach, reach, BOTTOM, TOP)
    if len(points) > _MOST_POINTS:
        caption += f" The {_MOST_POINTS} largest errors are drawn."
        points = sorted(points, key=lambda point: -abs(point[1]))[:_MOST_POINTS]
    dots = [(x.at(a), y.at(b), f"{name}: {b:+.1f} {unit}") for a, b, name in points]
    bands: list[Box] = []
    if band:
        bands.append((LEFT, y.at(band), RIGHT - LEFT, round(y.at(-band) - y.at(band), 1)))
    labels, zero = (f"reference, {unit}", f"error, {unit}"), f"M{LEFT} {y.at(0)}H{RIGHT}"
    return Plot(title, caption, *labels, x.ticks, y.ticks, zero, [], dots, bands)


def rounded_axis(low: float, high: float, start: float, end: float) -> _Axis:
    """From tick to tick, with steps of 1, 2 or 5 times a power of ten."""
    rough = (high - low) / 4
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    return _Axis(math.floor(low / step) * step, math.ceil(high / step) * step, step, start, end)
