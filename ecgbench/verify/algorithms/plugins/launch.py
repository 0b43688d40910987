"""Run a program from inside a child process, which takes it along when it is ended."""

import subprocess
from pathlib import Path


def launch(arguments: list[str], printed: Path, complaints: Path) -> int | str:
    """The return code, or why it did not start. Files take any amount of output without a stall."""
    with printed.open("wb") as stdout, complaints.open("wb") as stderr:
        try:
            return subprocess.call(arguments, stdout=stdout, stderr=stderr)
        except OSError as error:
            return error.strerror or str(error)
