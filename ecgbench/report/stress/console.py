"""A stress run as plain text, for a terminal or a log."""

from ecgbench.report.console import folded, text_table
from ecgbench.report.stress import tables
from ecgbench.report.wording import DISCLAIMER, printable
from ecgbench.verify.result import Result


def stress_text(result: Result, *, width: int = 80) -> str:
    """The tables, what the search found, and last the verdict."""
    facts = [f"{caption}: {text}" for caption, text in tables.conditions(result).items()]
    own = [*(tables.edge_table(result, group) for group in tables.TITLES), tables.snr_table(result)]
    blocks = [
        folded(facts, width),
        *(text_table(table, width) for table in own if table),
        folded(list(tables.remarks(result)), width),
        *_search(result, width),
        folded([f"Note: {printable(note)}" for note in result.notes], width),
        folded([DISCLAIMER, f"{result.verdict.upper()}  {tables.summary(result)}"], width),
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def _search(result: Result, width: int) -> list[list[str]]:
    """The scenario and the command are not folded, so that they can be copied."""
    if (search := tables.search_of(result)) is None:
        return []
    word = "Search" if search.case.verdict == "pass" else f"{search.case.verdict.upper()} search"
    return [
        folded([f"{word}: {search.sentence}"], width),
        [f"  {printable(line)}" for line in search.scenario.splitlines() if line],
        [*folded([f"{search.files} To see it fail:"], width), f"  {search.repeat}"]
        if search.repeat
        else [],
    ]
