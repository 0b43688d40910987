"""Read the signals of a WFDB record."""

import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ecgbench.core.arrays import Floats, Ints
from ecgbench.core.errors import InputError
from ecgbench.core.recording import block_spans
from ecgbench.formats.channels import Channel, Selection, empty_signal, select
from ecgbench.formats.faults import decoding, warn
from ecgbench.formats.protocol import Contents, Request
from ecgbench.formats.wfdb.annotations import read_reference
from ecgbench.formats.wfdb.header import (
    CHECKSUM_MODULUS,
    NOMINAL_GAIN,
    Header,
    Signal,
    header_path,
    read_header,
)

_VALUES_PER_READ = 1 << 22


def read_record(request: Request) -> Contents:
    """The voltages of a record, checked against its header's length and checksums."""
    path = header_path(request.path)
    if request.path.is_file() and not path.is_file():
        if request.path.suffix.lower() == path.suffix:
            raise InputError(f"{request.path}: WFDB needs a lower-case .hea. Rename the file.")
        raise InputError(f"{request.path} cannot be read without its WFDB header, {path.name}.")
    header = read_header(path)
    if not header.signals:
        raise InputError(f"{path} describes no signals.")
    if request.path.is_file() and not any(map(request.path.samefile, _existing_files(header))):
        raise InputError(f"{request.path} is not one of the signal files that {path} names.")
    frame_rate = header.fs or request.rate(None)
    channels = [Channel(s.name, s.unit, frame_rate * s.per_frame) for s in header.signals]
    chosen = select(channels, request)
    fs, frames = request.rate(chosen.fs), _checked_length(header)
    signal = _samples(header, chosen, frames)
    if any(header.signals[index].gain == 0 for index in chosen.indices):
        warn(
            f"{path} is uncalibrated: its gain is 0 or missing. It is read at WFDB's nominal "
            f"{NOMINAL_GAIN:g} steps per unit, so times are right but amplitudes are not known."
        )
    reference = partial(read_reference, path, frame_rate, frames / frame_rate)
    return Contents(signal, fs, chosen.leads, (path, *header.signal_files), reference)


def _existing_files(header: Header) -> list[Path]:
    return [file for file in (header.path, *header.signal_files) if file.is_file()]


def _checked_length(header: Header) -> int:
    held = {file: header.frames_in(file) for file in header.signal_files}
    if header.length == 0:
        raise InputError(
            f"{header.path} states a length of 0. Correct it, or delete it from the first line "
            "to read the whole signal file."
        )
    length = header.length or held[header.signal_files[0]]
    if length is None:
        raise InputError(f"{header.path} must state its length, since its signals are compressed.")
    for file, frames in held.items():
        if frames is not None and frames < length:
            raise InputError(
                f"{file} is cut short: it holds {frames:,} samples of each signal, "
                f"and {header.path.name} needs {length:,}."
            )
    return length


def _samples(header: Header, chosen: Selection, frames: int) -> Floats:
    signals = [header.signals[index] for index in chosen.indices]
    per_frame = signals[0].per_frame
    samples = empty_signal(header.path, frames * per_frame, len(signals))
    sums = [0] * len(signals)
    for start, stop, stored in _stored_blocks(header, chosen.indices, frames):
        for column, (signal, values) in enumerate(zip(signals, stored, strict=True)):
            sums[column] += int(values.sum())
            in_mv = _physical(values, signal) * chosen.units_mv[column]
            samples[start * per_frame : stop * per_frame, column] = in_mv
    for column, signal in enumerate(signals):
        if header.length and signal.checksum:
            _check_sum(header, signal, chosen.leads[column], sums[column])
        if skew := min(signal.skew, frames) * per_frame:
            samples[:-skew, column] = samples[skew:, column]
            samples[-skew:, column] = np.nan
    return samples


def _stored_blocks(
    header: Header, indices: Sequence[int], frames: int
) -> Iterator[tuple[int, int, list[Ints]]]:
    with warnings.catch_warnings(action="ignore"):  # its import uses what pandas has deprecated
        import wfdb

    # wfdb reads a part only of a record of stated length, and differences only from the start.
    whole = header.length is None or any(signal.stores_differences for signal in header.signals)
    per_read = max(1, _VALUES_PER_READ // sum(signal.per_frame for signal in header.signals))
    for start, stop in block_spans(frames, frames if whole else per_read):
        with decoding(header.path, "a WFDB record"):
            stored = wfdb.rdrecord(
                str(header.path.absolute().with_suffix("")),
                sampfrom=start,
                sampto=None if whole else stop,
                channels=list(indices),
                physical=False,
                smooth_frames=False,
                ignore_skew=True,
            ).e_d_signal
            if any(len(s) != (stop - start) * header.signals[indices[0]].per_frame for s in stored):
                raise ValueError("its signals do not have the length that it states")
        yield start, stop, stored


def _physical(values: Ints, signal: Signal) -> Floats:
    physical = (values - float(signal.baseline)) / (signal.gain or NOMINAL_GAIN)
    if signal.gap_value is not None:
        physical[values == signal.gap_value] = np.nan
    return physical


def _check_sum(header: Header, signal: Signal, lead: str, total: int) -> None:
    if (total - signal.checksum) % CHECKSUM_MODULUS:
        raise InputError(
            f"{signal.file} does not match the checksum of {lead} in {header.path.name}: one of "
            "the two was damaged or edited. To read it as it is, set the header's checksums to 0."
        )
