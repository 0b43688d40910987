"""Write the beats that a detector found, as CSV or as WFDB annotations."""

import re
from pathlib import Path

from ecgbench.core.annotations import BEAT_COLUMNS, Annotations
from ecgbench.core.errors import InputError
from ecgbench.core.files import PathLike, staged
from ecgbench.core.recording import Stream
from ecgbench.formats import cells
from ecgbench.formats.companions import companion_paths
from ecgbench.formats.faults import checked_path
from ecgbench.formats.table import by_suffix
from ecgbench.formats.wfdb.annotations import REFERENCE_SUFFIX
from ecgbench.formats.wfdb.marking import marks_of
from ecgbench.formats.wfdb.marks import is_signed, write_marks

_CSV_OPENING = ",".join(BEAT_COLUMNS[:2]).encode()
_DECIMALS = 6
# A WFDB annotator may have any name, so a name that promises another format is refused.
_OTHER_FORMATS = (
    *(".json", ".html", ".htm", ".pdf", ".xml", ".toml", ".txt", ".tsv", ".xls", ".xlsx"),
    *(".mat", ".npy", ".npz", ".parquet"),
)


def write_beats(annotations: Annotations, recording: Stream, path: PathLike) -> None:
    """Write a table (.csv), or WFDB annotations (an annotator's extension, such as .qrs).

    It replaces only a file of its own making, and never writes reference annotations.
    """
    file = checked_path(path)
    check_beats_file(file)
    with staged(file) as stand_in:
        if file.suffix.casefold() == ".csv":
            table = annotations.beats.round(_DECIMALS)
            with stand_in.open("wb") as output:
                output.write(cells.csv_header(list(table.columns)))
                output.writelines(cells.csv_rows(table, list(table.columns)))
        else:
            write_marks(stand_in, marks_of(annotations, recording.fs, recording.n_samples, ""))


def check_beats_file(path: Path) -> None:
    """Refuse now, before any long work, a file that the beats cannot or should not go to."""
    suffix = path.suffix.casefold()
    if suffix == REFERENCE_SUFFIX or is_companion(path):
        raise InputError(
            f"Cannot write the beats to {path}: it would be taken for a record's reference. "
            "Use another name, ending in .csv or .qrs."
        )
    is_annotator = re.fullmatch(r"\.\w+", suffix, re.ASCII) and suffix not in _OTHER_FORMATS
    if suffix != ".csv" and (by_suffix(path) or not is_annotator):
        raise InputError(
            f"Cannot write the beats to {path}: the name must end in .csv, "
            "or in the name of a WFDB annotator, such as .qrs."
        )
    with staged(path):
        if path.exists() and not (path.is_file() and _holds_our_beats(path)):
            raise InputError(
                f"Cannot write the beats to {path}: that file exists, and is not one of beats "
                "that ecgbench wrote. Choose another name."
            )


def is_companion(path: Path) -> bool:
    """Whether the name is that of the truth or the scenario beside a signal."""
    endings = tuple(each.name.removeprefix("x") for each in companion_paths(Path("x")))
    return path.name.casefold().endswith(endings)


def _holds_our_beats(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(len(_CSV_OPENING))
    return not head or head == _CSV_OPENING or is_signed(path)
