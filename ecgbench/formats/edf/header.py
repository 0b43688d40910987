"""The header of an EDF or BDF file, checked against the file's size.

The patient's field is never decoded.
"""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from ecgbench.core.errors import InputError
from ecgbench.core.files import decoded
from ecgbench.formats.faults import warn

_BLOCK_BYTES = 256  # of the header's fixed part, and of each signal's part
_RECORDING, _HEADER_BYTES, _VARIANT = slice(88, 168), slice(184, 192), slice(192, 197)
_RECORDS, _DURATION, _SIGNALS = slice(236, 244), slice(244, 252), slice(252, 256)
_SIGNAL_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_UNFINISHED = -1


@dataclass(frozen=True)
class Signal:
    label: str
    unit: str
    physical: tuple[float, float]
    digital: tuple[float, float]
    per_record: int
    place: slice
    """Its bytes in a data record."""

    @property
    def is_annotations(self) -> bool:
        return self.label in ("EDF Annotations", "BDF Annotations")


@dataclass(frozen=True)
class Header:
    name: str
    """EDF, EDF+, BDF or BDF+."""
    interrupted: bool
    recording_field: str
    n_records: int
    duration_s: Decimal
    sample_bytes: int
    signals: tuple[Signal, ...]

    @property
    def size(self) -> int:
        return _BLOCK_BYTES * (len(self.signals) + 1)

    @property
    def record_bytes(self) -> int:
        return int(self.signals[-1].place.stop)


def is_edf(head: bytes) -> bool:
    date_and_time = rb"0 {7}[^\n]{160}(\d\d\D\d\d\D\w\w){2}"
    return bool(re.match(date_and_time, head))


def is_bdf(head: bytes) -> bool:
    return head.startswith(b"\xffBIOSEMI")


def read_header(path: Path) -> Header:
    with path.open("rb") as file:
        head = file.read(_BLOCK_BYTES)
        if len(head) < _BLOCK_BYTES or not (is_bdf(head) or head[:8].strip(b" \0") == b"0"):
            raise InputError(f"{path} does not start with an EDF header.")
        count = int(_number(head[_SIGNALS]))
        described = file.read(_BLOCK_BYTES * max(count, 0))
    expected = _BLOCK_BYTES * (count + 1)
    if count < 1 or not _number(head[_HEADER_BYTES]) == len(head + described) == expected:
        raise InputError(f"{path} is cut short or damaged: it lacks the header of a signal.")
    sample_bytes = 3 if is_bdf(head) else 2
    signals = _signals(described, count, sample_bytes)
    records, duration_s = int(_number(head[_RECORDS])), _number(head[_DURATION])
    fewest = min(signal.per_record for signal in signals)
    if records == 0 or records < _UNFINISHED or fewest < 1 or duration_s <= 0:
        raise InputError(
            f"{path} holds no samples: its header announces "
            f"{records} data records of {duration_s:g} s and {fewest} samples."
        )
    variant = head[_VARIANT]
    return Header(
        name=("BDF" if is_bdf(head) else "EDF") + "+" * (variant[3:4] == b"+"),
        interrupted=variant.endswith(b"+D"),
        recording_field=head[_RECORDING].decode("latin-1"),
        n_records=_records_held(path, records, expected, signals[-1].place.stop),
        duration_s=Decimal(repr(duration_s)),
        sample_bytes=sample_bytes,
        signals=signals,
    )


def _records_held(path: Path, records: int, header_bytes: int, record_bytes: int) -> int:
    size = path.stat().st_size
    if records == _UNFINISHED:
        warn(f"{path} was never finished by its recorder. Its whole data records are read.")
        return (size - header_bytes) // record_bytes
    if size != (announced := header_bytes + records * record_bytes):
        fault = "is cut short" if size < announced else "is longer than its header says"
        raise InputError(f"{path} {fault}: it has {size:,} bytes, and should have {announced:,}.")
    return records


def _signals(described: bytes, count: int, sample_bytes: int) -> tuple[Signal, ...]:
    fields, at = [], 0
    for width in _SIGNAL_FIELD_BYTES:
        fields.append([described[at + width * n : at + width * (n + 1)] for n in range(count)])
        at += width * count
    signals, start = [], 0
    for label, _, unit, low, high, least, most, _, samples, _ in zip(*fields, strict=True):
        per_record = int(_number(samples))
        place = slice(start, start := start + per_record * sample_bytes)
        ranges = (_number(low), _number(high)), (_number(least), _number(most))
        signals.append(Signal(_text(label), _text(unit), *ranges, per_record, place))
    return tuple(signals)


def _number(field: bytes) -> float:
    """Some recorders write a decimal comma. A shifted header could put a name in this field."""
    try:
        number = float(field.strip(b" \0").replace(b",", b"."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError("a field of its header is not a number")
    return number


def _text(field: bytes) -> str:
    """A field that should be ASCII, but is found in UTF-8 and in Windows code pages too."""
    return decoded(field.replace(b"\0", b" ") + b" ").strip()
