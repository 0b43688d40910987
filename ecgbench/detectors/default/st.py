"""ST elevation and depression, as findings and as episodes."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter

from ecgbench.core.annotations import Episode
from ecgbench.core.arrays import Floats
from ecgbench.core.leads import CHEST_LEADS
from ecgbench.detectors.default.rulings import Rulings, listed
from ecgbench.detectors.default.runs import median, runs

SHIFTS = ("st_elevation", "st_depression")

_NEIGHBOURS = [
    *pairwise(CHEST_LEADS),
    *(("I", "aVL"), ("II", "aVF"), ("III", "aVF"), ("II", "III")),
]
_MIRRORED = ("aVR", "Z")
_ELEVATION_MV, _ELEVATION_V2_V3_MV = 0.1, 0.2
_DEPRESSION_MV = 0.05
_UPSLOPING_DEPRESSION_MV = 0.1
_FLAT_MV = 0.02  # the most that a flat segment rises from J + 20 to J + 60 ms
_ROUNDING_MV = 0.005  # levels are held against their limits to the nearest 10 µV
_NOISIEST_MV = 0.03  # a lead whose level has a larger standard error is left out

_EPISODE_MV = 0.1
_EPISODE_BEATS = 7
_SHORTEST_EPISODE_S = 30.0
_SHARE_OF_A_SHORT_RECORD = 0.75


def judge_st(names: Sequence[str], *levels: Floats) -> Rulings:
    """From the levels of like beats at J, J + 20 and J + 60 ms, each as `(beats, leads)`."""
    j, st_20, st = (dict(zip(names, map(median, each.T), strict=True)) for each in levels)
    errors = dict(zip(names, map(_standard_error, levels[-1].T), strict=True))
    leads = [lead for lead in names if lead not in _MIRRORED and errors[lead] <= _NOISIEST_MV]
    if not leads:
        return Rulings.undecided(SHIFTS, "no lead shows a steady ST level at J + 60 ms")
    raised = [lead for lead in leads if j[lead] + _ROUNDING_MV >= _elevation_limit_mv(lead)]
    lowered = [
        lead
        for lead in leads
        if _ROUNDING_MV - st[lead]
        >= (_DEPRESSION_MV if st[lead] - st_20[lead] <= _FLAT_MV else _UPSLOPING_DEPRESSION_MV)
    ]
    rulings = _ruling("st_elevation", raised, j, "J")
    rulings |= _ruling("st_depression", lowered, st, "J + 60 ms")
    if not {"I", "II", *CHEST_LEADS} <= set(leads):
        reason = f"none in {listed(leads)}, but it takes 12 steady leads to rule it out"
        rulings |= Rulings.undecided(set(SHIFTS) - rulings.made.keys(), reason)
    return rulings


def _standard_error(levels: Floats) -> float:
    """Of the median, from the median deviation."""
    count = int(np.isfinite(levels).sum())
    return 1.86 * median(np.abs(levels - median(levels))) / math.sqrt(max(count, 1))


def _elevation_limit_mv(lead: str) -> float:
    """Age and sex are not known, so V2 and V3 have the limit of men of 40 and over."""
    return _ELEVATION_V2_V3_MV if lead in ("V2", "V3") else _ELEVATION_MV


def _ruling(finding: str, shifted: list[str], levels: Mapping[str, float], point: str) -> Rulings:
    """Two neighbouring leads must agree, unless a shifted lead has no neighbour in the record."""
    paired = [lead for lead in shifted if _neighbours(lead, shifted)]
    named = paired or [lead for lead in shifted if not _neighbours(lead, list(levels))]
    if not named:
        return Rulings()
    sizes = listed([f"{levels[lead]:+.2f} mV in {lead}" for lead in named])
    caveat = "" if paired else "; no neighbouring lead was recorded"
    return Rulings({finding: f"{sizes} at {point}{caveat}"})


def _neighbours(lead: str, among: list[str]) -> bool:
    return any(lead in pair and set(pair) <= set(among) for pair in _NEIGHBOURS)


def st_episodes(
    leads: Sequence[str], j: Floats, st: Floats, spans_s: Floats, duration_s: float
) -> list[Episode]:
    """From the levels of the usual beats, as `(beats, leads)`, and each one's start and end."""
    columns = [at for at, lead in enumerate(leads) if lead not in _MIRRORED]
    if not columns or len(spans_s) < 3:
        return []
    limits = [_elevation_limit_mv(leads[at]) for at in columns]
    margins = {
        "st-elevation": j[:, columns] - limits,
        "st-depression": -st[:, columns] - _EPISODE_MV,
    }
    shortest_s = min(_SHORTEST_EPISODE_S, _SHARE_OF_A_SHORT_RECORD * duration_s)
    episodes = []
    for kind, margin in margins.items():
        steady = median_filter(np.nan_to_num(margin, nan=-1), (_EPISODE_BEATS, 1), mode="mirror")
        spans: list[list[float]] = []
        for first, stop in runs(steady.max(axis=1) >= -_ROUNDING_MV):
            start_s, end_s = spans_s[first, 0], spans_s[stop - 1, 1]
            if end_s - start_s < shortest_s:
                continue
            if spans and start_s - spans[-1][1] < _SHORTEST_EPISODE_S:
                start_s = spans.pop()[0]
            spans.append([start_s, end_s])
        episodes += [(start_s, end_s, kind) for start_s, end_s in spans]
    return episodes
