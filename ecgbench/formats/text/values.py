"""What one cell of a table holds."""

import csv
import math
import re
from datetime import date
from functools import lru_cache
from typing import Literal

Kind = Literal["missing", "number", "stamp", "text"]

DAY_S = 86_400.0
WHITESPACE = " "
"""As a separator: any run of it."""

_MISSING = frozenset(("", "nan", "-nan", "na", "n/a", "<na>", "null", "none", "\\n", "?")) | {
    "-",
    "--",
    "---",
    "\u2013",
    "\u2014",
}
SHEET_ERROR = r"#(?:N/A|н/д|[^\W\d]{3,6}(?:/0)?[!?])"
"""What a spreadsheet shows where a formula failed."""
_AROUND = "\0 \t\r\n\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff\x1a"
_AS_ASCII = {
    0x2212: "-",
    0x2013: "-",
    **{wide: chr(wide - 0xFEE0) for wide in range(0xFF0B, 0xFF1A)},
}
_PLAIN = re.compile(r"[-+]?((\d+([.,]\d+|\.)?|[.,]\d+)(e[-+]?\d+)?|inf)", re.ASCII | re.IGNORECASE)
_GROUPED = re.compile(
    r"(?P<whole>[-+]?[1-9]\d{0,2}(?P<mark>[.,' \xa0\u2009\u202f\u2019])\d{3}((?P=mark)\d{3})*)"
    r"((?!(?P=mark))[.,](?P<decimals>\d+))?",
    re.ASCII,
)
_TWO_WAYS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_STAMP = re.compile(
    r"\[?(?:(?P<day>\d{1,4}[-./ ]\w{1,9}[-./ ]\d{1,4}|[a-z]{3,9} \d\d?, \d{4})[T ,_]{1,2})?"
    r"(?:(?P<hours>\d{1,3}):)?(?P<minutes>\d{1,4}):(?P<seconds>\d\d)(?:[.,:](?P<part>\d+))?"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|(?P<zone>[-+]\d\d):?(?P<zone_minutes>\d\d)?)?(?: [\d/]+)?\]?",
    re.ASCII | re.IGNORECASE,
)


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, without quotes and without the spaces around them."""
    if separator == WHITESPACE:
        cells = re.findall(r'"[^"]*"|\S+', line) if '"' in line else line.split()
        return [_bare(cell.strip('"')) for cell in cells]
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = line.split(separator)
        return list(map(_bare, cells))
    return list(map(_bare, line.split(separator)))


def _is_missing(cell: str) -> bool:
    if cell.startswith("#"):
        return bool(re.fullmatch(SHEET_ERROR, cell, re.IGNORECASE))
    return cell.casefold() in _MISSING


def kind_of(cell: str) -> Kind:
    if _is_missing(cell):
        return "missing"
    spelled = _as_number(cell)
    if _PLAIN.fullmatch(spelled) or _GROUPED.fullmatch(spelled):
        return "number"
    return "stamp" if _STAMP.fullmatch(cell) else "text"


def reads_two_ways(cell: str) -> bool:
    """Whether the cell's mark may set off decimals or thousands, as in 1,250."""
    return bool(_TWO_WAYS.fullmatch(cell))


def number(cell: str, decimal: str) -> float:
    """A cell's number, in a table with this decimal mark. NaN if it is empty."""
    if _is_missing(cell):
        return math.nan
    spelled = _as_number(cell)
    if _PLAIN.fullmatch(spelled):
        if decimal not in spelled and reads_two_ways(spelled):
            raise ValueError(f"{spelled!r} may have decimals or thousands")
        return float(spelled.replace(",", "."))
    if grouped := _GROUPED.fullmatch(spelled):
        return float(f"{grouped['whole'].replace(grouped['mark'], '')}.{grouped['decimals'] or 0}")
    # A cell is never quoted: it may be a name, or a date of birth.
    raise ValueError("a cell is not a number")


def seconds(cell: str) -> float:
    """A timestamp in seconds. Only an ISO date counts, since 01/02 may be either month."""
    stamp = _STAMP.fullmatch(cell.strip(_AROUND))
    if stamp is None:
        if _is_missing(_bare(cell)):
            return math.nan
        raise ValueError("a cell is not a timestamp")
    day, hours, minutes, whole, part, half, zone, zone_minutes = stamp.groups()
    if day and not hours:
        hours, minutes, whole = minutes, whole, "0"
    hour = int(hours or 0) % 12 + 12 * (half.upper() == "PM") if half else int(hours or 0)
    minute = 60 * hour + int(minutes)
    if zone:
        minute -= 60 * int(zone) + int(zone[0] + (zone_minutes or "0"))
    return _day_s(day) + 60 * minute + float(f"{whole}.{part or 0}")


@lru_cache(maxsize=16)
def _day_s(day: str | None) -> float:
    try:
        return (date.fromisoformat(day or "") - date(2020, 1, 1)).days * DAY_S
    except ValueError:
        return 0.0


def _bare(cell: str) -> str:
    cell = cell.strip(_AROUND)
    return cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == "'" else cell


def _as_number(cell: str) -> str:
    """Spreadsheets keep a number as text behind an apostrophe, or as ="1"."""
    return cell.translate(_AS_ASCII).removeprefix("'").removeprefix('="').removesuffix('"')
