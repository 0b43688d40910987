"""NumPy's .npy and .npz. Nothing is ever unpickled."""

import math
import re
import zipfile
from pathlib import Path
from typing import IO, Any

from numpy.lib import format as npy
from numpy.typing import NDArray

from ecgbench.core.errors import InputError
from ecgbench.formats.arrays.variables import contents_of_variables
from ecgbench.formats.faults import decoding
from ecgbench.formats.limits import check_archive
from ecgbench.formats.protocol import Contents, Request

_MARK = b"\x93NUMPY"


def is_numpy(head: bytes) -> bool:
    return head.startswith(_MARK) or bool(re.match(rb"(?s)PK\x03\x04.{26}[^\0]{1,200}\.npy", head))


def read_numpy(request: Request) -> Contents:
    """Read one array, or an archive of named ones. Named fields count as arrays."""
    path = request.path
    with path.open("rb") as file, decoding(path, "a NumPy file", discreet=True):
        is_single = file.read(len(_MARK)) == _MARK
        file.seek(0)
        if is_single:
            arrays = {"": _array(path, file, path.stat().st_size)}
        else:
            arrays = _members(path, zipfile.ZipFile(file))
    variables = {
        f"{name}.{field}" if field else name: array[field] if field else array
        for name, array in arrays.items()
        if array is not None
        for field in array.dtype.names or [""]
    }
    if not variables and arrays:
        raise InputError(
            f"{path} holds pickled Python objects, which could run code and are never loaded. "
            "Save a plain array of numbers."
        )
    return contents_of_variables(variables, request)


def _members(path: Path, archive: zipfile.ZipFile) -> dict[str, NDArray[Any] | None]:
    check_archive(path, archive)
    arrays = {}
    for member in archive.infolist():
        if member.filename.endswith(".npy"):
            with archive.open(member) as file:
                arrays[member.filename.removesuffix(".npy")] = _array(path, file, member.file_size)
    return arrays


def _array(path: Path, file: IO[bytes], size: int) -> NDArray[Any] | None:
    """None for pickled objects. NumPy would take the memory that the header claims."""
    is_first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        return None
    if (claimed := math.prod(shape) * max(dtype.itemsize, 1)) > size - file.tell():
        raise InputError(
            f"{path} is cut short: an array claims {claimed:,} bytes, "
            f"and has {size - file.tell():,}."
        )
    file.seek(0)
    array: NDArray[Any] = npy.read_array(file, allow_pickle=False)
    return array
