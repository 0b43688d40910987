"""Where a case's signal and reference come from: the generator, or a record on disk."""

import warnings
from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from ecgbench.core.annotations import Annotations
from ecgbench.core.errors import EcgBenchWarning, InputError
from ecgbench.core.leads import ELECTRODES, KNOWN_LEADS, electrode_matrix, lead_matrix
from ecgbench.core.recording import Stream
from ecgbench.formats import read, read_annotations
from ecgbench.verify.algorithms.records import (
    HEADER_SUFFIX,
    files_of,
    find_record,
    has_reference,
    is_file,
)
from ecgbench.verify.algorithms.scoring import LEAD_OFF

_LOOK_AHEAD_S = 1.0


class Material(NamedTuple):
    signal: Stream
    reference: Annotations
    files: list[Path]
    """The user's files that went into it."""
    test: Annotations | None = None
    """An algorithm's stored marks, where those are scored instead of a detector."""


class Source(Protocol):
    def open(self) -> Material:
        """Read and check everything, but render nothing."""


@dataclass(frozen=True)
class ScenarioSource:
    """A TOML file or a table of keys."""

    scenario: Path | Mapping[str, Any]
    overrides: Mapping[str, Any] = field(default_factory=dict)

    def open(self) -> Material:
        signal = _generated(self.scenario, self.overrides)
        if signal.truth is None:
            raise InputError("The scenario replays a file that has no reference annotations.")
        own = [self.scenario] if isinstance(self.scenario, Path) else []
        files = dict.fromkeys([*own, *_played_files(signal.scenario or {})])
        return Material(signal, signal.truth, list(files))


@dataclass(frozen=True)
class RecordSource:
    """`test` is the extension of the annotation file to score, if any."""

    path: Path
    test: str | None = None

    def open(self) -> Material:
        if reason := self.lack():
            raise InputError(f"{self.path} has {reason}, so it cannot be scored.")
        recording, files = read(self.path), files_of(self.path)
        if recording.truth is None:
            raise InputError(f"{self.path} has no reference annotations that belong to its signal.")
        if recording.truth.beats.empty and recording.scenario is None:
            doubt = "the reference marks no beats at all, so every mark counts as false."
            warnings.warn(doubt, EcgBenchWarning, stacklevel=1)
        if not self.test:
            return Material(recording, recording.truth, files)
        test = read_annotations(self.path.with_suffix(HEADER_SUFFIX), self.test)
        files = list(dict.fromkeys([*files, self.path.with_suffix(f".{self.test}")]))
        return Material(recording, recording.truth, files, test)

    def lack(self) -> str | None:
        """What the record would need to be scored, as in "no .qrs file"."""
        if not has_reference(self.path):
            return "no reference annotations (an .atr file, or the generator's truth files)"
        if self.test and not is_file(self.path.with_suffix(f".{self.test}")):
            return f"no .{self.test} file"
        return None


def scored_until_s(signal: Stream, reference: Annotations) -> float:
    """The end of a generated signal, or the onset of a last QRS whose peak lies beyond it.

    Such a beat is not in the truth, so the scenario is run a little longer to see it.
    """
    duration_s = signal.n_samples / signal.fs
    if signal.scenario is None:
        return duration_s
    try:
        longer = _generated(signal.scenario, {"duration_s": duration_s + _LOOK_AHEAD_S}).truth
    except InputError:  # a replayed recording may have no more to give
        return duration_s
    onsets_s = (longer or reference).beats["qrs_on_s"].to_numpy()[len(reference.beats) :]
    return float(min(onsets_s[onsets_s < duration_s], default=duration_s))


def as_seen_in(lead: str, signal: Stream, reference: Annotations) -> Annotations:
    """The reference without its lead-offs, if by the scenario they all spare the lead."""
    noises = (signal.scenario or {}).get("noise", ())
    loose = [noise.get("electrodes", ELECTRODES) for noise in noises if noise["kind"] == LEAD_OFF]
    if not loose or lead not in KNOWN_LEADS:
        return reference
    if any((electrode_matrix(electrodes) @ lead_matrix([lead])).any() for electrodes in loose):
        return reference
    spared = copy(reference)
    spared.episodes = reference.episodes[reference.episodes["kind"] != LEAD_OFF]
    return spared


def _generated(scenario: Path | Mapping[str, Any], overrides: Mapping[str, Any]) -> Stream:
    from ecgbench.synth import stream  # scoring records does not wait for the generator

    return stream(scenario, overrides=overrides)


def _played_files(resolved: Mapping[str, Any]) -> Iterator[Path]:
    """The recordings that a scenario replays or adds as noise."""
    for section in (resolved.get("replay", {}), *resolved.get("noise", ())):
        if "file" in section:
            path = Path(section["file"])
            yield from files_of(find_record(path) or path)
