"""The cases that a report lists, where a run has more than anyone would read."""

from typing import NamedTuple

from ecgbench.verify.result import MOST_CASES_IN_MEMORY, Result, worst_positions


class Abridged(NamedTuple):
    """`result` has only the cases to list; its totals are still those of all. `note` says so."""

    result: Result
    note: str | None


def abridged(result: Result, most: int) -> Abridged:
    """All of a small run, and otherwise the `most` worst."""
    if len(result.cases) <= MOST_CASES_IN_MEMORY:
        return Abridged(result, None)
    cases = [result.cases[at] for at in sorted(worst_positions(result.cases, most))]
    note = (
        f"Only the {most} worst of the {len(result.cases)} cases are listed: by verdict, then by "
        "missed and false beats. Totals cover them all, and so do the JSON and JUnit files."
    )
    return Abridged(result.model_copy(update={"cases": cases}), note)
