"""Vector magnitudes, scalograms and trends of late potentials, laid out for inline SVG."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.detectors.potentials import simson
from ecgbench.detectors.potentials.result import Basis, BeatByBeat, Measures, Scalogram

LEFT, TOP, BOTTOM = 42, 20, 196
WIDE, NARROW = 520, 340
SHADES = (
    *("#e8eff7", "#cfdeee", "#b1cae3", "#8fb3d6", "#6c9ac8"),
    *("#4d80b8", "#3366a5", "#1d4f91", "#10335f"),
)
"""For each tenth of the greatest amplitude but the lowest."""

_RIGHT_MARGIN = 12
_SHOWN_BEFORE_MS, _SHOWN_AFTER_MS = 40.0, 110.0
_FREQUENCY_TICKS_HZ = (40, 50, 70, 100, 150, 200)
_TIME_LABEL = "ms from QRS onset"


class Label(NamedTuple):
    x: float
    y: float
    text: str
    anchor: str = "middle"


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    start: float
    end: float
    logarithmic: bool = False

    def places(self, values: Floats | Sequence[float]) -> Floats:
        scale = np.log if self.logarithmic else np.asarray
        ends = scale([self.low, self.high])
        return np.asarray(np.interp(scale(values), ends, (self.start, self.end)).round(1))

    def at(self, value: float) -> float:
        return float(self.places([value])[0])

    @property
    def ticks(self) -> list[tuple[float, str]]:
        if self.logarithmic:
            return [(self.at(hz), str(hz)) for hz in _FREQUENCY_TICKS_HZ]
        step = _step(self.high - self.low)
        counts = range(math.ceil(self.low / step), math.floor(self.high / step + 1e-9) + 1)
        return [(self.at(count * step), f"{count * step:g}") for count in counts]


@dataclass
class Chart:
    """`paths` are pairs of a class and SVG path data, from back to front."""

    x: Axis
    y: Axis
    x_label: str
    y_label: str
    paths: list[tuple[str, str]] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)

    @property
    def width(self) -> float:
        return self.x.end + _RIGHT_MARGIN

    def line(self, style: str, xs: Floats | Sequence[float], ys: Floats | Sequence[float]) -> None:
        self.paths.append((style, "M" + " ".join(self._points(xs, ys))))

    def dots(self, style: str, xs: Sequence[float], ys: Sequence[float]) -> None:
        self.paths.append((style, "".join(f"M{point}h.1" for point in self._points(xs, ys))))

    def upright(self, style: str, x: float, text: str = "", anchor: str = "middle") -> None:
        self.line(style, [x, x], [self.y.low, self.y.high])
        self.labels += [Label(self.x.at(x), TOP - 6, text, anchor)] * bool(text)

    def level(self, y: float, text: str) -> None:
        self.line("limit", [self.x.low, self.x.high], [y, y])
        self.labels.append(Label(self.x.end - 2, self.y.at(y) - 4, text, "end"))

    def _points(self, xs: Floats | Sequence[float], ys: Floats | Sequence[float]) -> list[str]:
        pairs = zip(self.x.places(xs), self.y.places(ys), strict=True)
        return [f"{x:g} {y:g}" for x, y in pairs if math.isfinite(x + y)]


def magnitude(
    basis: Basis, trace_uv: Floats, measures: Measures | None, top_uv: float, behind: list[Floats]
) -> Chart:
    """One vector magnitude with its marks, over fainter ones."""
    last_ms = max(basis.qrs_ms + _SHOWN_AFTER_MS, (measures.end_ms if measures else 0) + 30)
    shown = (basis.times_ms >= -_SHOWN_BEFORE_MS) & (basis.times_ms <= last_ms)
    times_ms = basis.times_ms[shown]
    y = _upwards(0, max(top_uv, 1.2 * simson.LOW_AMPLITUDE_UV))
    chart = Chart(_across(times_ms[0], times_ms[-1], WIDE), y, _TIME_LABEL, "µV")
    for other_uv in behind:
        chart.line("other", times_ms, other_uv[shown])
    if measures:
        first_ms, end_ms = measures.end_ms - simson.TERMINAL_MS, measures.end_ms
        last = (basis.times_ms >= first_ms) & (basis.times_ms <= end_ms)
        chart.line("terminal", [first_ms, *basis.times_ms[last], end_ms], [0, *trace_uv[last], 0])
        chart.upright("mark", measures.onset_ms, "onset")
        chart.upright("mark", end_ms, "end")
        chart.line("low", [end_ms - measures.las40_ms, end_ms], [simson.LOW_AMPLITUDE_UV] * 2)
    chart.upright("ordinary", basis.qrs_ms)
    chart.level(simson.LOW_AMPLITUDE_UV, f"{simson.LOW_AMPLITUDE_UV:g} µV")
    chart.line("curve", times_ms, trace_uv[shown])
    return chart


def scalogram(picture: Scalogram, qrs_ms: float, top_uv: float) -> Chart:
    """Rows of runs, each in the shade of its tenth of `top_uv`."""
    times_ms, hz = picture.times_ms, picture.frequencies_hz
    y = Axis(hz[0], hz[-1], BOTTOM, TOP, logarithmic=True)
    chart = Chart(_across(times_ms[0], times_ms[-1], NARROW), y, _TIME_LABEL, "Hz")
    xs = np.arange(chart.x.start, chart.x.end + 1)
    edges = y.places(np.concatenate([hz[:1], np.sqrt(hz[1:] * hz[:-1]), hz[-1:]]))
    rows = np.array([np.interp(xs, chart.x.places(times_ms), row) for row in picture.amplitude_uv])
    for number in range(1, len(SHADES) + 1):
        above = rows >= top_uv * number / (len(SHADES) + 1)
        at, flips = np.nonzero(np.diff(above, prepend=False, append=False))
        runs = zip(at[::2], flips[::2], flips[1::2], strict=True)
        data = "".join(
            f"M{xs[first]:g} {edges[row]:g}h{stop - first}V{edges[row + 1]:g}h{first - stop}z"
            for row, first, stop in runs
        )
        chart.paths.append((f"shade shade-{number}", data))
    chart.upright("ordinary", qrs_ms)
    return chart


def trend(way: BeatByBeat) -> Chart | None:
    """Each beat's filtered QRS against time."""
    points = [(b.r_peak_s, b.measures.fqrs_ms, b.present) for b in way.beats if b.measures]
    if len(points) < 2:
        return None
    lengths_ms = [simson.FQRS_LIMIT_MS, *(point[1] for point in points)]
    x = _across(max(points[0][0] - 1, 0), points[-1][0] + 1, WIDE)
    chart = Chart(x, _upwards(min(lengths_ms) - 10, max(lengths_ms) + 10), "s", "ms")
    chart.level(simson.FQRS_LIMIT_MS, f"{simson.FQRS_LIMIT_MS:g} ms")
    for style, present in (("unjudged", None), ("negative", False), ("positive", True)):
        chosen = [point for point in points if point[2] is present]
        chart.dots(f"dot {style}", [each[0] for each in chosen], [each[1] for each in chosen])
    return chart


def coherence(way: BeatByBeat) -> Chart | None:
    """The correlation at each frequency, between beats and between leads."""
    if not way.coherence:
        return None
    hz = way.coherence_hz
    x = Axis(hz[0], hz[-1], LEFT, WIDE - _RIGHT_MARGIN, logarithmic=True)
    chart = Chart(x, _upwards(0, 1), "Hz", "r")
    for name, values in way.coherence.items():
        if np.isfinite(values).any():
            chart.line(f"pair {name}", hz, values)
    return chart


def _across(low: float, high: float, width: float) -> Axis:
    return Axis(low, high, LEFT, width - _RIGHT_MARGIN)


def _upwards(low: float, high: float) -> Axis:
    step = _step(high - low)
    return Axis(math.floor(low / step) * step, math.ceil(high / step) * step, BOTTOM, TOP)


def _step(span: float) -> float:
    power = 10.0 ** math.floor(math.log10(span / 6))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= span / 6)
