"""From a name, a path or a dict to a checked scenario."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ecgbench.core.annotations import find_lead
from ecgbench.core.errors import EcgBenchWarning, InputError
from ecgbench.core.files import PathLike
from ecgbench.core.library import find_built_in
from ecgbench.core.recording import Recording
from ecgbench.core.settings import read_toml, validate
from ecgbench.synth.overrides import overridden
from ecgbench.synth.scenario import Scenario

ScenarioLike = PathLike | Mapping[str, Any]


def load_table(scenario: ScenarioLike) -> tuple[dict[str, Any], str]:
    """The scenario's tables, and what to call it in a message."""
    if isinstance(scenario, Mapping):
        return dict(scenario), ""
    if not isinstance(scenario, str | os.PathLike):
        raise InputError(
            f"A scenario is a built-in name, the path of a TOML file or a dict, not {scenario!r}."
        )
    path = Path(scenario)
    is_name = isinstance(scenario, str) and path.name == scenario and path.suffix.lower() != ".toml"
    if is_name and not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a long name)
        path = find_built_in(str(scenario), "scenario")
    table = read_toml(path)
    if not table:
        message = f"{path} has no settings in it, so every key takes its default."
        warnings.warn(message, EcgBenchWarning, stacklevel=3)
    return _with_absolute_files(table, path.parent), str(scenario)


def check_scenario(
    table: Mapping[str, Any], overrides: Mapping[str, Any]
) -> tuple[Scenario, Recording | None]:
    """The scenario, and the recording that it replays, if any."""
    table = _with_absolute_files(overridden(table, overrides), Path())
    scenario = validate(Scenario, table)
    if scenario.replay is None:
        return scenario, None
    recording = scenario.replay.read()
    span = scenario.replay.span(recording)
    own = {"fs": recording.fs, "duration_s": (span.stop - span.start) / recording.fs}
    names = scenario.leads if "leads" in table else recording.leads
    leads = list(dict.fromkeys(find_lead(name, recording.leads) for name in names))
    return validate(Scenario, own | table | {"leads": leads}), recording


def _with_absolute_files(table: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A file named in a scenario is looked for from that scenario's own folder."""

    def anchored(section: Any) -> Any:
        if isinstance(section, Mapping) and isinstance(section.get("file"), str | os.PathLike):
            return {**section, "file": str((folder / section["file"]).absolute())}
        return section

    if "replay" in table:
        table = table | {"replay": anchored(table["replay"])}
    if isinstance(table.get("noise"), list | tuple):
        table = table | {"noise": [anchored(noise) for noise in table["noise"]]}
    return table
