"""Digests that tie truth to the very signal it describes."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

_TEXT_SUFFIXES = (".csv", ".hea", ".toml")
_CHUNK_BYTES = 1 << 20


def digest(files: Iterable[Path]) -> str:
    """The SHA-256 of these files, one after the other.

    Carriage returns in text files are left out, since version control on Windows adds them.
    """
    sha = hashlib.sha256()
    for path in files:
        is_text = path.suffix.lower() in _TEXT_SUFFIXES
        with path.open("rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                sha.update(chunk.replace(b"\r", b"") if is_text else chunk)
    return sha.hexdigest()
