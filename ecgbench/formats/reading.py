"""Read a recording, whatever its format."""

from pathlib import Path

from ecgbench.core.files import PathLike
from ecgbench.core.recording import Recording, checked_rate
from ecgbench.formats.faults import opening
from ecgbench.formats.protocol import Request
from ecgbench.formats.wfdb import WFDB


def read(path: PathLike, fs: float | None = None, units: str | None = None) -> Recording:
    """Read a recording, in mV."""
    request = Request(Path(path), None if fs is None else checked_rate(fs), units)
    with opening(request.path):
        found = WFDB.read(request)
        return Recording(found.signal, found.fs, found.leads, truth=found.reference())
