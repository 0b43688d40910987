"""The XML that GE's MUSE exports. It stores I, II and the chest leads."""

import zlib
from xml.etree.ElementTree import Element

import numpy as np

from ecgbench.formats.faults import warn
from ecgbench.formats.protocol import Contents, Request
from ecgbench.formats.traces import Trace, assemble
from ecgbench.formats.units import COUNTS
from ecgbench.formats.xml.document import from_base64, number

_UNAPPLIED = ("FirstSampleBaseline", "LeadOffsetFirstSample")


def read_muse(root: Element, request: Request) -> Contents:
    """Read the rhythm strip, and never the median beat."""
    strips = [
        each
        for each in root.iterfind("Waveform")
        if each.findtext("WaveformType", "").strip().casefold() == "rhythm"
    ]
    if not strips:
        raise ValueError("it has no rhythm waveform. Export it with the rhythm strip")
    traces = []
    for strip in strips:
        base = number(strip.findtext("SampleBase"), "SampleBase")
        fs = base * 10 ** number(strip.findtext("SampleExponent"), "SampleExponent", default=0)
        start_ms = number(strip.findtext("WaveformStartTime"), "WaveformStartTime", default=0)
        traces += [_trace(lead, fs, start_ms) for lead in strip.iterfind("LeadData")]
    for tag in _UNAPPLIED:
        if any(number(each.text, tag, default=0) for strip in strips for each in strip.iter(tag)):
            warn(f"{request.path}: a lead's {tag} is not 0. It is not applied to the samples.")
    return assemble(traces, request)


def _trace(lead: Element, fs: float, start_ms: float) -> Trace:
    def value(tag: str, default: float) -> float:
        return number(lead.findtext(tag), tag, default)

    raw, size = from_base64(lead.findtext("WaveFormData")), value("LeadSampleSize", 2)
    if size not in (2, 4) or len(raw) != size * value("LeadSampleCountTotal", len(raw) // size):
        raise ValueError("a lead does not have the samples that it announces")
    if value("LeadDataCRC32", 0) % 2**32 not in (0, zlib.crc32(raw)):
        raise ValueError(
            "a lead does not match its LeadDataCRC32. Set that to 0 to read it as it is"
        )
    counts, scale = np.frombuffer(raw, f"<i{size:.0f}"), value("LeadAmplitudeUnitsPerBit", 0)
    unit = lead.findtext("LeadAmplitudeUnits", "").strip() if scale else COUNTS
    start_s = (start_ms + value("LeadTimeOffset", 0)) / 1000
    return Trace(lead.findtext("LeadID", ""), unit, fs, counts * (scale or 1.0), start_s)
