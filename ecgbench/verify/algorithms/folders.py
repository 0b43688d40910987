"""The records of a path, each with the findings that a table beside it gives."""

from pathlib import Path

from ecgbench.core.errors import InputError
from ecgbench.formats.labels import (
    LABELS_NAME,
    LUDB_NAME,
    Labels,
    read_labels,
    read_ludb,
    record_key,
)
from ecgbench.verify.algorithms.records import (
    find_record,
    is_file,
    is_folder,
    lead_files,
    records_in,
)
from ecgbench.verify.algorithms.sources import RecordSource


class Records:
    """Finds records. `tables` are the label files that were used, and `notes` what to tell."""

    def __init__(self, test: str | None) -> None:
        self.tables: list[Labels] = []
        self.notes: list[str] = []
        self._test = test
        self._read: dict[Path, Labels | None] = {}

    def at(self, path: Path) -> list[RecordSource]:
        """The record at this path, or those in this folder that can be scored."""
        if not is_folder(path):
            if (record := find_record(path)) is None:
                raise InputError(f"There is no record or folder {path}.")
            return [self._source(record, record.parent)]
        records = dict.fromkeys([*records_in(path), *self._listed_in(path)])
        sources = [self._source(record, path) for record in records]
        if not sources:
            raise InputError(
                f"The folder {path} holds no records (.hea, .edf, .wav, .dcm or .csv with truth)."
            )
        lacking: dict[str | None, list[RecordSource]] = {}
        for source in sources:
            lacking.setdefault(source.lack(), []).append(source)
        usable = lacking.pop(None, [])
        if not usable:
            raise InputError(f"The records in {path} have {' or '.join(map(str, lacking))}.")
        self.notes += [
            f"Left out {len(group)} of the {len(sources)} records in {path.as_posix()} for having "
            f"{lack}: {listed([source.path.stem for source in group])}."
            for lack, group in lacking.items()
        ]
        return usable

    def _listed_in(self, folder: Path) -> list[Path]:
        """The records that only the folder's labels name: CSV signals, and those in subfolders."""
        if (labels := self._table(folder / LABELS_NAME)) is None:
            return []
        present = {record_key(record.name) for record in records_in(folder)}
        names = [name for key, name in labels.names.items() if key not in present]
        found = {name: find_record(folder / name.replace("\\", "/")) for name in names}
        if absent := [name for name, record in found.items() if record is None]:
            self.notes.append(
                f"{labels.path.as_posix()} names records that are not there: {listed(absent)}."
            )
        return [record for record in found.values() if record]

    def _source(self, record: Path, folder: Path) -> RecordSource:
        name = (
            record.relative_to(folder).as_posix()
            if record.is_relative_to(folder)
            else record.as_posix()
        )
        tables = [(folder / LABELS_NAME, name), (folder / LUDB_NAME, name)]
        if lead_files(record):  # as published, LUDB has its records in a subfolder
            tables.append((record.parent / ".." / LUDB_NAME, record.name))
        for path, own_name in tables:
            labels = self._table(path)
            if labels and (findings := labels.of(own_name)) is not None:
                if not any(labels is used for used in self.tables):
                    self.tables.append(labels)
                if not labels.findings:
                    raise InputError(
                        f"{path} names no finding, so it rules none out. "
                        "List those that were looked for in a column assessed."
                    )
                return RecordSource(record, self._test, findings)
        return RecordSource(record, self._test)

    def _table(self, path: Path) -> Labels | None:
        if path not in self._read:
            read = read_labels if path.name == LABELS_NAME else read_ludb
            self._read[path] = read(path) if is_file(path) else None
        return self._read[path]


def listed(names: list[str], most: int = 30) -> str:
    """The first of many names."""
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more} more" if more > 0 else "")
