"""An examination as JSON."""

import json
from typing import Any

import numpy as np
import pandas as pd

import ecgbench
from ecgbench.report.analysis.examination import Examination
from ecgbench.report.wording import DISCLAIMER

FORMAT = 1

_DECIMALS = 6


def to_json(examination: Examination) -> str:
    """The figures, the findings and the tables, with null for what was not measured."""
    recording, found = examination.recording, examination.annotations
    head = {
        "format": FORMAT,
        "ecgbench": ecgbench.__version__,
        "disclaimer": DISCLAIMER,
        "record": {
            "name": examination.name,
            "fs": recording.fs,
            "duration_s": recording.duration_s,
            "leads": recording.leads,
        },
        "detector": examination.detector,
        "leads_analysed": found.leads,
        "lead": examination.lead,
        "findings": sorted(found.findings),
        "evidence": found.evidence,
        "unassessed": found.unassessed,
        "notes": found.notes,
        "summary": examination.summary.to_dict(),
        "variability": examination.variability.to_dict(),
        "breathing": examination.breathing.to_dict(),
        "late_potentials": examination.potentials and examination.potentials.to_dict(),
    }
    tables = {"episodes": found.episodes, "p_waves": found.p_waves, "beats": found.beats}
    entries = [json.dumps(head, indent=1, allow_nan=False)[2:-2]]
    entries += [f' "{name}": {_rows(table)}' for name, table in tables.items()]
    return "{\n" + ",\n".join(entries) + "\n}\n"


def _rows(table: pd.DataFrame) -> str:
    """One row a line, so that a day of beats stays readable."""
    table = table.round(_DECIMALS).replace([np.inf, -np.inf], np.nan)
    cells: Any = table.astype(object).where(table.notna(), None)
    rows = (dict(zip(table.columns, row, strict=True)) for row in cells.to_numpy().tolist())
    lines = ",\n".join(f"  {json.dumps(row)}" for row in rows)
    return f"[\n{lines}\n ]" if lines else "[]"
