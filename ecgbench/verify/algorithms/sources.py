"""Where a case's signal and reference come from: the generator, or a record on disk."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from ecgbench.core.annotations import Annotations
from ecgbench.core.errors import InputError
from ecgbench.core.recording import Stream
from ecgbench.formats import read, read_annotations
from ecgbench.verify.algorithms.records import files_of, has_marks


class Material(NamedTuple):
    """`test` holds an algorithm's stored marks, where those are scored instead of a detector."""

    signal: Stream
    reference: Annotations
    test: Annotations | None = None


class Source(Protocol):
    def open(self) -> Material:
        """Read and check everything, but render nothing."""

    def files(self) -> list[Path]:
        """The user's files that `open` reads."""


@dataclass(frozen=True)
class ScenarioSource:
    """A built-in name, a TOML file or a table of keys."""

    scenario: str | Path | Mapping[str, Any]
    overrides: Mapping[str, Any] = field(default_factory=dict)

    def open(self) -> Material:
        from ecgbench.synth import stream  # scoring records does not wait for the generator

        signal = stream(self.scenario, overrides=self.overrides)
        return Material(signal, signal.truth)

    def files(self) -> list[Path]:
        return [self.scenario] if isinstance(self.scenario, Path) else []


@dataclass(frozen=True)
class RecordSource:
    """`test` is the extension of the annotation file to score, if any."""

    path: Path
    test: str | None = None

    def open(self) -> Material:
        if reason := self.lack():
            raise InputError(f"{self.path} has {reason}, so it cannot be scored.")
        recording = read(self.path)
        if recording.truth is None:
            raise InputError(f"{self.path} has no reference annotations that belong to its signal.")
        test = read_annotations(self.path, self.test) if self.test else None
        return Material(recording, recording.truth, test)

    def lack(self) -> str | None:
        """What the record would need to be scored, as in "no .qrs file"."""
        if not has_marks(self.path):
            return "no reference annotations (an .atr file, or the generator's truth files)"
        if self.test and not self._test_file().is_file():
            return f"no .{self.test} file"
        return None

    def files(self) -> list[Path]:
        return list(dict.fromkeys([*files_of(self.path), *([self._test_file()] * bool(self.test))]))

    def _test_file(self) -> Path:
        return self.path.with_name(f"{self.path.stem}.{self.test}")
