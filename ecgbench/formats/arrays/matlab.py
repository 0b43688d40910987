"""MATLAB files up to version 7.

scipy takes the memory that a variable claims and trusts its tags, so these are checked first.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgbench.core.errors import InputError
from ecgbench.formats.arrays.variables import contents_of_variables
from ecgbench.formats.faults import decoding
from ecgbench.formats.limits import MAX_DEPTH, check_inflation
from ecgbench.formats.protocol import Contents, Request

MAX_ELEMENTS = 100_000

_HEADER_BYTES, _TAG_BYTES = 128, 8
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _SPARSE, _LAST_NUMERIC = 1, 2, 3, 5, 15
_IS_COMPLEX = 0x800
_MOST_BLANKS = 1000  # some writers store blank text as its size alone


def is_matlab(head: bytes) -> bool:
    return head.startswith(b"MATLAB ") and head[126:128] in (b"IM", b"MI")


def read_matlab(request: Request) -> Contents:
    """Read a file's arrays, and those in its structures."""
    from scipy.io import loadmat

    path = request.path
    with path.open("rb") as file:
        if file.read(10) == b"MATLAB 7.3":
            raise InputError(f"{path} is MATLAB 7.3 (HDF5). Save it with save(name, '-v7').")
    with decoding(path, "a MATLAB file", discreet=True):
        raw = path.read_bytes()
        if 0 not in raw[:4]:  # version 4 has no nesting and no compression
            raw = _Unpacker(path, "<" if raw[126:128] == b"IM" else ">").plain(raw)
        stored = loadmat(io.BytesIO(raw))
        del raw
        variables = dict(each for name in stored for each in _flat(name, stored[name]))
    return contents_of_variables(variables, request)


class _Unpacker:
    """Makes an uncompressed file of the variables whose every tag is sound."""

    def __init__(self, path: Path, order: str) -> None:
        self._path, self._order, self._count = path, order, 0

    def plain(self, raw: bytes) -> bytes:
        parts: list[bytes | memoryview] = [raw[:_HEADER_BYTES]]
        unpacked = 0
        for kind, body in self._elements(memoryview(raw)[_HEADER_BYTES:]):
            if kind == _COMPRESSED:
                inflater = zlib.decompressobj()
                kind, size = struct.unpack(
                    f"{self._order}II", inflater.decompress(body, _TAG_BYTES)
                )
                check_inflation(self._path, unpacked := unpacked + size)
                body = memoryview(inflater.decompress(inflater.unconsumed_tail, size + 1))
                if len(body) != size or not inflater.eof:
                    raise ValueError("a variable is cut short")
            if kind == _MATRIX and len(kept := self._checked(body, 0)):
                parts += self._tagged(kept)
        return b"".join(parts)

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at < len(data):
            self._count += 1
            if self._count > MAX_ELEMENTS:
                raise InputError(
                    f"{self._path} has over {MAX_ELEMENTS:,} parts. Save the ECG alone."
                )
            kind, size = struct.unpack_from(f"{self._order}II", data, at)
            if kind >> 16:  # up to four bytes are stored inside the tag
                yield kind & 0xFFFF, data[at + 4 : at + _TAG_BYTES][: kind >> 16]
                at += _TAG_BYTES
                continue
            if at + _TAG_BYTES + size > len(data):
                raise ValueError("an element is cut short")
            yield kind, data[at + _TAG_BYTES : at + _TAG_BYTES + size]
            at += _TAG_BYTES + size + (0 if kind == _COMPRESSED else -size % 8)

    def _tagged(self, matrix: memoryview) -> list[bytes | memoryview]:
        padding = bytes(-len(matrix) % 8)
        return [
            struct.pack(f"{self._order}II", _MATRIX, len(matrix) + len(padding)),
            matrix,
            padding,
        ]

    def _checked(self, matrix: memoryview, depth: int) -> memoryview:
        """With all but real numbers, text, cells and structures emptied. Raises if it lies."""
        if depth > MAX_DEPTH:
            raise InputError(f"{self._path} is nested more than {MAX_DEPTH} levels deep.")
        if not len(matrix):
            return matrix
        (_, flags), (_, sides), *rest = self._elements(matrix)
        word = struct.unpack(f"{self._order}II", flags)[0]
        family = word & 0xFF
        if family in (0, _OBJECT, _SPARSE) or family > _LAST_NUMERIC or word & _IS_COMPLEX:
            return matrix[:0]
        count = math.prod(np.frombuffer(sides, f"{self._order}u4").tolist())
        content, fields = rest[1:], 1
        if family not in (_CELL, _STRUCT):
            ((kind, body),) = content
            if kind not in _DATA_TYPES or count > max(len(body), _MOST_BLANKS):
                raise ValueError("it claims more values than it has")
            return matrix
        if family == _STRUCT:
            (_, name_length), (_, names), *content = content
            fields = len(names) // struct.unpack(f"{self._order}I", name_length)[0]
        if count > len(matrix) or len(content) != count * fields:
            raise ValueError("it claims more cells than it has")
        own = len(matrix) - sum(_TAG_BYTES + len(body) + -len(body) % 8 for _, body in content)
        inner = [
            part for _, body in content for part in self._tagged(self._checked(body, depth + 1))
        ]
        return memoryview(b"".join([matrix[:own], *inner]))


def _flat(name: str, value: object) -> Iterator[tuple[str, NDArray[Any]]]:
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.names:
        for item in value.ravel()[:1] if value.size == 1 else ():
            for field in value.dtype.names:
                yield from _flat(f"{name}.{field}", item[field])
    elif not value.dtype.hasobject:
        yield name, value
    elif all(isinstance(cell, np.ndarray) and cell.dtype.kind == "U" for cell in value.flat):
        yield name, np.array(["".join(cell.ravel().tolist()) for cell in value.flat], dtype=str)
    elif value.size == 1:
        yield from _flat(name, value.flat[0])
