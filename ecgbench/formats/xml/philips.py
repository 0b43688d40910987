"""Philips' Sierra XML, versions 1.03 and 1.04."""

import struct
from dataclasses import replace
from itertools import islice
from xml.etree.ElementTree import Element

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.core.leads import LIMB_LEADS, STANDARD_LEADS
from ecgbench.formats.limits import check_channels
from ecgbench.formats.protocol import Contents, Request
from ecgbench.formats.traces import Trace, assemble
from ecgbench.formats.units import COUNTS
from ecgbench.formats.xml.document import from_base64, listed_numbers, number

MAX_COMPRESSED_SAMPLES = 5_000_000
"""Over all leads. The format is for resting ECGs."""

_XLI_HEADER = struct.Struct("<i2xh")
_XLI_CODE_BITS = 10


def read_philips(root: Element, request: Request) -> Contents:
    """Read the rhythm leads, without the calibration pulse that the cardiograph appends."""
    waves = root.find("waveforms/parsedwaveforms")
    if waves is None:
        raise ValueError("it has no parsedwaveforms")

    def stated(attribute: str, *tags: str) -> str:
        texts = (root.findtext(f"dataacquisition/signalcharacteristics/{tag}") for tag in tags)
        return waves.get(attribute) or next(filter(None, texts), "").strip()

    fs = number(stated("samplespersecond", "samplingrate"), "sampling rate")
    n_samples = round(number(waves.get("durationperchannel"), "duration") * fs / 1000)
    leads = waves.get("leadlabels", "").split()
    count = int(number(stated("numberofleads", "numberchannelsvalid"), "lead count", len(leads)))
    check_channels(request.path, count)
    if not leads and stated("", "acquisitiontype", "leadset") in ("STD-12", "10-WIRE"):
        leads = list(STANDARD_LEADS)
    leads = [*leads, *[""] * count][:count]
    is_signed = stated("signalsigned", "signalsigned").casefold() != "false"
    counts = _counts(waves, leads, n_samples, is_signed=is_signed)
    counts -= number(stated("signaloffset", "signaloffset"), "signaloffset", default=0)
    step_uv = number(stated("resolution", "resolution", "signalresolution"), "resolution", 0)
    kept = _before_calibration(counts)
    unit, values = ("uV", counts * step_uv) if step_uv else (COUNTS, counts)
    traces = [Trace(lead, unit, fs, row[:kept]) for lead, row in zip(leads, values, strict=True)]
    note = f"the calibration pulse in the last {(n_samples - kept) / fs:g} s is left out"
    return replace(assemble(traces, request), notes=(note,) if kept < n_samples else ())


def _counts(waves: Element, leads: list[str], n_samples: int, *, is_signed: bool) -> Floats:
    """(leads, samples)."""
    method = (waves.get("compression") or waves.get("compressmethod") or "").casefold()
    if waves.get("compressflag", "").casefold() == "false" or method in (
        "",
        "uncompressed",
        "none",
    ):
        if waves.get("dataencoding", "").casefold() == "plain":
            values = listed_numbers(waves.text)
        else:
            values = np.frombuffer(from_base64(waves.text), "<i2" if is_signed else "<u2") * 1.0
        if (
            not leads
            or n_samples < 1
            or len(values) % n_samples
            or len(values) < len(leads) * n_samples
        ):
            raise ValueError("it does not have the samples that it announces")
        return values.reshape(-1, n_samples)[: len(leads)]
    if method != "xli":
        raise ValueError("its compression is not XLI")
    counts = _unpacked(from_base64(waves.text), len(leads), n_samples)
    if tuple(leads[:6]) == LIMB_LEADS:  # the last four are stored as what their laws leave over
        one, two = counts[:2]
        counts[2] = two - one - counts[2]
        counts[3] = -counts[3] - (one + two) // 2
        counts[4] = (one - counts[2]) // 2 - counts[4]
        counts[5] = (two + counts[2]) // 2 - counts[5]
    return counts


def _unpacked(raw: bytes, n_leads: int, n_samples: int) -> Floats:
    from ecgdatakit.parsing.codecs.lzw import LzwDecoder
    from ecgdatakit.parsing.codecs.xli import xli_decode_deltas

    rows: list[Floats] = []
    at, room = 0, 2 * MAX_COMPRESSED_SAMPLES
    while len(rows) < n_leads and at + _XLI_HEADER.size <= len(raw):
        size, first = _XLI_HEADER.unpack_from(raw, at)
        at += _XLI_HEADER.size
        if not 0 < size <= len(raw) - at:
            break
        decoder = LzwDecoder(raw[at : (at := at + size)], bits=_XLI_CODE_BITS)
        codes = bytes(islice(iter(decoder.read, -1), room + 1))
        if (room := room - len(codes)) < 0:
            raise ValueError(f"it unpacks to over {MAX_COMPRESSED_SAMPLES:,} samples")
        rows.append(xli_decode_deltas(codes, first)[:n_samples].astype(np.float64))
    if not rows or len(rows) < n_leads or any(len(row) != n_samples for row in rows):
        raise ValueError("it does not have the samples that it announces")
    return np.array(rows, dtype=np.float64)


def _before_calibration(counts: Floats) -> int:
    """The length without a last stretch in which all leads are one rectangular pulse."""
    differs = np.ptp(counts, axis=0) > 1
    if not differs.any():
        return int(counts.shape[1])
    end = len(differs) - int(differs[::-1].argmax())
    return (
        end
        if len(np.unique(counts[0, end:])) == 2 and np.ptp(counts[0, end:]) > 10
        else len(differs)
    )
