"""Read a signal from text, however its columns and numbers are spelled."""

import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.core.errors import InputError
from ecgbench.core.files import decoded, text_encoding
from ecgbench.formats.columns import Columns, contents_of
from ecgbench.formats.faults import warn
from ecgbench.formats.protocol import Contents, Request
from ecgbench.formats.text.layout import HEAD_LINES, SHORTEST_GAP_LINES, Layout, layout_of
from ecgbench.formats.text.rows import MOST_BROKEN_SHARE, MOST_FOOTER_LINES, Rows
from ecgbench.formats.text.values import DAY_S
from ecgbench.formats.titles import Title

MAX_LINE_CHARACTERS = 1_000_000

_CHARACTERS_PER_READ = 1 << 20
_MOST_HEAD_CHARACTERS = 1 << 22


def is_text(head: bytes) -> bool:
    """A logger may leave a few control characters, or pad its file with zeros."""
    text = decoded(head).rstrip("\0")
    return bool(text) and len(re.findall(r"[\x00-\x08\x0e-\x19]", text)) <= len(text) // 100


def read_text_table(request: Request) -> Contents:
    """Read CSV, TSV or any other text with a row for each sample."""
    return read_lines(request, batches_of(request.path))


def batches_of(path: Path) -> Iterator[list[str]]:
    """The lines of a text file, many at a time."""
    with path.open("rb") as file:
        head = file.read(_CHARACTERS_PER_READ)
        if not is_text(head[:4096]):
            raise InputError(f"{path} is not a text file. Save it as CSV in UTF-8.")
        file.seek(3 if head.startswith(b"\xef\xbb\xbf") else 0)
        text = io.TextIOWrapper(file, text_encoding(head), errors="replace")
        while batch := text.read(_CHARACTERS_PER_READ):
            rest = text.readline(MAX_LINE_CHARACTERS)
            lines = io.StringIO(batch + rest).readlines()
            if max(map(len, lines)) >= MAX_LINE_CHARACTERS:
                raise InputError(
                    f"{path} has a line of over {MAX_LINE_CHARACTERS:,} characters. "
                    "A table needs a row for each sample."
                )
            yield lines


def read_lines(
    request: Request, batches: Iterator[list[str]], separator: str | None = None
) -> Contents:
    """The ECG in a table whose layout is yet to be found."""
    head: list[str] = []
    while len(head) < HEAD_LINES and sum(map(len, head)) < _MOST_HEAD_CHARACTERS:
        if (lines := next(batches, None)) is None:
            break
        head += lines
    layout = layout_of(request.path, head[:HEAD_LINES], separator)
    return read_rows(request, layout, chain([head[layout.lines_above :]], batches))


def read_rows(request: Request, layout: Layout, batches: Iterable[list[str]]) -> Contents:
    """The ECG in the lines below a table's titles."""
    rows = Rows(request.path, layout)
    values = rows.read(batches)
    titles = [layout.titles[index] for index in layout.used]
    for column, index in enumerate(layout.used):
        if layout.kinds[index] == "stamp":
            titles[column] = Title("timestamp", "s")
            _pass_midnight(values[:, column])
    values = _without_empty_end(values)
    columns = Columns(titles, _with_empty_lines(rows, values), layout.fs)
    _report_broken_lines(rows, len(values), can_place_rows=columns.clock is not None)
    return replace(contents_of(columns, request), infers_gaps=True)


def _pass_midnight(times_s: Floats) -> None:
    known = np.flatnonzero(np.isfinite(times_s))
    days = np.cumsum(np.diff(times_s[known]) < -0.9 * DAY_S)
    if days.any():
        times_s[known[1:]] += days * DAY_S


def _without_empty_end(values: Floats) -> Floats:
    if not np.isnan(values[-1]).all():
        return values
    return values[: len(values) - int(np.argmin(np.isnan(values[::-1]).all(axis=1)))]


def _with_empty_lines(rows: Rows, values: Floats) -> Floats:
    """In a single column, a run of empty lines is a gap, and a lone one most likely nothing."""
    inside = [line for line in rows.empty if 0 < line.row < len(values)]
    places, lengths = np.unique([line.row for line in inside], return_counts=True)
    is_gap = lengths >= SHORTEST_GAP_LINES
    is_double_spaced = len(places) == len(values) - 1 > 2
    if not is_gap.all() and not is_double_spaced:
        first = next(line.line for line in inside if line.row == places[~is_gap][0])
        warn(
            f"{rows.path}, line {first}: empty lines ({lengths[~is_gap].sum():,} in all) are "
            "skipped. If they stand for missing samples, write NaN in them."
        )
    if not is_gap.any():
        return values
    return np.insert(values, np.repeat(places[is_gap], lengths[is_gap]), np.nan, axis=0)


def _report_broken_lines(rows: Rows, n_rows: int, *, can_place_rows: bool) -> None:
    """Without a clock, nobody knows how many samples a broken line stands for."""
    inside = [line for line in rows.broken if line.row < n_rows]
    below = rows.broken[len(inside) :]
    if inside and not (can_place_rows and len(inside) <= MOST_BROKEN_SHARE * n_rows):
        raise rows.refusal(inside[0])
    if len(below) > min(MOST_FOOTER_LINES, n_rows - 1):
        raise rows.refusal(below[0])
    for lines, what in ((inside, "broken line"), (below, "last line")):
        if lines:
            left_out = f"{len(lines):,} {what}s are" if len(lines) > 1 else f"This {what} is"
            warn(f"{rows.path}, line {lines[0].line}: {lines[0].reason}. {left_out} left out.")
