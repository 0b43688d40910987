"""From CSV text to titles and a table of numbers."""

import csv
import math
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple, TextIO

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.core.errors import InputError
from ecgbench.core.files import text_encoding
from ecgbench.formats.channels import check_size

MAX_LINE_CHARACTERS = 1_000_000

_CHARACTERS_PER_READ = 1 << 21
_LINES_COMPARED = 30
_MOST_CHARACTERS_SHOWN = 40
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan|inf)", re.ASCII | re.IGNORECASE)


class Rows(NamedTuple):
    titles: list[str] | None
    values: Floats
    """NaN for an empty cell."""
    first_blank_line: int | None
    """The first empty line that has data below it."""


def read_rows(path: Path) -> Rows:
    """Parse a comma-separated file in which only the first line may hold text."""
    with path.open("rb") as file:
        encoding = text_encoding(file.read(4))
    try:
        with path.open(encoding=encoding) as text:
            return _parse(path, text)
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as CSV in UTF-8.") from None
    except csv.Error as error:
        raise InputError(f"{path} is not CSV: {error}.") from error


def _parse(path: Path, text: TextIO) -> Rows:
    first = _line(path, text)
    titles = _titles(path, first)
    width, number = len(titles or [None]), 2 if titles else 1
    pieces: list[Floats] = []
    tail: list[str] = []
    first_blank, last_filled, n_rows = math.inf, 0, 0
    for lines in chain([] if titles else [[first]], _batches(path, text)):
        filled = [(at, line) for at, line in enumerate(lines, number) if line.strip(', \t"\n')]
        if len(filled) < len(lines):
            blanks = set(range(number, number + len(lines))).difference(at for at, _ in filled)
            first_blank = min(first_blank, *blanks)
        if filled:
            pieces.append(_numbers(path, filled, width))
            last_filled, n_rows = filled[-1][0], n_rows + len(filled)
            check_size(path, n_rows, width)
        number += len(lines)
        tail = [*tail, *lines[-_LINES_COMPARED:]][-_LINES_COMPARED:]
    check_size(path, n_rows, width)
    _check_last_line(path, tail, number - 1)
    blank = int(first_blank) if first_blank < last_filled else None
    return Rows(titles, np.concatenate(pieces), blank)


def _line(path: Path, text: TextIO) -> str:
    line = text.readline(MAX_LINE_CHARACTERS)
    if len(line) == MAX_LINE_CHARACTERS:
        raise InputError(f"{path} has a line of over {MAX_LINE_CHARACTERS:,} characters.")
    return line


def _batches(path: Path, text: TextIO) -> Iterator[list[str]]:
    while batch := text.read(_CHARACTERS_PER_READ):
        *whole, rest = (batch + _line(path, text)).split("\n")
        yield [f"{line}\n" for line in whole] + ([rest] if rest else [])


def _titles(path: Path, line: str) -> list[str] | None:
    if separator := re.search(r"[;\t|]", re.sub(r'"[^"]*"', "", line).strip()):
        raise InputError(
            f"{path}, line 1: the columns are separated by {separator[0]!r}. "
            "Save the file with commas between columns and with decimal points."
        )
    cells = [cell.strip() for cell in next(csv.reader([line], skipinitialspace=True), [])]
    if len(cells) == 1 and _NUMBER.fullmatch(cells[0]):
        return None
    if all(not cell or _NUMBER.fullmatch(cell) for cell in cells):
        raise InputError(f"{path}, line 1: it must name the columns, as in time_s,I_mV,II_mV.")
    return cells


def _numbers(path: Path, lines: list[tuple[int, str]], width: int) -> Floats:
    try:
        values = np.loadtxt([line for _, line in lines], delimiter=",", comments=None, ndmin=2)
        if values.shape == (len(lines), width):
            return values
    except ValueError:
        pass  # empty cells, quotes or a fault: the slow way reads the former and names the latter
    return np.array([_row(f"{path}, line {at}", line, width) for at, line in lines])


def _row(place: str, line: str, width: int) -> list[float]:
    cells = [cell.strip() for cell in next(csv.reader([line], skipinitialspace=True))]
    if len(cells) != width:
        raise InputError(
            f"{place}: it has {len(cells)} cells, and line 1 has {width}. Line 1 must name the "
            "columns, and every other line must be whole and have decimal points."
        )
    for cell in cells:
        if cell and not _NUMBER.fullmatch(cell):
            raise InputError(
                f"{place}: {cell[:_MOST_CHARACTERS_SHOWN]!r} is not a number. Below line 1 there "
                "may be only numbers with decimal points, and empty cells for gaps."
            )
    return [float(cell or "nan") for cell in cells]


def _check_last_line(path: Path, tail: list[str], number: int) -> None:
    """A file may be cut inside its last number, which then has fewer decimals than all others."""
    *above, last = (len(line.rstrip().rpartition(",")[2].partition(".")[2]) for line in tail)
    if (
        not tail[-1].endswith("\n")
        and len(set(above)) == 1
        and last < above[0]
        and tail[-1].strip()
    ):
        raise InputError(f"{path}, line {number}: the last line is cut short. Delete it.")
