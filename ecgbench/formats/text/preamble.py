"""The lines above the data: titles of columns, units, and facts such as the rate.

Nothing else is kept of them, since they often name the patient.
"""

import re
from collections.abc import Sequence
from pathlib import Path

from ecgbench.core.errors import InputError
from ecgbench.formats.names import is_ecg
from ecgbench.formats.text.values import (
    SHEET_ERROR,
    WHITESPACE,
    Kind,
    kind_of,
    reads_two_ways,
    split,
)
from ecgbench.formats.titles import Title, anonymous, is_unit, title_of
from ecgbench.formats.units import is_counts, last_digit, per_second, rate_of_period, unit_in_mv

COMMENT = re.compile(rf"\s*(?!{SHEET_ERROR})(#(?!\s*[,;\t|])|%(?![,;\t|])|//)+\s*", re.IGNORECASE)

_START = r"""(?:^|[,;|\t#%{/"(]|\s\s)\s*"""
_JOINT = r"""[\s"':=,;|]{0,40}"""
_IN_BRACKETS = r"(?:\s?[(\[_,]\s?(?P<before>[^\W\d_]{1,12})[)\]]?)?"
_NUMBER = (
    r"(?P<number>\d{1,3}[ \xa0\u202f]000|\d{1,12}(?:[.,]\d{1,20})?(?:e[-+]?\d{1,2})?)"
    r"""[\s"',;\t]{0,3}(?P<after>[^\W\d_]*)"""
)
_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|samples[ _]per[ _]sec(?:ond)?|\bf_?s(?![a-z])"
    r"|\bsrate|\bsfreq|sampled at|abtast(?:rate|frequenz)|messrate|échantillonnage|muestreo"
    r"|campionamento|частота[ _](?:дискретизации|выборки|оцифровки|опроса|отсч[её]тов|замеров)"
    rf"|{_START}(?P<vague>rate|частота)){_IN_BRACKETS}{_JOINT}{_NUMBER}",
    re.IGNORECASE,
)
_PERIOD = re.compile(
    rf"(?:sampl(?:e|ing)[ _-]?(?:interval|period)|период дискретизации|{_START}(?:dt|interval))"
    rf"{_IN_BRACKETS}{_JOINT}{_NUMBER}",
    re.IGNORECASE,
)
_UNIT_KEY = (
    r"(?:(?:signal|amplitude|voltage|ecg|y)[ _])?"
    r"(?:units?|unitname|einheit|unités?|unidad|unità|единиц[аы](?: измерения)?|ед\. ?изм\.?)"
)
_UNIT = re.compile(rf"{_START}{_UNIT_KEY}(?!\w){_JOINT}(?P<value>.*)", re.IGNORECASE)
_LEAD_KEY = r"(?:leads?|labels?|ableitung|dérivation|отведение)"
_LEAD = re.compile(rf'[\s"#%]*{_LEAD_KEY}"?\s*[:=,;\t]{_JOINT}(?P<value>.*)', re.IGNORECASE)
_KEY = re.compile(
    rf"{_UNIT_KEY}|{_LEAD_KEY}|(first |last |sur|patient.?)?name|patient.*|subject|device|operator"
    r"|.*birth.*|фио|пациент|имя|фамилия",
    re.IGNORECASE,
)
_OTHER_RATE_UNIT = re.compile(r"[kк].*|.+hz|.+гц|[mµμu]s.*|sec.*|мс|bpm|min.*")
_IN_HZ = {"hz": 1, "hertz": 1, "гц": 1, "герц": 1, "sps": 1, "khz": 1000, "кгц": 1000}
_LONGEST_LINE = 2000
_LINES_TRIED = 4
_SLOWEST_HZ = 20


def stated_rate(lines: Sequence[str]) -> float | None:
    """The sampling rate, if the lines state one and only one."""
    rates = set()
    for line in (line[:_LONGEST_LINE] for line in lines):
        for match in _RATE.finditer(line):
            unit = (match["before"] or match["after"]).casefold()
            if unit in _IN_HZ:
                rates.add(_rate(match["number"], _IN_HZ[unit]))
            elif not match["vague"] and not _OTHER_RATE_UNIT.fullmatch(unit):
                rates.add(_rate(match["number"], 1))
        for match in _PERIOD.finditer(line):
            count, digits = per_second(match["before"] or match["after"]), match["number"]
            if count and (period := float(re.sub(r"\s", "", digits).replace(",", "."))):
                rounding = last_digit(re.sub(r"\s", "", digits))
                rates.add(rate_of_period(period / count, rounding / count))
    return rates.pop() if len(rates) == 1 and 0 not in rates else None


def _rate(digits: str, factor: int) -> float:
    rate = float(re.sub(r"\s", "", digits).replace(",", ".")) * factor
    return rate * 1000 if rate < _SLOWEST_HZ and reads_two_ways(digits) and "," in digits else rate


def titles_in(
    path: Path, lines: Sequence[str], separator: str, kinds: Sequence[Kind]
) -> list[Title]:
    """A title for each column, and for any that the rows leave out at their end."""
    titles = _title_row(path, lines, separator, kinds) or [Title()] * len(kinds)
    if len(kinds) == 1:  # then any line above the numbers looks like a title
        titles = [anonymous(titles[0])]
    unit = _stated_unit(lines)
    leads = [
        m["value"].strip(' "\t\n,;') for line in lines if (m := _LEAD.match(line[:_LONGEST_LINE]))
    ]
    if kinds.count("number") == 1 and len(leads) == 1 and is_ecg(anonymous(Title(leads[0])).name):
        at = kinds.index("number")
        titles[at] = titles[at] if is_ecg(titles[at].name) else titles[at]._replace(name=leads[0])
    return [
        title if title.unit or title.is_time or title.is_counter else title._replace(unit=unit)
        for title in titles
    ]


def _stated_unit(lines: Sequence[str]) -> str:
    """One unit for all signals. `5 uV` or `uV/bit` is a scale, and is left for the user to give."""
    values = [m["value"] for line in lines if (m := _UNIT.search(line[:_LONGEST_LINE]))]
    if any(re.match(r"\d|\w+\s?[/*×]", value) for value in values):
        return ""
    words = [word for value in values for word in re.findall(r"\w+", value)]
    units = {unit_in_mv(word): word for word in words if unit_in_mv(word) or is_counts(word)}
    return next(iter(units.values())) if len(units) == 1 else ""


def _title_row(
    path: Path, lines: Sequence[str], separator: str, kinds: Sequence[Kind]
) -> list[Title] | None:
    rows = [_cells(line, separator, len(kinds)) for line in lines if re.search(r"[^\W_]", line)]
    rows, units = rows[-_LINES_TRIED:], None
    if rows and _is_units_row(rows[-1], len(kinds)):
        units = rows.pop()
    fitting = []
    for cells in reversed(rows):
        titles = [title_of(cell) for cell in cells]
        if not _may_be_titles(cells, titles, kinds):
            continue
        known = sum(title.is_known for title in titles)
        if len(titles) >= len(kinds) and not any(t.is_signal for t in titles[len(kinds) :]):
            if known or (len(kinds) > 2 and cells is rows[-1]):
                fitting.append((known, titles))
        elif known > 1 and cells is rows[-1]:
            raise InputError(
                f"{path} has {len(titles)} titles above rows of {len(kinds)} cells. Give each "
                "column a title; with decimal commas, separate the columns by ';' or tabs."
            )
    if fitting:
        return _with_units(max(fitting, key=lambda each: each[0])[1], units or [])
    return [Title("", _bare_unit(cell)) for cell in units] if units else None


def _may_be_titles(cells: list[str], titles: list[Title], kinds: Sequence[Kind]) -> bool:
    """Unlike `Name,Smith`, `Lead,II` and `Rate,500`, and unlike a sentence above one column."""
    if cells[0].endswith((":", "=")):
        return False
    if len(kinds) == 1 and _LEAD.match(cells[0]):
        return False
    if len(kinds) == 1:
        return len(cells) == 1 and len(titles[0].name.split()) <= 2 and ":" not in cells[0]
    if _KEY.fullmatch(cells[0].rstrip(":= ")) and kinds[0] != "text" and not any(cells[2:]):
        return False
    figures = sum(kind_of(cell) in ("number", "stamp") for cell in cells)
    return not figures or (len(cells) > 2 and any(title.is_known for title in titles))


def _is_units_row(cells: list[str], width: int) -> bool:
    """Unlike `ms,II` and `Unit,mV`, which name something."""
    units = [_bare_unit(cell) for cell in cells]
    others = [cell for cell, unit in zip(cells, units, strict=True) if not unit]
    is_form = r"-?|[\d.]+ sec|h?h:mm.*|m?m:ss.*"
    return (
        len(cells) >= width
        and any(unit_in_mv(unit) or is_counts(unit) for unit in units)
        and all(
            re.fullmatch(is_form, cell) or not (title_of(cell).is_known or _KEY.match(cell))
            for cell in others
        )
    )


def _bare_unit(cell: str) -> str:
    return cell.strip("()[] ") if is_unit(cell.strip("()[] ")) else ""


def _with_units(titles: list[Title], cells: list[str]) -> list[Title]:
    units = [*map(_bare_unit, cells), *[""] * len(titles)]
    return [Title(t.name, t.unit or unit) for t, unit in zip(titles, units, strict=False)]


def _cells(line: str, separator: str, width: int) -> list[str]:
    """Between spaces, a title may be several words: `Time (s)  Lead II (mV)`."""
    line = line[comment.end() :] if (comment := COMMENT.match(line)) else line
    cells = split(line, separator)
    if separator == WHITESPACE and len(cells) != width:
        by_word = re.findall(r"(?:(?:lead|ecg) )?\S+(?: [(\[][^\s()\[\]]*[)\]])?", line, re.I)
        ways = (re.split(r"\s{2,}|\t", line.strip()), by_word, split(line, ","))
        cells = next((way for way in ways if len(way) == width), by_word)
    if width == 1 and separator != "," and not re.search(r"\w[,;\t] ?\w.*[,;\t]\w", line):
        cells = [cell.rstrip(",;") for cell in cells]
    while len(cells) > width and not cells[-1]:
        cells.pop()
    return cells or [""]
