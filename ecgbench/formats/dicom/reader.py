"""Read the rhythm waveforms of a DICOM file."""

import io
import re
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from ecgbench.core.errors import InputError
from ecgbench.formats.faults import decoding
from ecgbench.formats.limits import check_channels, check_inflation
from ecgbench.formats.names import LEAD_CODES
from ecgbench.formats.protocol import Contents, Request
from ecgbench.formats.traces import Trace, assemble
from ecgbench.formats.units import COUNTS

_PREAMBLE_BYTES = 128
_SAMPLE_TYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4"}
_LEAD_CODE = re.compile(r"(?:5\.6\.3-9-|2:)(\d{1,3})")
_ONE_BEAT = re.compile(r"median|average|representative|template", re.IGNORECASE)
_BYTES_PER_READ = 1 << 20


def is_dicom(head: bytes) -> bool:
    return head[_PREAMBLE_BYTES : _PREAMBLE_BYTES + 4] == b"DICM"


def read_dicom(request: Request) -> Contents:
    """Read every multiplex group but the median beat, each from its own start."""
    path = request.path
    with decoding(path, "a DICOM file", discreet=True):
        dataset = _dataset(path)
        groups = [
            group
            for group in dataset.get("WaveformSequence") or []
            if not _ONE_BEAT.search(group.get("MultiplexGroupLabel") or "")
        ]
        if not groups:
            raise InputError(
                f"{path} holds no rhythm waveform: it is cut short, or is a picture or a PDF. "
                "Export the ECG as a DICOM waveform."
            )
        original = [group for group in groups if group.get("WaveformOriginality") != "DERIVED"]
        order = ">" if dataset.original_encoding[1] is False else "<"
        traces = [trace for group in original or groups for trace in _traces(path, group, order)]
    return assemble(traces, request)


def _dataset(path: Path) -> Any:
    """From memory, where a wrong length cannot make a read take more than the file's size."""
    import pydicom

    raw = path.read_bytes()
    file = io.BytesIO(raw)
    pydicom.filereader.read_preamble(file, force=True)
    meta = pydicom.filereader.read_dataset(
        file, False, True, stop_when=lambda tag, *_: tag.group != 2
    )
    if meta.get("TransferSyntaxUID") == pydicom.uid.DeflatedExplicitVRLittleEndian:
        inflater, rest, size = zlib.decompressobj(-zlib.MAX_WBITS), file.read(), 0
        while chunk := inflater.decompress(rest, _BYTES_PER_READ):
            check_inflation(path, size := size + len(chunk))
            rest = inflater.unconsumed_tail
    return pydicom.dcmread(io.BytesIO(raw), force=True, specific_tags=["WaveformSequence"])


def _traces(path: Path, group: Any, order: str) -> list[Trace]:
    channels, n_samples = group.ChannelDefinitionSequence, int(group.NumberOfWaveformSamples)
    check_channels(path, len(channels))
    kind = np.dtype(order + _SAMPLE_TYPES[group.WaveformSampleInterpretation])
    size, data = n_samples * len(channels) * kind.itemsize, group.WaveformData
    if (
        len(data) not in (size, size + size % 2)
        or group.NumberOfWaveformChannels != len(channels)
        or group.WaveformBitsAllocated != 8 * kind.itemsize
    ):
        raise InputError(
            f"{path} is cut short or damaged: it announces {n_samples:,} samples of "
            f"{group.NumberOfWaveformChannels} channels, and holds {len(data):,} bytes."
        )
    counts = np.frombuffer(data[:size], kind).reshape(n_samples, len(channels)).astype(float)
    if padding := group.get("WaveformPaddingValue"):
        counts[counts == np.frombuffer(padding, kind, count=1)[0]] = np.nan
    fs, start_s = float(group.SamplingFrequency), _number(group, "MultiplexGroupTimeOffset") / 1000
    return [_trace(*each, fs, start_s) for each in zip(channels, counts.T, strict=True)]


def _trace(channel: Any, counts: Any, fs: float, start_s: float) -> Trace:
    skew_s = _number(channel, "ChannelTimeSkew") or _number(channel, "ChannelSampleSkew") / fs
    start_s += skew_s + _number(channel, "ChannelOffset")
    sensitivity = _number(channel, "ChannelSensitivity")
    if not sensitivity or "UNCALIBRATED" in (channel.get("ChannelStatus") or ""):
        return Trace(_name(channel), COUNTS, fs, counts, start_s)
    units = channel.get("ChannelSensitivityUnitsSequence")
    counts *= sensitivity * (_number(channel, "ChannelSensitivityCorrectionFactor") or 1)
    counts += _number(channel, "ChannelBaseline")
    return Trace(_name(channel), str(units[0].CodeValue) if units else "", fs, counts, start_s)


def _name(channel: Any) -> str:
    source = (channel.get("ChannelSourceSequence") or [{}])[0]
    code = _LEAD_CODE.fullmatch(source.get("CodeValue") or "")
    if code and int(code[1]) in LEAD_CODES:
        return LEAD_CODES[int(code[1])]
    is_unspecified = code and not int(code[1])
    return str(
        channel.get("ChannelLabel") or ("" if is_unspecified else source.get("CodeMeaning") or "")
    )


def _number(item: Any, keyword: str) -> float:
    """0 for an attribute that is absent or empty."""
    value = float(item.get(keyword) or 0)
    if not np.isfinite(value):
        raise ValueError(f"{keyword} is not a number")
    return value
