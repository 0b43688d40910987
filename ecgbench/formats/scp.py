"""SCP-ECG (EN 1064), decoded by ecgdatakit.

That library gets a record rebuilt from the signal's sections alone. So it never sees the patient's
data, and a fault in a section of text or measurements cannot keep the signal from being read.
"""

import binascii
import struct
import tempfile
import warnings
from pathlib import Path
from typing import Any

from ecgbench.core.errors import InputError
from ecgbench.formats.faults import decoding, warn
from ecgbench.formats.names import LEAD_CODES
from ecgbench.formats.protocol import Contents, Format, Request
from ecgbench.formats.traces import Trace, assemble
from ecgbench.formats.units import COUNTS, rate_of_period

MAX_SCP_BYTES = 100_000_000

_PREAMBLE_BYTES, _HEADER_BYTES = 6, 16
_POINTER = struct.Struct("<HII")
_LEAD = struct.Struct("<IIB")
_HUFFMAN, _LEADS, _QRS_PLACES, _REFERENCE_BEAT, _RHYTHM = 2, 3, 4, 5, 6
_MICROSECOND_S = 1e-6


def read_scp(request: Request) -> Contents:
    """Read the rhythm data, with the reference beat added back where it was subtracted."""
    path = request.path
    if path.stat().st_size > MAX_SCP_BYTES:
        raise InputError(f"{path} is larger than the {MAX_SCP_BYTES:,} bytes allowed for SCP-ECG.")
    with decoding(path, "an SCP-ECG file"):
        raw = path.read_bytes()
        sections = _sections(path, raw)
        leads = _leads(sections)
        record = _decoded(_rebuilt(sections, leads, raw[14:16]))
        interval_us = struct.unpack_from("<H", sections[_RHYTHM], 2)[0]
        fs = rate_of_period(interval_us * _MICROSECOND_S, _MICROSECOND_S)
        traces = [
            Trace(
                LEAD_CODES.get(code, lead.label if code else ""),
                lead.resolution_unit or COUNTS,
                fs,
                lead.samples * lead.resolution,
                first / fs,
            )
            for lead, (first, _, code) in zip(record.leads, leads, strict=True)
        ]
    return assemble(traces, request)


def _is_scp(head: bytes) -> bool:
    """Section 0 follows the preamble, and its first pointer is to itself."""
    return head[8:10] == head[22:24] == b"\0\0" and (
        head[16:22] == b"SCPECG" or (head[28:32] == b"\7\0\0\0" and head[10:14] == head[24:28])
    )


def _sections(path: Path, raw: bytes) -> dict[int, bytes]:
    """The bodies of the sections that the signal needs."""
    if not _is_scp(raw):
        raise ValueError("it does not start with a table of sections")
    table = raw[_PREAMBLE_BYTES:][: struct.unpack_from("<I", raw, 10)[0]]
    pointers = table[_HEADER_BYTES : len(table) - (len(table) - _HEADER_BYTES) % _POINTER.size]
    places = {number: (size, at - 1) for number, size, at in _POINTER.iter_unpack(pointers) if size}
    sections = {}
    for number in places.keys() & range(_HUFFMAN, _RHYTHM + 1):
        size, at = places[number]
        if at < 0 or at + size > len(raw):
            raise InputError(f"{path} is cut short: its section {number} lies past its end.")
        sections[number] = raw[at : at + size]
    if not {_LEADS, _RHYTHM} <= sections.keys():
        raise ValueError("it has no rhythm data in sections 3 and 6")
    if not sections[_LEADS][_HEADER_BYTES + 1] & 1 and not sections[_RHYTHM][_HEADER_BYTES + 5]:
        sections = {n: sections[n] for n in sections if n not in (_QRS_PLACES, _REFERENCE_BEAT)}
    if not all(map(_is_intact, sections.values())):
        if _is_intact(table):
            raise ValueError("its samples do not match their checksum")
        warn(f"{path} has no valid checksums, so damage to its samples would go unseen.")
    return {number: section[_HEADER_BYTES:] for number, section in sections.items()}


def _is_intact(section: bytes) -> bool:
    return section[:2] == _checksum(section[2:])


def _checksum(data: bytes) -> bytes:
    return struct.pack("<H", binascii.crc_hqx(data, 0xFFFF))


def _leads(sections: dict[int, bytes]) -> list[tuple[int, int, int]]:
    """The first sample, the last sample and the code of each lead."""
    body, rhythm = sections[_LEADS], sections[_RHYTHM]
    leads = [_LEAD.unpack_from(body, 2 + _LEAD.size * index) for index in range(body[0])]
    sizes = struct.unpack_from(f"<{len(leads)}H", rhythm, 6)
    if any(first == 0 for first, _, _ in leads):  # counted from 0, against the standard
        leads = [(first + 1, last + 1, code) for first, last, code in leads]
        if _HUFFMAN not in sections:
            leads = [
                (first, min(last, first + size // 2 - 1), code)
                for (first, last, code), size in zip(leads, sizes, strict=True)
            ]
    if any(last - first >= 8 * size for (first, last, _), size in zip(leads, sizes, strict=True)):
        raise ValueError("it claims more samples than it holds")
    return leads


def _rebuilt(
    sections: dict[int, bytes], leads: list[tuple[int, int, int]], versions: bytes
) -> bytes:
    def section(number: int, body: bytes) -> bytes:
        rest = struct.pack("<HI2s6x", number, _HEADER_BYTES + len(body), versions) + body
        return _checksum(rest) + rest

    definitions = sections[_LEADS][:2] + b"".join(_LEAD.pack(*lead) for lead in leads)
    parts = {n: section(n, body) for n, body in (sections | {_LEADS: definitions}).items()}
    sizes = {0: _HEADER_BYTES + _POINTER.size * (len(parts) + 1)} | {
        n: len(parts[n]) for n in parts
    }
    pointers, at = b"", _PREAMBLE_BYTES + 1
    for number, size in sizes.items():
        pointers, at = pointers + _POINTER.pack(number, size, at), at + size
    rest = struct.pack("<I", at - 1) + section(0, pointers) + b"".join(parts.values())
    return _checksum(rest) + rest


def _decoded(record: bytes) -> Any:
    from ecgdatakit.parsing.parsers.scp_ecg import SCPECGParser

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        file = Path(folder, "signal.scp")
        file.write_bytes(record)
        return SCPECGParser().parse(file)


SCP = Format("SCP-ECG", (".scp",), read_scp, recognises=_is_scp)
