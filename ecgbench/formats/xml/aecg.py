"""HL7's annotated ECG."""

from datetime import datetime
from xml.etree.ElementTree import Element

from ecgbench.formats.faults import warn
from ecgbench.formats.protocol import Contents, Request
from ecgbench.formats.traces import Trace, assemble
from ecgbench.formats.units import COUNTS, last_digit, per_second, rate_of_period, unit_in_mv
from ecgbench.formats.xml.document import listed_numbers, number

_LEAD_PREFIX = "MDC_ECG_LEAD_"


def read_aecg(root: Element, request: Request) -> Contents:
    """Read the first rhythm series, and never a representative beat."""
    series = [
        each
        for each in root.iterfind("component/series")
        if _attribute(each, "code", "code").upper() != "REPRESENTATIVE_BEAT"
    ]
    if not series:
        raise ValueError("it has no rhythm series")
    if len(series) > 1:
        warn(f"{request.path} has {len(series)} rhythm series. Only the first is read.")
    sets = series[0].iterfind("component/sequenceSet")
    return assemble([trace for each in sets for trace in _traces(each)], request)


def _traces(sequence_set: Element) -> list[Trace]:
    sequences = [
        (_attribute(each, "code", "code"), each)
        for each in sequence_set.iterfind("component/sequence")
    ]
    clock = next((each for code, each in sequences if code.upper().startswith("TIME_")), None)
    if clock is None:
        raise ValueError("its samples have no times")
    step = _attribute(clock, "value/increment", "value")
    count = _per_second(clock, "value/increment")
    fs = rate_of_period(number(step, "time increment") / count, last_digit(step) / count)
    traces = [
        _trace(code.removeprefix(_LEAD_PREFIX), each, fs, _start_s(clock))
        for code, each in sequences
        if each is not clock
    ]
    if len({len(trace.values) for trace in traces} - {0}) > 1:
        raise ValueError("leads that share their times differ in length")
    return traces


def _trace(name: str, sequence: Element, fs: float, start_s: float) -> Trace:
    digits = listed_numbers(sequence.findtext("value/digits"))
    scale = number(_attribute(sequence, "value/scale", "value"), "scale", default=0)
    if not scale:
        return Trace(name, COUNTS, fs, digits, start_s)
    unit = _attribute(sequence, "value/scale", "unit")
    origin = number(_attribute(sequence, "value/origin", "value"), "origin", default=0)
    origin_mv = unit_in_mv(_attribute(sequence, "value/origin", "unit"))
    if origin_mv and (unit_mv := unit_in_mv(unit)):
        origin *= origin_mv / unit_mv
    return Trace(name, unit, fs, origin + scale * digits, start_s)


def _start_s(clock: Element) -> float:
    """From a relative time, or from a timestamp such as 20021122091000.000+0100."""
    head = _attribute(clock, "value/head", "value")
    if _attribute(clock, "code", "code").upper() != "TIME_ABSOLUTE":
        return number(head, "first time", default=0) / _per_second(clock, "value/head")
    whole, _, part = head.split("+")[0].split("-")[0].partition(".")
    try:
        since = datetime.strptime(whole, "%Y%m%d%H%M%S") - datetime(2020, 1, 1)
        return since.total_seconds() + float(f"0.{part}")
    except ValueError:
        return 0.0  # blanked, to hide who the patient is


def _per_second(clock: Element, place: str) -> float:
    count = per_second(_attribute(clock, place, "unit") or "s")
    if count is None:
        raise ValueError("its unit of time is not known")
    return count


def _attribute(element: Element, place: str, name: str) -> str:
    found = element.find(place)
    return "" if found is None else found.get(name, "").strip()
