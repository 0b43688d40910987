"""Tables that say which findings each record has: a labels.csv, and LUDB's ludb.csv."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from ecgbench.core.annotations import FINDINGS
from ecgbench.core.errors import InputError, suggest
from ecgbench.core.files import decoded
from ecgbench.formats.faults import opening

LABELS_NAME = "labels.csv"
LUDB_NAME = "ludb.csv"
MAX_LABEL_BYTES = 100_000_000

_SEPARATORS = ",;\t|"
_MOST_LINES_ABOVE_TITLES = 20
_NO_FINDING = ("none", "normal", "-")
_SIGNAL_SUFFIX = re.compile(r"\.(hea|dat|mat|edf|bdf|wav|csv|dcm|scp|xml)$", re.IGNORECASE)

# LUDB lists these wherever they occur. Its other diagnoses, such as STEMI, are not our findings.
_LUDB_FINDINGS = {
    "complete left bundle branch block": "lbbb",
    "complete right bundle branch block": "rbbb",
    "incomplete left bundle branch block": "incomplete_lbbb",
    "incomplete right bundle branch block": "incomplete_rbbb",
    "non specific intravintricular conduction delay": "ivcd",
    "non specific intraventricular conduction delay": "ivcd",
    "i degree av block": "av_block_1",
    "iii degree av block": "av_block_3",
}

Rulings = dict[str, bool]
"""Whether a record has each finding. One that is left out is not known either way."""

_Row = tuple[int, dict[str, str]]


@dataclass(frozen=True)
class Labels:
    """`names` are the records as the file spells them, and `rulings` theirs, under one key."""

    path: Path
    names: dict[str, str]
    rulings: dict[str, Rulings]

    @property
    def findings(self) -> list[str]:
        """Those on which the file rules for any record."""
        ruled = {finding for rulings in self.rulings.values() for finding in rulings}
        return [finding for finding in FINDINGS if finding in ruled]

    def of(self, record: str) -> Rulings | None:
        """For a record's path from the file's folder, or None if it has no row."""
        return self.rulings.get(record_key(record))


def read_labels(path: Path) -> Labels | None:
    """A table with the columns `record` and `findings`; None if the file is some other table.

    A row rules out only the findings that some row of the file names, or else those in its own
    cell of a column `assessed`: nobody may have looked for the others.
    """
    rows = _rows(path, ("record", "findings"))
    if rows is None:
        return None
    present = [_findings(path, line, cells["findings"]) for line, cells in rows]
    named: set[str] = set().union(*present)
    labels = Labels(path, {}, {})
    for (line, cells), own in zip(rows, present, strict=True):
        assessed = cells.get("assessed", "")
        ruled = own | (_findings(path, line, assessed) if assessed else named)
        _add(labels, line, cells["record"], {name: name in own for name in ruled})
    return labels


def read_ludb(path: Path) -> Labels | None:
    """The conduction findings among LUDB's diagnoses; None if the file is some other table."""
    rows = _rows(path, ("id", "conduction abnormalities"))
    if rows is None:
        return None
    labels = Labels(path, {}, {})
    for line, cells in rows:
        phrases = cells["conduction abnormalities"].casefold().splitlines()
        own = {_LUDB_FINDINGS.get(" ".join(re.findall(r"\w+", phrase))) for phrase in phrases}
        _add(labels, line, cells["id"], {name: name in own for name in _LUDB_FINDINGS.values()})
    return labels


def record_key(name: str) -> str:
    """One spelling of a record's name. Spreadsheets turn 007 into 7 or 7.0."""
    name = unicodedata.normalize("NFC", name)
    key = _SIGNAL_SUFFIX.sub("", PurePosixPath(name.replace("\\", "/")).as_posix()).casefold()
    number = re.fullmatch(r"0*(\d+)([.,]0+)?", key)
    return number[1] if number else key


def _add(labels: Labels, line: int, name: str, rulings: Rulings) -> None:
    if not name:
        raise InputError(f"{labels.path}, line {line}: the record's name is empty.")
    key = record_key(name)
    if labels.rulings.setdefault(key, rulings) != rulings:
        raise InputError(
            f"{labels.path}, line {line}: {name!r} has other findings in an earlier row. "
            "Give each record one row, with spaces between its findings."
        )
    labels.names.setdefault(key, name)


def _findings(path: Path, line: int, cell: str) -> set[str]:
    words = [word for word in re.split(r"[\s,;|+/]+", cell) if word]
    names = {word.casefold().replace("-", "_"): word for word in words if not _says_none(word)}
    for name, word in names.items():
        if name not in FINDINGS:
            raise InputError(
                f"{path}, line {line}: {word[:40]!r} is not a finding. {suggest(name, FINDINGS)}"
            )
    return set(names)


def _says_none(word: str) -> bool:
    return word.casefold() in _NO_FINDING


def _rows(path: Path, needed: tuple[str, ...]) -> list[_Row] | None:
    """The rows below the first line that has these titles, whatever separates the cells."""
    text = _text(path)
    for number, line in enumerate(text.split("\n", _MOST_LINES_ABOVE_TITLES)[:-1]):
        for separator in _SEPARATORS:
            titles = [cell.strip(" \xa0\t\"'").casefold() for cell in line.split(separator)]
            if set(needed) <= set(titles):
                return list(_below(path, text, number, separator, needed))
    return None


def _below(
    path: Path, text: str, above: int, separator: str, needed: tuple[str, ...]
) -> Iterator[_Row]:
    lines = io.StringIO(text.split("\n", above)[-1])
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        titles = [title.strip().strip("'").casefold() for title in next(reader)]
        for title in needed:
            if titles.count(title) != 1:
                raise InputError(f"{path} must have exactly one column {title!r}.")
        for row in reader:
            cells, line = [cell.strip() for cell in row], above + reader.line_num
            if not any(cells) or [cell.casefold() for cell in cells] == titles:
                continue
            _check_cells(f"{path}, line {line}", cells, titles)
            yield line, dict(zip(titles, cells + [""] * len(titles), strict=False))
    except csv.Error as error:
        place = f"{path}, line {above + reader.line_num}"
        raise InputError(f"{place}: {error}. Check the quotes in this row and above.") from None


def _check_cells(place: str, cells: list[str], titles: list[str]) -> None:
    """Findings with bare commas between them spill over, and all but the first would be lost."""
    cure = "Put spaces between a record's findings, or quotes around them."
    if any(cells[len(titles) :]):
        raise InputError(f"{place}: it has more cells than there are titles. {cure}")
    for cell, title in zip(cells, titles, strict=False):
        if not title and cell.casefold() in FINDINGS:
            raise InputError(f"{place}: {cell!r} stands in a column without a title. {cure}")


def _text(path: Path) -> str:
    with opening(path), path.open("rb") as file:
        raw = file.read(MAX_LABEL_BYTES + 1)
    if len(raw) > MAX_LABEL_BYTES:
        raise InputError(f"{path} is larger than the {MAX_LABEL_BYTES:,} bytes allowed.")
    return decoded(raw) + "\n"
