"""A Result as plain text, for a terminal or a log."""

import textwrap
from collections.abc import Iterator

from rich.cells import cell_len

from ecgbench.report.summaries import summary_tables, wrong_findings
from ecgbench.report.tables import Row, Table, beat_table, label_tables
from ecgbench.report.wording import (
    DISCLAIMER,
    conditions,
    is_met,
    printable,
    some,
    statement,
    summary,
)
from ecgbench.verify.result import Result

_NARROWEST_NAMES = len("Average")
_MOST_NAMES = 20


def to_text(result: Result, *, width: int = 80) -> str:
    """Tables, what was not met, and last the verdict. Lines fold at `width`; nothing is cut."""
    facts = [f"{caption}: {text}" for caption, text in conditions(result).items()]
    verdict = f"{result.verdict.upper()}  {summary(result)}"
    tables = [beat_table(result), *label_tables(result), *summary_tables(result)]
    wrong = [
        f"{fault}: {some(names, _MOST_NAMES)}" for fault, names in wrong_findings(result).items()
    ]
    blocks = [
        _folded(facts, width),
        *(_table(table, width) for table in tables if table),
        _folded(wrong, width),
        _folded(list(_outcomes(result)), width),
        _folded([f"Note: {printable(note)}" for note in result.notes], width),
        _folded([DISCLAIMER, verdict], width),
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def _outcomes(result: Result) -> Iterator[str]:
    for case in result.cases:
        name = printable(case.name)
        if case.error:
            yield f"ERROR {name}: {printable(case.error)}"
            continue
        for check in case.checks:
            if not is_met(check):
                yield f"{check.verdict.upper()} {name}: {statement(check)}"
    for check in result.checks:
        scope = f" of {printable(check.scope)}" if check.scope else ""
        yield f"{_word(check.verdict)} total{scope}: {statement(check)}"


def _folded(paragraphs: list[str], width: int) -> list[str]:
    wrapper = textwrap.TextWrapper(width, subsequent_indent="  ", break_on_hyphens=False)
    return [line for paragraph in paragraphs for line in wrapper.wrap(paragraph)]


def _word(verdict: str) -> str:
    """Only what needs a look is in capitals."""
    return verdict.upper() if verdict in ("fail", "error", "inconclusive") else verdict


def _table(table: Table, width: int) -> list[str]:
    rows = [*table.rows, *table.totals]
    has_verdicts = any(row.verdict for row in rows)
    grid = [
        [*(column.heading for column in table.columns), table.judgement if has_verdicts else ""],
        [*(column.unit for column in table.columns), ""],
        *(_texts(row) for row in rows),
    ]
    names = [table.subject, "", *(row.name for row in rows)]
    sizes = [max(map(len, column)) for column in zip(*grid, strict=True)]
    longest = max(_NARROWEST_NAMES, *map(cell_len, names))
    gap = "  " if longest + sum(sizes) + 2 * len(sizes) <= width else " "
    room = max(_NARROWEST_NAMES, min(longest, width - sum(sizes) - len(gap) * len(sizes)))
    lines = [
        _line(name, texts, sizes, room, gap, width) for name, texts in zip(names, grid, strict=True)
    ]
    rule = "-" * (room + sum(size + len(gap) for size in sizes if size))
    first_total = len(lines) - len(table.totals)
    footer = [rule, *lines[first_total:]] if table.totals else []
    headings = [line for line in lines[:2] if line]
    body = [*headings, rule, *lines[2:first_total], *footer]
    return [*_folded([table.title], width), *body, *_folded([table.legend], width)]


def _texts(row: Row) -> list[str]:
    return [*(cell.text for cell in row.cells), _word(row.verdict)]


def _line(name: str, texts: list[str], sizes: list[int], room: int, gap: str, width: int) -> str:
    """One row. A name too long for its column stands above the figures."""
    figures = gap.join([*map(str.rjust, texts[:-1], sizes), texts[-1]])
    if cell_len(name) > room:
        return "\n".join([*_folded([name], width), (" " * room + gap + figures).rstrip()])
    return (name + " " * (room - cell_len(name)) + gap + figures).rstrip()
