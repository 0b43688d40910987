"""The header of a WFDB record.

The wfdb package reads headers leniently: it drops what is not ASCII, so that µV becomes V, stops
at a decimal comma, and fills in 250 Hz. So the meaning of a record is taken from this parser.
"""

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from ecgbench.core.errors import InputError
from ecgbench.core.files import decoded, text_encoding

MAX_HEADER_BYTES = 1_000_000
CHECKSUM_MODULUS = 1 << 16
NOMINAL_GAIN = 200.0
"""Steps per unit that WFDB assumes for an uncalibrated signal."""

_BITS = {
    **{8: 8, 16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12, 310: 10, 311: 10},
    **{508: 8, 516: 16, 524: 24},
}
_DIFFERENCES = 8
_COMPRESSED = (508, 516, 524)
_RECORD_SUFFIXES = (".hea", ".dat", ".mat")

_NUMBER = r"(?:\d+\.?\d*|\.\d+)"
_COUNT = r"\d{1,18}"
_RECORD_LINE = re.compile(
    rf"[^\s/]+(?P<segments>/\d+)?\s+(?P<signals>{_COUNT})"
    rf"(?:\s+(?P<fs>{_NUMBER})(?:/\S+)?(?:\s+(?P<length>{_COUNT})(?:\s.*)?)?)?",
    re.ASCII,
)
_SIGNAL_LINE = re.compile(
    rf"(?P<file>\S+)\s+(?P<storage>{_COUNT})(?:x(?P<per_frame>{_COUNT}))?"
    rf"(?::(?P<skew>{_COUNT}))?(?:\+(?P<offset>{_COUNT}))?"
    rf"(?:\s+(?P<gain>-?{_NUMBER}(?:e[-+]?\d+)?)"
    rf"(?:\((?P<baseline>-?{_COUNT})\))?(?:/(?P<unit>\S+))?"
    rf"(?:\s+\d+(?:\s+(?P<zero>-?{_COUNT})(?:\s+-?\d+(?:\s+(?P<checksum>-?{_COUNT})"
    r"(?:\s+\d+(?:\s+(?P<name>.*))?)?)?)?)?)?)?",
    re.ASCII,
)


@dataclass(frozen=True)
class Signal:
    """One signal line. A gain of 0 means uncalibrated; a checksum of 0 means none."""

    file: Path
    storage: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: int
    unit: str
    checksum: int
    name: str

    @property
    def gap_value(self) -> int | None:
        """The stored value that stands for a missing sample."""
        return None if self.stores_differences else -(1 << (_BITS[self.storage] - 1))

    @property
    def stores_differences(self) -> bool:
        return self.storage == _DIFFERENCES


@dataclass(frozen=True)
class Header:
    """A header. `fs` counts frames a second, and `length` frames; None if not stated."""

    path: Path
    fs: float | None
    length: int | None
    signals: tuple[Signal, ...]

    @property
    def signal_files(self) -> tuple[Path, ...]:
        return tuple(dict.fromkeys(signal.file for signal in self.signals))

    def frames_in(self, file: Path) -> int | None:
        """The whole frames that a signal file holds, unless it is compressed."""
        signals = [signal for signal in self.signals if signal.file == file]
        storage, size = signals[0].storage, file.stat().st_size - signals[0].offset
        if storage in _COMPRESSED:
            return None
        bits = Fraction(32, 3) if _BITS[storage] == 10 else Fraction(_BITS[storage])
        return max(0, size * 8 // (bits * sum(signal.per_frame for signal in signals)))


def header_path(record: Path) -> Path:
    """The header of a record that is named by one of its files, or without an extension."""
    if record.suffix.lower() in _RECORD_SUFFIXES:
        return record.with_suffix(".hea")
    return record.with_name(f"{record.name}.hea")


def read_header(path: Path) -> Header:
    """Parse a header, refusing any line that is not wholly understood."""
    lines = _lines(path)
    if not lines:
        raise InputError(f"{path} is empty, or holds only comments.")
    record = _match(path, lines[0], _RECORD_LINE, "name signals rate length")
    if record["segments"]:
        raise InputError(f"{path} is a multi-segment record. Read its segments one by one.")
    if int(record["signals"]) != len(lines) - 1:
        raise InputError(
            f"{path} announces {record['signals']} signals but describes {len(lines) - 1}."
        )
    fs = float(record["fs"]) if record["fs"] else None
    if fs is not None and not 0 < fs < math.inf:
        raise InputError(f"{path}: the sampling rate is {fs:g}; it must be above 0.")
    length = int(record["length"]) if record["length"] else None
    return Header(path, fs, length, tuple(_signal(path, line) for line in lines[1:]))


def _lines(path: Path) -> list[tuple[int, str]]:
    with path.open("rb") as file:
        raw = file.read(MAX_HEADER_BYTES + 1)
    if len(raw) > MAX_HEADER_BYTES:
        raise InputError(f"{path} is larger than the {MAX_HEADER_BYTES:,} bytes of any header.")
    encoding = text_encoding(raw)
    if encoding.startswith(("utf-16", "utf-32")):
        raise InputError(
            f"{path} is {encoding.upper()} text, which WFDB does not allow. Save it as UTF-8."
        )
    lines = enumerate((line.strip() for line in decoded(raw).split("\n")), start=1)
    return [(number, line) for number, line in lines if line and not line.startswith("#")]


def _match(path: Path, line: tuple[int, str], pattern: re.Pattern[str], form: str) -> re.Match[str]:
    number, text = line
    if match := pattern.fullmatch(text):
        return match
    raise InputError(
        f"{path}, line {number}: it is not a WFDB header line of the form '{form}'. "
        "Numbers need decimal points, and a comment starts with #."
    )


def _signal(path: Path, line: tuple[int, str]) -> Signal:
    form = "file format gain(baseline)/unit bits zero first checksum block name"
    fields, place = _match(path, line, _SIGNAL_LINE, form), f"{path}, line {line[0]}"
    if int(fields["storage"]) not in _BITS:
        known = ", ".join(map(str, _BITS))
        raise InputError(f"{place}: the signal format is {fields['storage']}. Allowed: {known}.")
    if not re.fullmatch(r"[-\w]+(\.\w+)?", fields["file"], re.ASCII):
        raise InputError(
            f"{place}: the signal file is named {fields['file']!r}; WFDB allows only Latin "
            "letters, digits, - and _ before the extension."
        )
    gain, per_frame = float(fields["gain"] or 0), int(fields["per_frame"] or 1)
    if not math.isfinite(gain) or per_frame < 1:
        raise InputError(f"{place}: the gain must be finite, and the samples per frame 1 or more.")
    return Signal(
        file=path.with_name(fields["file"]),
        storage=int(fields["storage"]),
        per_frame=per_frame,
        skew=int(fields["skew"] or 0),
        offset=int(fields["offset"] or 0),
        gain=gain,
        baseline=int(fields["baseline"] or fields["zero"] or 0),
        unit=fields["unit"] or "mV",
        checksum=int(fields["checksum"] or 0),
        name=fields["name"] or "",
    )
