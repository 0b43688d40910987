"""Read the signals of a WFDB record."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ecgbench.core.arrays import Floats, Ints
from ecgbench.core.errors import InputError
from ecgbench.core.recording import block_spans
from ecgbench.formats.channels import Channel, Selection, select
from ecgbench.formats.faults import decoding, warn
from ecgbench.formats.limits import empty_signal
from ecgbench.formats.protocol import Contents, Request
from ecgbench.formats.units import COUNTS, given_unit_in_mv, unit_in_mv, unit_name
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
_STRETCHED = (
    "the header's gains are wrong, as LUDB's are: they stretch every lead to exactly 1 mV, so "
    "II ≠ I + III. If one count is known to be 1 uV, give --units uV"
)
_LEAST_GAIN_RATIO = 1.05


def read_record(request: Request) -> Contents:
    """The ECG of a record, checked against its header's length and checksums."""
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
    chosen = select(channels, replace(request, units=None))
    fs, frames = request.rate(chosen.fs), _checked_length(header)
    found = chosen.contents(_samples(header, chosen, frames), path, *header.signal_files)
    reference = partial(read_reference, path, frame_rate, frames / frame_rate)
    signals = [header.signals[index] for index in chosen.indices]
    return _with_scale(replace(found, fs=fs, reference=reference), signals, request)


def _with_scale(found: Contents, signals: Sequence[Signal], request: Request) -> Contents:
    """Take the gains as stated, unless they are missing or wrong; then `units` is one count."""
    stretched, missing = _is_stretched(found, signals), any(not each.gain for each in signals)
    stated = [unit_in_mv(signal.unit) for signal in signals]
    given = None if request.units is None else given_unit_in_mv(request.units)
    if not (stretched or missing):
        sizes = (
            [request.unit_mv(size, lead) for size, lead in zip(stated, found.leads, strict=True)]
            if request.units
            else stated
        )
        if given and not found.calibrated:
            return replace(found, signal=found.signal * given, unit=unit_name(given))
        return found if all(sizes) else replace(found, unit=COUNTS)
    if given and given not in stated and (stretched or not any(each.gain for each in signals)):
        to_counts = [
            (s.gain or NOMINAL_GAIN) / (mv or 1) for s, mv in zip(signals, stated, strict=True)
        ]
        return replace(found, signal=found.signal * to_counts * given, unit=unit_name(given))
    if stretched:
        return replace(found, unit=COUNTS, notes=(_STRETCHED,), has_common_scale=False)
    warn(
        f"{found.files[0]} is uncalibrated: its gain is 0 or missing. It is read at WFDB's nominal "
        f"{NOMINAL_GAIN:g} steps per unit, so times are right but amplitudes are not known."
    )
    return replace(found, unit=COUNTS)


def _is_stretched(found: Contents, signals: Sequence[Signal]) -> bool:
    """Whether each lead's gain is just its span in counts. A 1 mV test wave has equal gains."""
    gains = [abs(signal.gain) for signal in signals]
    return max(gains) > _LEAST_GAIN_RATIO * min(gains) > 0 and all(
        abs(np.ptp(lead) - 1) * gain <= 1.5
        for lead, gain in zip(found.signal.T, gains, strict=True)
    )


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
    per_frame = signals[0].per_frame // chosen.ratios[0]
    samples = empty_signal(header.path, frames * per_frame, len(signals))
    sums = [0] * len(signals)
    for start, stop, stored in _stored_blocks(header, chosen.indices, frames):
        for column, (signal, values) in enumerate(zip(signals, stored, strict=True)):
            sums[column] += int(values.sum())
            in_mv = chosen.converted(column, _physical(values, signal))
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
            lengths = [(stop - start) * header.signals[index].per_frame for index in indices]
            if list(map(len, stored)) != lengths:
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
