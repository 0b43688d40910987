"""Tables as CSV and JSON that come back with every digit and type, and hold no formulas."""

import io
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ecgbench.core.recording import block_spans

Types = dict[str, str]
"""For each column: "float", "int", "bool" or "text"."""

_TYPE_OF_KIND = {"f": "float", "i": "int", "u": "int", "b": "bool"}
_DTYPES: dict[str, Any] = {"float": "float64", "int": "int64", "bool": "bool", "text": object}
_GUARD = "'"
_ROWS_PER_WRITE = 8192


def text_cell(text: str) -> str:
    """Text as a CSV cell. An apostrophe goes before what a spreadsheet would take as a formula."""
    text = text.replace("\r", "")
    if not text or text.lstrip(" \t\n")[:1] in ("=", "+", "-", "@", _GUARD):
        text = _GUARD + text
    needs_quotes = any(character in text for character in '",;\t\n')
    return '"' + text.replace('"', '""') + '"' if needs_quotes else text


def unguarded(cell: str) -> str:
    """The text that `text_cell` was given, from the cell as a CSV parser returns it."""
    return cell.removeprefix(_GUARD)


def column_types(table: pd.DataFrame) -> Types:
    return {str(name): _TYPE_OF_KIND.get(table[name].dtype.kind, "text") for name in table}


def csv_header(names: Sequence[str]) -> bytes:
    return (",".join(map(text_cell, names)) + "\n").encode()


def csv_rows(table: pd.DataFrame, names: Sequence[str], *, opening: str = "") -> Iterator[bytes]:
    """Rows in pieces, with empty cells for what the table lacks. `opening` starts each row."""
    types = column_types(table)
    for start, stop in block_spans(len(table), _ROWS_PER_WRITE):
        piece = table.iloc[start:stop]
        columns = [
            _cells(piece[name].to_numpy(), types[name]) if name in types else [""] * len(piece)
            for name in names
        ]
        yield "".join(f"{opening}{','.join(row)}\n" for row in zip(*columns, strict=True)).encode()


def from_csv(rows: bytes, names: Sequence[str], types: Types) -> dict[str, Any]:
    """The columns named in `types`, from rows that have the columns `names`."""
    if not rows:
        return {name: np.empty(0, _DTYPES[kind]) for name, kind in types.items()}
    position = {name: index for index, name in enumerate(names)}
    table = pd.read_csv(
        io.BytesIO(rows), header=None, dtype=object, keep_default_na=False, na_values=[""]
    )
    return {name: _parsed(table[position[name]], kind) for name, kind in types.items()}


def to_json(table: pd.DataFrame) -> dict[str, Any]:
    """A table as its types and its columns, with null for NaN."""
    types = column_types(table)
    columns = {
        name: [_json_value(value, kind) for value in table[name].tolist()]
        for name, kind in types.items()
    }
    return {"types": types, "columns": columns}


def from_json(stored: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: np.array(stored["columns"][name], dtype=_DTYPES[kind])
        for name, kind in stored["types"].items()
    }


def _cells(values: Any, kind: str) -> list[str]:
    present = ~pd.isna(values)
    cells = np.full(len(values), "", dtype=object)
    given = values[present].tolist()
    if kind == "text":
        spelled = {text: text_cell(text) for text in set(map(str, given))}
        cells[present] = [spelled[str(value)] for value in given]
    else:
        cells[present] = list(map(repr, given))
    return list(cells)


def _parsed(cells: "pd.Series[Any]", kind: str) -> Any:
    """Numbers go through Python's parser: in some versions of pandas, its own drops a bit."""
    if kind == "text":
        return cells.map(unguarded, na_action="ignore")
    return cells == "True" if kind == "bool" else cells.to_numpy().astype(_DTYPES[kind])


def _json_value(value: Any, kind: str) -> Any:
    if pd.isna(value):
        return None
    return str(value) if kind == "text" or abs(value) == np.inf else value
