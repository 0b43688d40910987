"""One Result for several detectors that ran the same cases."""

from collections import Counter
from collections.abc import Sequence

from ecgbench.verify.result import Case, Result, gravest

_OWN = ("detector", "test")


def side_by_side(runs: Sequence[Result]) -> Result:
    """Each detector is a case with its run's verdict and total; `runs` keeps the rest."""
    seen: Counter[str] = Counter()
    cases = []
    for run in runs:
        seen[name := run.settings["detector"]] += 1
        name += f" ({seen[name]})" if seen[name] > 1 else ""
        cases.append(Case(name=name, verdict=run.verdict, metrics=run.total, checks=run.checks))
    shared = [note for note in runs[0].notes if all(note in run.notes for run in runs)]
    notes = shared + [
        f"{case.name}: {note}"
        for case, run in zip(cases, runs, strict=True)
        for note in run.notes
        if note not in shared
    ]
    if len({tuple(case.name for case in run.cases if not case.error) for run in runs}) > 1:
        notes.insert(0, "The totals do not all cover the same cases, so they are not comparable.")
    settings = {key: value for key, value in runs[0].settings.items() if key not in _OWN}
    return Result(
        verdict=gravest(run.verdict for run in runs),
        created=runs[-1].created,
        settings=settings | {"detectors": [case.name for case in cases]},
        versions={name: version for run in runs for name, version in run.versions.items()},
        files=list({file.sha256: file for run in runs for file in run.files}.values()),
        notes=notes,
        cases=cases,
        runs=list(runs),
    )
