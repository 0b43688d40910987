"""Get the outcome of every case: from the workers, or from an interrupted run's journal."""

import warnings
from collections.abc import Callable, Iterator
from importlib.metadata import distributions

from ecgbench.core.errors import EcgBenchWarning
from ecgbench.verify.algorithms.detector import Detector
from ecgbench.verify.algorithms.plan import Plan
from ecgbench.verify.algorithms.programme import Entry, Finished, perform
from ecgbench.verify.algorithms.scores import case_metrics
from ecgbench.verify.algorithms.trial import Outcome
from ecgbench.verify.provenance import code_identity, digest
from ecgbench.verify.running.journal import Journal
from ecgbench.verify.running.pool import Workers
from ecgbench.verify.running.shelf import Shelf

Progress = Callable[[int, int], None]


class Performance:
    """One detector's way through the entries of a plan."""

    def __init__(
        self, plan: Plan, workers: Workers, detector: Detector | None, journal: Journal | None
    ) -> None:
        self._plan, self._workers, self._journal = plan, workers, journal
        self._run = _identity(detector) if journal else ""
        self._used: dict[str, str] = {}

    def outcomes(self, entries: list[Entry], progress: Progress | None) -> Shelf[Outcome]:
        """In the order of the entries, whatever the order in which they were done."""
        shelf: Shelf[Outcome] = Shelf()
        positions, done, total = [], 0, sum(entry.n_samples for entry in entries)
        for entry, outcome in self._all(entries):
            shelf.append(outcome)
            positions.append(entry.position)
            done += entry.n_samples
            if progress:
                progress(done, total)
        shelf.sort(positions)
        return shelf

    def _all(self, entries: list[Entry]) -> Iterator[tuple[Entry, Outcome]]:
        journal, missing = self._journal, []
        resumes = journal is not None and self._can_resume(journal, entries)
        for entry in entries:
            kept = journal.get(self._run, entry.key) if journal and resumes else None
            if isinstance(kept, Outcome):
                yield entry, kept
            else:
                missing.append(entry)
        for entry, (outcome, key, _) in self._perform(missing):
            # An error may have come of the interruption itself, so such a case is tried again.
            if journal and outcome.case.error is None:
                journal.put(self._run, key, outcome, self._used)
                self._used = {}
            yield entry, outcome

    def _perform(self, entries: list[Entry]) -> Iterator[tuple[Entry, Finished]]:
        trials = [self._plan.trials[entry.position] for entry in entries]
        for at, finished in self._workers.map(perform, trials):
            self._used |= finished.used
            yield entries[at], finished

    def _can_resume(self, journal: Journal, entries: list[Entry]) -> bool:
        if journal.is_empty():
            return False
        kept = [entry for entry in entries if journal.has(self._run, entry.key)]
        if not kept:
            reason = "it holds none of these cases with this detector and these versions"
        elif file := journal.changed_file(self._run):
            reason = f"{file} has changed"
        elif name := self._answers_otherwise(journal, kept):
            reason = f"the detector now answers otherwise on {name}"
        else:
            _tell(f"Resuming from {journal.path}: {len(kept)} of {len(entries)} cases are done.")
            return True
        journal.forget(self._run)
        _tell(f"Nothing is taken from {journal.path}: {reason}.")
        return False

    def _answers_otherwise(self, journal: Journal, kept: list[Entry]) -> str | None:
        """A few cases run again, to show a change that no known file does."""
        sample = list(dict.fromkeys([kept[0], kept[len(kept) // 2], kept[-1]]))
        for entry, (now, _, _) in list(self._perform(sample)):
            then = journal.get(self._run, entry.key)
            if isinstance(then, Outcome) and _figures(then) != _figures(now):
                return now.case.name
        return None


def _figures(outcome: Outcome) -> object:
    return outcome.case, case_metrics(outcome.parts), outcome.given


def _identity(detector: Detector | None) -> str:
    installed = sorted(f"{each.name} {each.version}" for each in distributions())
    sandbox = detector.sandbox if detector else None
    own = [detector and detector.name, sandbox and [sandbox.identity, sandbox.timeout_s]]
    return digest([own, code_identity(), installed])


def _tell(message: str) -> None:
    warnings.warn(message, EcgBenchWarning, stacklevel=1)
