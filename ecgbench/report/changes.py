"""The differences from a baseline, in words."""

from ecgbench.report.wording import limit_of, printable, value_of
from ecgbench.verify.result import Baseline, Change

FAULTS = ("error", "worse", "changed", "missing")
"""The kinds of change that keep a run from passing."""

_ORDER = (*FAULTS, "added", "better")
_SENTENCES = {
    "error": "{detail}",
    "better": "{detail}",
    "changed": "it differs from the baseline's in its {detail}, so it cannot be compared",
    "missing": "the baseline has it, and this run does not",
    "added": "the baseline does not have it, so only its limits judge it",
}


def gravest_first(baseline: Baseline) -> list[Change]:
    return sorted(baseline.changes, key=lambda change: _ORDER.index(change.kind))


def owner(change: Change) -> str:
    """The case, or the total."""
    scope = change.check.scope if change.check else None
    return printable(change.case or (f"total of {scope}" if scope else "total"))


def sentence(change: Change) -> str:
    """What changed, with both values."""
    if change.metric is None:
        return printable(_SENTENCES[change.kind].format(detail=change.detail))
    before, after = (_value(value, change.unit) for value in (change.before, change.after))
    if check := change.check:
        was = "" if change.before is None else f"was {before}, "
        text = f"{was}is {value_of(check)}, which newly misses its limit ({limit_of(check)})"
    else:
        text = f"was {before}, is {after} (tolerance: {_value(change.tolerance, change.unit)})"
    return printable(f"{change.metric} {text}")


def _value(value: float | None, unit: str) -> str:
    return "not measured" if value is None else f"{value:z.10g} {unit}".strip()
