"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import errno
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ecgbench.core.errors import BenchError, EcgBenchError, InputError

PathLike = str | os.PathLike[str]

_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_USERS_ERRNOS = {
    errno.ENOENT,
    errno.ENOTDIR,
    errno.EISDIR,
    errno.EACCES,
    errno.EPERM,
    errno.EROFS,
    errno.EINVAL,
    errno.ENAMETOOLONG,
}


def text_encoding(head: bytes) -> str:
    """The encoding of a text file that starts with these bytes: UTF-8 unless it shows another."""
    for mark, encoding in _MARKED_ENCODINGS:
        if head.startswith(mark):
            return encoding
    if len(head) >= 2 and (head[0] == 0) != (head[1] == 0):
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def read_text(path: Path, *, max_bytes: int) -> str:
    """The text of a small file, with Unix line ends."""
    try:
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    if len(raw) > max_bytes:
        raise InputError(f"{path} is larger than the {max_bytes:,} bytes allowed for such a file.")
    try:
        text = raw.decode(text_encoding(raw))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text. Save the file as UTF-8.") from error
    return text.replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Yield a stand-in for `path` in a scratch folder beside it.

    Whatever is written into that folder moves into place when the block ends without an error,
    `path` itself last. Otherwise nothing changes.
    """
    try:
        if not path.parent.is_dir():
            raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist.")
        _refuse_folder(path)
        scratch = Path(tempfile.mkdtemp(prefix=".ecgbench-", dir=path.parent))
        try:
            yield scratch / path.name
            made = sorted(scratch.iterdir(), key=lambda file: file.name == path.name)
            for file in made:
                _refuse_folder(path.with_name(file.name))
            for file in made:
                file.replace(path.with_name(file.name))
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    except OSError as error:
        raise _write_error(path, error) from error


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    with staged(path) as stand_in:
        stand_in.write_text(text, encoding="utf-8", newline="\n")


def _refuse_folder(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder. Give a file name.")


def _write_error(path: Path, error: OSError) -> EcgBenchError:
    kind = InputError if error.errno in _USERS_ERRNOS else BenchError
    return kind(f"Cannot write {path}: {error.strerror or error}.")
