"""What a Result records about its own making: time, versions and input files."""

import hashlib
import platform
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

import ecgbench
from ecgbench.core.errors import InputError
from ecgbench.verify.result import InputFile

_LIBRARIES = ("numpy", "scipy", "pandas", "wfdb", "edfio", "soundfile")


def now() -> str:
    """The time in ISO 8601, UTC."""
    return datetime.now(UTC).isoformat(timespec="seconds")


def versions() -> dict[str, str]:
    """Of everything that can change a figure."""
    return {
        "ecgbench": ecgbench.__version__,
        "python": platform.python_version(),
        **{name: version(name) for name in _LIBRARIES},
        "platform": f"{platform.system()} {platform.machine()}",
    }


def fingerprint(path: Path, *, name: str | None = None) -> InputFile:
    """A file's hash, under its path as the user gave it or under `name`."""
    try:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    return InputFile(path=name or path.as_posix(), sha256=digest)
