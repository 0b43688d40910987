"""Read EDF and BDF, continuous or not.

The data records are read here, in blocks: edfio loads a BDF file whole, does not give the times of
an interrupted file's records, and returns bare counts for a signal with a broken range.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgbench.core.arrays import Floats, Ints
from ecgbench.core.errors import InputError
from ecgbench.core.recording import block_spans
from ecgbench.formats.channels import Channel, select
from ecgbench.formats.edf.header import Header, Signal, read_header
from ecgbench.formats.edf.records import exact_extent
from ecgbench.formats.faults import decoding
from ecgbench.formats.limits import check_size, empty_signal, signal_of_gaps
from ecgbench.formats.protocol import Contents, Request

_BYTES_PER_READ = 1 << 19


def read_edf(request: Request) -> Contents:
    """The ECG in an EDF or BDF file. Its interruptions become gaps."""
    path = request.path
    with decoding(path, "an EDF file"):
        header = read_header(path)
        check_size(path, header.n_records, 1)
        signals = [signal for signal in header.signals if not signal.is_annotations]
        chosen = select(
            [Channel(s.label, s.unit, float(s.per_record / header.duration_s)) for s in signals],
            request,
        )
        signals = [signals[index] for index in chosen.indices]
        per_record = signals[0].per_record // chosen.ratios[0]
        held = header.n_records * per_record
        fs, n_samples = exact_extent(path, header.recording_field, chosen.fs, held, per_record)
        fs, samples = request.rate(fs), empty_signal(path, held, len(signals))
        for first, records in _record_blocks(path, header):
            rows = slice(first * per_record, (first + len(records)) * per_record)
            for column, signal in enumerate(signals):
                counts = _counts(records[:, signal.place], header.sample_bytes)
                samples[rows, column] = chosen.converted(column, _physical(path, signal, counts))
        if header.interrupted:
            samples = _spread(path, samples, _record_starts(path, header, fs, per_record))
    padding = held - n_samples
    found = chosen.contents(samples[: len(samples) - padding], path)
    return replace(found, fs=fs, format_name=header.name)


def _record_blocks(path: Path, header: Header) -> Iterator[tuple[int, NDArray[np.uint8]]]:
    per_read = max(1, _BYTES_PER_READ // header.record_bytes)
    with path.open("rb") as file:
        file.seek(header.size)
        for start, stop in block_spans(header.n_records, per_read):
            raw = file.read((stop - start) * header.record_bytes)
            yield start, np.frombuffer(raw, np.uint8).reshape(stop - start, header.record_bytes)


def _counts(stored: NDArray[np.uint8], sample_bytes: int) -> Floats:
    if sample_bytes == 2:
        return stored.ravel().view("<i2").astype(float)
    widened = np.zeros((stored.size // 3, 4), np.uint8)
    widened[:, 1:] = stored.reshape(-1, 3)
    return np.asarray(widened.ravel().view("<i4") >> 8, dtype=np.float64)


def _physical(path: Path, signal: Signal, counts: Floats) -> Floats:
    (low, high), (least, most) = signal.physical, signal.digital
    if most <= least or high == low:
        raise InputError(
            f"{path}: {signal.label} has no scale. Its physical range is {low:g} to "
            f"{high:g}, and its digital range {least:.0f} to {most:.0f}."
        )
    return (counts - (most + least) / 2) * ((high - low) / (most - least)) + (high + low) / 2


def _record_starts(path: Path, header: Header, fs: float, per_record: int) -> Ints:
    """The first sample of each data record, from the time that opens its annotations."""
    keeper = next((signal for signal in header.signals if signal.is_annotations), None)
    if keeper is None:
        raise ValueError("it has interruptions, but no annotations to say when")
    stamps = [
        record[keeper.place].tobytes().partition(b"\x14")[0]
        for _, records in _record_blocks(path, header)
        for record in records
    ]
    try:
        onsets_s = np.array([float(stamp) for stamp in stamps])
    except ValueError:
        raise ValueError("a data record does not start with its time") from None
    missing = np.rint(np.diff(onsets_s) * fs - per_record)
    if not ((missing >= 0) & (missing < 1e12)).all():
        raise ValueError("the times of its data records overlap or are out of order")
    return np.cumsum(np.r_[0, missing + per_record]).astype(np.int64)


def _spread(path: Path, samples: Floats, starts: Ints) -> Floats:
    records = samples.reshape(len(starts), -1, samples.shape[1])
    n_samples = int(starts[-1]) + records.shape[1]
    if n_samples == len(samples):
        return samples
    spread = signal_of_gaps(path, n_samples, samples.shape[1], n_stored=samples.size)
    for start, record in zip(starts, records, strict=True):
        spread[start : start + len(record)] = record
    return spread
