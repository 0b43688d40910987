"""How a table is laid out, judged by its first lines."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from ecgbench.core.errors import InputError
from ecgbench.core.leads import STANDARD_LEADS, canonical_lead
from ecgbench.formats.faults import warn
from ecgbench.formats.limits import check_channels
from ecgbench.formats.text.preamble import COMMENT, stated_rate, titles_in
from ecgbench.formats.text.values import WHITESPACE, Kind, kind_of, reads_two_ways, split
from ecgbench.formats.titles import Title, title_of
from ecgbench.formats.units import unit_in_mv

HEAD_LINES = 2000
"""The data must start within so many lines."""
SHORTEST_GAP_LINES = 5
"""Fewer empty lines than this are more likely spacing than missing samples."""

_SEPARATORS = ("\t", ";", "|", WHITESPACE, ",")
_ONE_COLUMN = "\t"
_ROWS_JUDGED = 200
_CHARACTERS_JUDGED = 100_000
_MOST_DAMAGED_ROWS = 100
_STRAY_ROWS = 2  # numbers among the lines above the titles, such as a year or a serial number


@dataclass(frozen=True)
class Layout:
    separator: str
    decimal: str
    titles: Sequence[Title]
    kinds: Sequence[Kind]
    """Of each cell of an ordinary row."""
    lines_above: int = 0
    fs: float | None = None
    title_lines: frozenset[str] = frozenset()
    """A logger may repeat these among its rows."""

    @property
    def used(self) -> list[int]:
        return [index for index, kind in enumerate(self.kinds) if kind in ("number", "stamp")]


def layout_of(path: Path, head: Sequence[str], separator: str | None = None) -> Layout:
    """Find the separator, the decimal mark, the first row of data and the titles above it."""
    sample = _sample(head)
    separator = separator or _separator(path, head, sample)
    rows = _data_rows([split(line, separator) for line in sample])
    if not rows:
        raise InputError(f"{path} holds no samples: no rows of numbers were found in it.")
    width = Counter(map(len, rows)).most_common(1)[0][0]
    check_channels(path, width)
    rows = [row for row in rows if len(row) == width]
    kinds = [_column_kind(column) for column in zip(*rows, strict=True)]
    first = _with_damaged_rows(head, _first_row(head, separator, kinds), separator)
    above = head[:first]
    titles = titles_in(path, above, separator, kinds)
    if separator == "," and not any(title.name for title in titles):
        _refuse_split_decimals(path, rows)
    kinds = [
        "number" if kind == "missing" and (title.is_signal and title.name) else kind
        for kind, title in zip(kinds, titles, strict=False)
    ]
    _check_text_columns(path, titles, kinds)
    columns = [[row[at] for row in rows] for at, kind in enumerate(kinds) if kind == "number"]
    repeated = frozenset(line.strip() for line in above if re.search(r"[^\W\d]", line))
    decimal = _decimal_mark(path, columns)
    return Layout(separator, decimal, titles, kinds, first, stated_rate(above), repeated)


def _sample(head: Sequence[str]) -> list[str]:
    """The last lines, which are the likeliest to be data."""
    lines = [line for line in head if re.search(r"\d", line) and not COMMENT.match(line)]
    longest = max(map(len, lines[-_ROWS_JUDGED:]), default=1)
    return lines[-max(2, min(_ROWS_JUDGED, _CHARACTERS_JUDGED // longest)) :]


def _is_data(cells: Sequence[str]) -> bool:
    """Unlike `Sample rate,500`, which opens with text and has no more figures than words."""
    kinds = [kind for kind in map(kind_of, cells) if kind != "missing"]
    figures = len(kinds) - kinds.count("text")
    return bool(figures) and (kinds[0] != "text" or figures > kinds.count("text"))


def _data_rows(rows: list[list[str]]) -> list[list[str]]:
    data = [row for row in rows if _is_data(row)]
    labelled = [row for row in rows if any(kind_of(cell) == "number" for cell in row)]
    return labelled if len(labelled) > max(4 * len(data), _ROWS_JUDGED // 4) else data


def _separator(path: Path, head: Sequence[str], sample: Sequence[str]) -> str:
    def score(separator: str) -> int:
        rows = [cells for line in sample if len(cells := split(line, separator)) > 1]
        if separator == WHITESPACE:
            rows = [row for row in rows if not any(_has_separator(cell) for cell in row)]
        return len(_data_rows(rows))

    scores = {separator: score(separator) for separator in _SEPARATORS}
    scores[""] = sum(kind_of(split(line, "\0")[0]) == "number" for line in sample)
    best = next(each for each, count in scores.items() if count >= 0.8 * max(scores.values()))
    if best == "," and scores[""] >= scores[","] and _is_one_column(path, head, sample):
        return _ONE_COLUMN
    if best == "" and scores[","] and not _is_one_column(path, head, sample):
        return ","
    return best or ("," if any(line.startswith('"') for line in sample) else _ONE_COLUMN)


def _has_separator(cell: str) -> bool:
    return kind_of(cell) == "text" and bool(re.search(r"[,;|]", cell))


def _is_one_column(path: Path, head: Sequence[str], sample: Sequence[str]) -> bool:
    """`12,345` on each line: one number with a decimal comma, or two whole numbers?"""
    rows = [split(line, ",") for line in sample if _is_data(split(line, ","))]
    if any(len(row) > 2 for row in rows) and len(set(map(len, rows))) == 1:
        return False
    pairs = [row for row in rows if len(row) == 2]
    first = _first_row(head, _ONE_COLUMN, ["number"])
    above = next((line for line in reversed(head[:first]) if line.strip()), "")
    titles = [title_of(cell) for cell in split(COMMENT.sub("", above, 1), ",") if cell]
    are_two = len(titles) == 2 and all(title.is_known and title.name for title in titles)
    if are_two and not re.match(r'"?lead"?,', above, re.IGNORECASE):
        return False
    if not pairs or len(pairs) < 0.9 * len(rows) or any(map(_is_split_number, pairs)):
        return True
    if title_of(above.strip()).is_signal and len(titles) < 2:
        return True
    if any(_is_counting([row[at] for row in pairs]) for at in (0, 1)) or len(titles) == 2:
        return False
    raise InputError(
        f"{path}, line {first + 1}: its comma may be a decimal comma, or may separate two columns. "
        "Put the titles on a line above the numbers, such as II or I,II."
    )


def _is_split_number(pair: Sequence[str]) -> bool:
    return pair[0] == "-0" or bool(re.match(r"0\d", pair[1]) and not re.match(r"-?0\d", pair[0]))


def _is_counting(cells: Sequence[str]) -> bool:
    values = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 20]
    rises = sum(after > before for before, after in pairwise(values))
    return rises >= max(2, 0.9 * (len(cells) - 1))


def _refuse_split_decimals(path: Path, rows: list[list[str]]) -> None:
    whole = all(re.fullmatch(r"-?\d+", cell) for row in rows for cell in row)
    if whole and any(
        _is_split_number(row[at : at + 2]) for row in rows for at in range(0, len(row) - 1, 2)
    ):
        raise InputError(
            f"{path} seems to have commas both between its columns and before its decimals. "
            "Save it with ';' or tabs between the columns, or with decimal points."
        )


def _check_text_columns(path: Path, titles: Sequence[Title], kinds: Sequence[Kind]) -> None:
    for column, (title, kind) in enumerate(zip(titles, kinds, strict=False), start=1):
        if kind == "text" and title.is_time and "stamp" not in kinds:
            warn(
                f"{path}: the times in column {column} are not understood, so gaps cannot be seen."
            )
        if kind == "text" and (
            unit_in_mv(title.unit) or canonical_lead(title.name) in STANDARD_LEADS
        ):
            raise InputError(
                f"{path}: column {column} holds text. Leave only numbers in its cells."
            )


def _column_kind(cells: Sequence[str]) -> Kind:
    kinds = Counter(kind for kind in map(kind_of, cells) if kind != "missing")
    return kinds.most_common(1)[0][0] if kinds else "missing"


def _first_row(head: Sequence[str], separator: str, kinds: Sequence[Kind]) -> int:
    """The first line that has figures, or empty cells, wherever the rows below have figures."""
    found: list[int] = []
    for index, line in enumerate(head):
        cells = [] if COMMENT.match(line) else split(line, separator)
        own = [kind_of(cell) for cell in cells]
        shared = [
            mine for mine, kind in zip(own, kinds, strict=False) if kind in ("number", "stamp")
        ]
        has_figures = "number" in shared or "stamp" in shared
        is_gap = bool(shared) and "nan" in map(str.casefold, cells)
        if (
            "text" not in shared
            and (has_figures or is_gap)
            and len(cells) >= len(kinds) - kinds.count("missing")
        ):
            if found or not _numbers_the_columns(cells, head[index + 1 : index + 2]):
                found.append(index)
        elif not has_figures and any(title_of(cell).is_known for cell in cells):
            found.clear()
        if len(found) > _STRAY_ROWS:
            break
    return found[0] if found else len(head)


def _with_damaged_rows(head: Sequence[str], first: int, separator: str) -> int:
    """Lines with figures below the titles are rows too, and so is a run of empty cells."""
    empty = 0
    while empty < first and re.fullmatch(r" *[,;|\t][,;|\s]*", head[first - empty - 1]):
        empty += 1
    if empty >= SHORTEST_GAP_LINES:
        return first - empty
    for index in reversed(range(max(0, first - _MOST_DAMAGED_ROWS), first)):
        cells = split(head[index], separator)
        if not any(kind_of(cell) in ("number", "stamp") for cell in cells):
            is_titles = len(cells) > 1 and any(title_of(cell).is_signal for cell in cells)
            is_data = not stated_rate(head[index:first])
            return index + 1 if is_titles and is_data else first
        if COMMENT.match(head[index]) or any(title_of(cell).is_known for cell in cells):
            break
    return first


def _numbers_the_columns(cells: list[str], below: Sequence[str]) -> bool:
    """pandas writes 0,1,2 above columns that have no names."""
    numbers = cells[1:] if cells[0] == "" else cells
    is_range = numbers == [str(number) for number in range(len(numbers))]
    all_decimals = sum(line.count(".") for line in below) >= len(numbers)
    return is_range and len(cells) > 1 and all_decimals and (cells[0] == "" or len(cells) > 2)


def _decimal_mark(path: Path, columns: list[list[str]]) -> str:
    """The mark of the cells that can be read only one way, if there are any."""
    for column in columns:
        marked = [cell for cell in column if "." in cell or "," in cell]
        whole = [cell for cell in column if re.fullmatch(r"[-+]?\d{1,3}", cell)]
        if marked and all(map(reads_two_ways, marked)) and 10 * len(whole) > max(len(column), 20):
            raise InputError(
                f"{path}: {marked[0]!r} may have decimals or thousands. "
                "Save the numbers without a mark between thousands."
            )
    cells = [cell for column in columns for cell in column]
    sure = [cell for cell in cells if not reads_two_ways(cell)]
    for evidence in (sure, cells):
        if marks := Counter(
            re.sub(r"[^.,]", "", cell)[-1:] for cell in evidence if re.search("[.,]", cell)
        ):
            return marks.most_common(1)[0][0]
    return "."
