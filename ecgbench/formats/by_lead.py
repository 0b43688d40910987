"""The truth as each lead shows it: one CSV, written and parsed a lead at a time."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ecgbench.core.annotations import Annotations
from ecgbench.formats.cells import column_types, csv_header, csv_rows, from_csv, text_cell
from ecgbench.formats.faults import decoding

_LEAD_COLUMN = "lead"


def write_by_lead(path: Path, truth: Annotations, names: Sequence[str] = ()) -> dict[str, Any]:
    """Write the leads one below the other, and return the index by which to find each."""
    leads: dict[str, Any] = {}
    with path.open("wb") as file:
        for lead in truth.leads:
            table = truth.lead(lead)
            types = column_types(table)
            wider = list(dict.fromkeys([*names, *types]))
            if not leads:
                names = wider
                file.write(csv_header([_LEAD_COLUMN, *names]))
            elif wider != names:
                break
            start = file.tell()
            file.writelines(csv_rows(table, names, opening=f"{text_cell(lead)},"))
            leads[lead] = {"bytes": [start, file.tell()], "types": types}
        else:
            return {"columns": list(names), "leads": leads}
    return write_by_lead(path, truth, wider)  # a later lead has a column that the header lacks


class StoredLeads(Mapping[str, dict[str, Any]]):
    """Each lead's columns, parsed when asked for. The file is held, so it may be replaced."""

    def __init__(self, path: Path, index: Mapping[str, Any]) -> None:
        self._path = path
        self._raw = path.read_bytes().replace(b"\r", b"")
        self._names = [_LEAD_COLUMN, *index["columns"]]
        self._leads = dict(index["leads"])

    def __getitem__(self, lead: str) -> dict[str, Any]:
        entry = self._leads[lead]
        with decoding(self._path, "a table of truth by lead"):
            start, stop = entry["bytes"]
            return from_csv(self._raw[start:stop], self._names, entry["types"])

    def __iter__(self) -> Iterator[str]:
        return iter(self._leads)

    def __len__(self) -> int:
        return len(self._leads)
