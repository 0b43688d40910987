"""Read EDF and continuous EDF+."""

import math
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

from ecgbench.core.arrays import Floats
from ecgbench.core.errors import InputError
from ecgbench.formats.channels import Channel, empty_signal, select
from ecgbench.formats.edf.records import FIELD_WIDTH, exact_extent
from ecgbench.formats.faults import decoding
from ecgbench.formats.protocol import Contents, Request

if TYPE_CHECKING:
    from edfio import EdfSignal

_BLOCK_BYTES = 256  # of the header's fixed part, and of each signal's part
_HEADER_BYTES, _RECORDS, _DURATION = slice(184, 192), slice(236, 244), slice(244, 252)
_SIGNALS = slice(252, 256)
_BYTES_BEFORE_SAMPLE_COUNTS = 216  # for each signal
_SAMPLE_BYTES = 2


def read_edf(request: Request) -> Contents:
    """The voltages of an EDF file."""
    import edfio

    path = request.path
    with decoding(path, "an EDF file"):
        duration_s = _record_duration_s(path)
        edf = edfio.read_edf(path, header_encoding="latin-1")
        if edf.reserved.startswith("EDF+D") and not edf.is_continuous:
            raise InputError(f"{path} has interruptions (EDF+D). Export it as continuous EDF+C.")
        channels = [
            Channel(
                _text(signal.label),
                _text(signal.physical_dimension),
                float(signal.samples_per_data_record / duration_s),
            )
            for signal in edf.signals
        ]
        chosen = select(channels, request)
        signals = [edf.signals[index] for index in chosen.indices]
        per_record = signals[0].samples_per_data_record
        held = edf.num_data_records * per_record
        noted = edf.local_recording_identification
        fs, n_samples = exact_extent(path, noted, chosen.fs, held, per_record)
        fs, samples = request.rate(fs), empty_signal(path, n_samples, len(signals))
        for column, signal in enumerate(signals):
            samples[:, column] = _physical(path, signal)[:n_samples] * chosen.units_mv[column]
    return Contents(samples, fs, chosen.leads, (path,))


def _record_duration_s(path: Path) -> Decimal:
    """Check the header against the file's size first: edfio would adapt the one to the other."""
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(_BLOCK_BYTES)
        if len(head) < _BLOCK_BYTES or head[:FIELD_WIDTH].strip() != b"0":
            raise InputError(f"{path} does not start with an EDF header.")
        n_signals, records = int(head[_SIGNALS]), int(head[_RECORDS])
        header_bytes = _BLOCK_BYTES * (n_signals + 1)
        if n_signals < 1 or int(head[_HEADER_BYTES]) != header_bytes or size < header_bytes:
            raise InputError(f"{path} is cut short or damaged: it lacks the header of a signal.")
        file.seek(_BLOCK_BYTES + _BYTES_BEFORE_SAMPLE_COUNTS * n_signals)
        counts = [int(file.read(FIELD_WIDTH)) for _ in range(n_signals)]
    duration_s = float(head[_DURATION])
    if records < 1 or min(counts) < 1 or not 0 < duration_s < math.inf:
        raise InputError(
            f"{path} holds no samples or was never finished: its header announces "
            f"{records} data records of {duration_s:g} s and {min(counts)} samples."
        )
    announced = header_bytes + records * sum(counts) * _SAMPLE_BYTES
    if size != announced:
        fault = "is cut short" if size < announced else "is longer than its header says"
        raise InputError(f"{path} {fault}: it has {size:,} bytes, and should have {announced:,}.")
    return Decimal(repr(duration_s))


def _physical(path: Path, signal: "EdfSignal") -> Floats:
    """Scaled here, since edfio returns the bare counts of a signal with a broken range."""
    low, high = signal.physical_min, signal.physical_max
    steps = signal.digital_max - signal.digital_min
    if steps < 1 or not 0 < abs(high - low) < math.inf:
        raise InputError(
            f"{path}: {_text(signal.label)} has no scale. Its physical range is {low:g} to "
            f"{high:g}, and its digital range {signal.digital_min} to {signal.digital_max}."
        )
    middle = (signal.digital_max + signal.digital_min) / 2
    counts: Floats = signal.digital.astype(float)
    return (counts - middle) * ((high - low) / steps) + (high + low) / 2


def _text(field: str) -> str:
    """A header field, which should be ASCII but is found in UTF-8 and Latin-1 too."""
    try:
        return field.encode("latin-1").decode().strip(" \0")
    except UnicodeDecodeError:
        return field.strip(" \0")
