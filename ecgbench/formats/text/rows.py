"""From lines of text to a table of numbers."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.core.errors import InputError
from ecgbench.formats.limits import check_size
from ecgbench.formats.text.layout import Layout
from ecgbench.formats.text.preamble import COMMENT
from ecgbench.formats.text.values import WHITESPACE, number, seconds, split

MOST_BROKEN_SHARE = 0.01
MOST_FOOTER_LINES = 100

_LINES_PER_TRY = 512
_LINES_COMPARED = 30


@dataclass(frozen=True)
class Skipped:
    """A line that gave no row. `row` is how many rows came before it."""

    line: int
    row: int
    reason: str = ""


@dataclass
class Rows:
    """Collects the rows of the layout's used columns, with NaN for an empty cell."""

    path: Path
    layout: Layout
    count: int = 0
    broken: list[Skipped] = field(default_factory=list)
    empty: list[Skipped] = field(default_factory=list)
    _pieces: list[Floats] = field(default_factory=list)

    def read(self, batches: Iterable[list[str]]) -> Floats:
        """Parse every line below the titles. Only the last may lack its line end."""
        line, tail = self.layout.lines_above + 1, list[str]()
        for lines in batches:
            tail = [*tail, *lines[-_LINES_COMPARED:]][-_LINES_COMPARED:]
            is_cut = _is_cut(tail, self.layout)
            whole = lines[:-1] if is_cut else lines
            for start in range(0, len(whole), _LINES_PER_TRY):
                self._add(whole[start : start + _LINES_PER_TRY], line + start)
            line += len(lines)
            if is_cut:
                self.broken.append(Skipped(line - 1, self.count, "it is cut short"))
            if len(self.broken) > MOST_FOOTER_LINES + MOST_BROKEN_SHARE * max(self.count, 100_000):
                raise self.refusal(self.broken[0])
        if self.broken and not self.count:
            raise self.refusal(self.broken[0])
        check_size(self.path, self.count, len(self.layout.used))
        return self._joined()

    def refusal(self, line: Skipped) -> InputError:
        return InputError(
            f"{self.path}, line {line.line}: {line.reason}. Correct it, or write NaN for a sample "
            "that is missing."
        )

    def _add(self, lines: list[str], first_line: int) -> None:
        values = self._at_once(lines)
        if values is None:
            values = self._one_by_one(lines, first_line)
        if len(values):
            self._pieces.append(values)
            self.count += len(values)
            check_size(self.path, self.count, values.shape[1])

    def _at_once(self, lines: list[str]) -> Floats | None:
        """The quick way, for lines of plain numbers."""
        layout, text = self.layout, "".join(lines)
        used, width, by_spaces = layout.used, len(layout.kinds), layout.separator == WHITESPACE
        if not by_spaces and text.count(layout.separator) != (width - 1) * len(lines):
            return None
        if '"' in text or (by_spaces and len(used) < width):
            return None
        if layout.decimal == ",":
            if "." in text or layout.separator == ",":
                return None
            lines = text.replace(",", ".").split("\n")[: len(lines)]
        try:
            with warnings.catch_warnings(action="ignore"):  # of lines that are all empty
                values = np.loadtxt(
                    lines,
                    delimiter=None if by_spaces else layout.separator,
                    usecols=None if by_spaces else used,
                    converters={at: seconds for at in used if layout.kinds[at] == "stamp"} or None,
                    comments=None,
                    ndmin=2,
                )
        except ValueError:
            return None
        return values if values.shape == (len(lines), len(used)) else None

    def _one_by_one(self, lines: list[str], first_line: int) -> Floats:
        rows: list[list[float]] = []
        used = self.layout.used
        for at, line in enumerate(lines, first_line):
            bare, row = line.strip(" \n\xa0\x1a\0\ufeff"), self.count + len(rows)
            if not bare:
                self._note_empty(at, row)
            elif not COMMENT.match(bare) and bare.strip() not in self.layout.title_lines:
                try:
                    rows.append(self._row(split(bare, self.layout.separator), used))
                except ValueError as error:
                    self.broken.append(Skipped(at, row, str(error)))
        return np.array(rows)

    def _note_empty(self, line: int, row: int) -> None:
        if len(self.layout.kinds) == 1:  # only there could it be an empty cell
            self.empty.append(Skipped(line, row))
            if len(self.empty) > 1_000_000 + 2 * self.count:
                raise InputError(f"{self.path} is mostly empty lines. Write NaN for a gap.")

    def _row(self, cells: Sequence[str], used: Sequence[int]) -> list[float]:
        layout = self.layout
        if not any(cells):
            return [np.nan] * len(used)
        if len(cells) <= used[-1] or any(cells[len(layout.titles) :]):
            raise ValueError(f"it has {len(cells)} cells, and other rows have {len(layout.kinds)}")
        if (
            len(cells) != len(layout.kinds)
            and layout.separator == ","
            and any(cell.isdecimal() for cell in cells[len(layout.kinds) :])
        ):
            raise ValueError("it has more numbers than other rows")
        return [
            seconds(cells[at]) if layout.kinds[at] == "stamp" else number(cells[at], layout.decimal)
            for at in used
        ]

    def _joined(self) -> Floats:
        values, stop = np.empty((self.count, len(self.layout.used))), self.count
        while self._pieces:  # each is freed as it is copied
            piece = self._pieces.pop()
            values[stop - len(piece) : stop] = piece
            stop -= len(piece)
        return values


def _is_cut(tail: Sequence[str], layout: Layout) -> bool:
    """A file may be cut inside its last number, which is then shorter than all above it."""
    if len(tail) < 3 or tail[-1].endswith("\n") or layout.kinds[-1] not in ("number", "stamp"):
        return False
    *above, last = ((split(line, layout.separator) or [""])[-1] for line in tail)
    above = [cell for cell in above if cell]
    decimals = {len(cell.partition(layout.decimal)[2]) for cell in above}
    if not tail[-1].strip() or len(decimals) != 1:
        return False
    if decimals == {0}:
        return len(above) > _LINES_COMPARED // 2 and len(last) < min(map(len, above))
    return len(last.partition(layout.decimal)[2]) < decimals.pop()
