"""LabVIEW measurement files: text in segments, each of which may have a header."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

from ecgbench.core.errors import InputError
from ecgbench.core.files import decoded
from ecgbench.formats.faults import decoding
from ecgbench.formats.limits import check_channels
from ecgbench.formats.protocol import Contents, Format, Request
from ecgbench.formats.text.layout import HEAD_LINES, Layout
from ecgbench.formats.text.reader import batches_of, read_rows
from ecgbench.formats.text.values import Kind, number, split
from ecgbench.formats.titles import Title, title_of
from ecgbench.formats.units import last_digit, rate_of_period

_MARK = "LabVIEW Measurement"
_X = "X_Value"
_TAG = re.compile(r"(?!nan\b|inf\b)[a-z*]", re.IGNORECASE)
_TAGS_KEPT = ("Y_Unit_Label", "X_Dimension", "X_Unit_Label", "X0", "Delta_X", _X)
_SAME_IN_EVERY_SEGMENT = (_X, "Y_Unit_Label", "Delta_X")
_LINES_PER_BATCH = 8192


@dataclass
class _Segments:
    """Walks through a file, and keeps the tags of the segment that it is in."""

    path: Path
    separator: str
    tags: dict[str, list[str]] = field(default_factory=dict)

    def rows(self, lines: Iterator[str]) -> Iterator[str]:
        """Each row with a time in its first cell, and an empty line for every other line."""
        special, in_header, start_s, fs, count = False, True, 0.0, 0.0, 0
        for line in lines:
            if special or _TAG.match(line):
                special = line.startswith("***Start_Special") or (
                    special and not line.startswith("***End_Special")
                )
                in_header |= not special and self._note(line)
                yield "\n"
            elif not line.strip(f" \n{self.separator}"):
                yield "\n"
            elif line.startswith(self.separator):
                if in_header:
                    (start_s, fs), in_header, count = self._clock(), False, 0
                yield f"{start_s + count / fs!r}{line}"
                count += 1
            else:
                yield line

    def _note(self, line: str) -> bool:
        """Keep a tag, and say whether it sets the clock."""
        tag, *cells = split(line, self.separator)
        while cells and not cells[-1]:
            cells.pop()
        if tag in _SAME_IN_EVERY_SEGMENT and self.tags.get(tag, cells) != cells:
            raise InputError(
                f"{self.path}: its segments differ in {tag}. Save each as a file of its own."
            )
        if tag in _TAGS_KEPT:
            self.tags[tag] = cells
        return tag == "X0"

    def _clock(self) -> tuple[float, float]:
        steps = {cell for cell in self.tags.get("Delta_X", []) if cell}
        if len(steps) != 1:
            raise InputError(
                f"{self.path} has no time column, and no one Delta_X for all its channels. "
                "Save it with an X column, or with channels of one rate."
            )
        step, start = steps.pop(), (self.tags.get("X0") or ["0"])[0]
        step_s, start_s = (number(cell.replace(",", "."), ".") for cell in (step, start))
        return start_s, rate_of_period(step_s, last_digit(step))


def read_lvm(request: Request) -> Contents:
    """Read the channels of all segments, one segment after the other."""
    path = request.path
    lines = chain.from_iterable(batches_of(path))
    head = list(islice(lines, HEAD_LINES))
    if not head or not head[0].lstrip('"').startswith(_MARK):
        raise InputError(f"{path} does not start with '{_MARK}'. If it is a table, name it .txt.")
    first = next((at for at, line in enumerate(head) if line.startswith(_X)), None)
    if first is None:
        raise InputError(
            f"{path} holds no samples: it has no line of titles that starts with {_X}."
        )
    separator = head[first][len(_X) : len(_X) + 1].strip("\n") or "\t"
    segments = _Segments(path, separator)
    with decoding(path, "a LabVIEW measurement file"):
        list(segments.rows(iter(head[: first + 1])))
        has_commas = separator != "," and re.search(r"\d,\d", "".join(head[first + 1 : first + 9]))
        layout = _layout(segments, "," if has_commas else ".", first + 1)
        rows = segments.rows(chain(head[first + 1 :], lines))
        if has_commas:
            rows = (row.replace(".", ",") for row in rows)
        return read_rows(request, layout, iter(lambda: list(islice(rows, _LINES_PER_BATCH)), []))


def _layout(segments: _Segments, decimal: str, lines_above: int) -> Layout:
    tags = segments.tags
    if {cell.casefold() for cell in tags.get("X_Dimension", [])} - {"", "time"}:
        raise InputError(f"{segments.path}: its X axis is not time, so it is not a recording.")
    names = [_X, *tags[_X]]
    check_channels(segments.path, len(names))
    units = ["", *tags.get("Y_Unit_Label", []), *[""] * len(names)]
    time_unit = (tags.get("X_Unit_Label") or ["s"])[0]
    titles = [
        Title(_X, time_unit)
        if name == _X
        else Title(title_of(name).name, unit or title_of(name).unit)
        for name, unit in zip(names, units, strict=False)
    ]
    kinds: list[Kind] = ["number"] * (len(names) - (names[-1] == "Comment"))
    return Layout(segments.separator, decimal, titles, kinds, lines_above)


def _is_lvm(head: bytes) -> bool:
    return decoded(head).startswith(_MARK)


LVM = Format("LabVIEW LVM", (".lvm",), read_lvm, recognises=_is_lvm)
