"""Read a recording, whatever its format."""

import math
from pathlib import Path

import numpy as np

from ecgbench.core.errors import InputError
from ecgbench.core.files import PathLike
from ecgbench.core.recording import Recording, checked_rate
from ecgbench.formats.companions import read_companions
from ecgbench.formats.faults import checked_path, opening
from ecgbench.formats.job import peak
from ecgbench.formats.protocol import Format, Request
from ecgbench.formats.table import FORMATS, by_suffix, listed
from ecgbench.formats.units import given_unit_in_mv
from ecgbench.formats.wfdb import WFDB
from ecgbench.formats.wfdb.header import header_path


def read(path: PathLike, fs: float | None = None, units: str | None = None) -> Recording:
    """Read a WFDB, EDF, CSV or WAV file, in mV.

    `fs`, in Hz, and `units` are needed only where the file does not state them, and must agree
    with it where it does. `units` is "V", "mV", "uV", or what a value of 1 stands for, such as
    "4.88 uV".

    `truth` and `scenario` come from the files that `write` left beside this very signal.
    Without those, the truth of a WFDB record is its `.atr`.
    """
    request = Request(checked_path(path), None if fs is None else checked_rate(fs), units)
    if units is not None:
        given_unit_in_mv(units)
    with opening(request.path):
        with np.errstate(over="ignore"):
            found = _format_of(request.path).read(request)
        if math.isinf(peak(found.signal)):
            raise InputError(f"{request.path} holds infinite values.")
        truth, scenario = read_companions(found.files)
        if truth is None:
            truth = found.reference()
    try:
        return Recording(found.signal, found.fs, found.leads, truth=truth, scenario=scenario)
    except InputError as error:
        raise InputError(f"{request.path}: {error}") from error


def _format_of(path: Path) -> Format:
    named = by_suffix(path)
    if header_path(path).is_file() and not (named and path.is_file()):
        return WFDB
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a file in it.")
    if not path.exists():
        as_record = "" if named else f", and no WFDB header {header_path(path).name}"
        raise InputError(f"There is no file {path}{as_record}.")
    if named is None:
        raise InputError(f"{path}: the extension is not known. Allowed: {listed(FORMATS)}.")
    if not path.stat().st_size:
        raise InputError(f"{path} is empty.")
    return named
