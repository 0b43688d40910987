"""ST episodes as the European ST-T Database marks them: `(ST0+`, `AST0+200` and `ST0+)`."""

import re

import pandas as pd

from ecgbench.formats.wfdb.marks import Marks

# Small letters mark a shift of the heart's axis, which is no episode.
_NOTE = re.compile(r"(?P<role>[(A]?)ST(?P<signal>\d+)(?P<sign>[-+])\d*(?P<closing>\)?)")
_KINDS = {"+": "st-elevation", "-": "st-depression"}


def st_episodes_of(marks: Marks, resolution_hz: float, end_s: float) -> pd.DataFrame:
    """One row an episode of any signal. One that is never closed lasts to the end."""
    episodes: list[dict[str, float | str]] = []
    running: dict[str, dict[str, float | str]] = {}
    for row, note in sorted(marks.notes.items()):
        if marks.symbols[row] != "s" or not (parts := _NOTE.fullmatch(note.strip())):
            continue
        time_s, signal = float(marks.ticks[row] / resolution_hz), parts["signal"]
        if parts["role"] == "(" or signal not in running:
            start_s = time_s if parts["role"] == "(" else 0.0
            kind = _KINDS[parts["sign"]]
            running[signal] = {"start_s": start_s, "end_s": max(end_s, time_s), "kind": kind}
            episodes.append(running[signal])
        if parts["role"] == "A":
            running[signal]["extremum_s"] = time_s
        elif parts["closing"]:
            running.pop(signal)["end_s"] = time_s
    return pd.DataFrame(episodes)
