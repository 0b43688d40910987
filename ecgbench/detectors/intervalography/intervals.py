"""Which RR intervals were seen whole, and which of them the sinus node set."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d

from ecgbench.core.annotations import Annotations
from ecgbench.core.arrays import Bools, Floats
from ecgbench.core.errors import InputError

NORMAL_LABELS = ("N", "L", "R", "B")
OTHER_RHYTHMS = (
    *("atrial-fibrillation", "atrial-flutter", "atrial-tachycardia", "svt"),
    *("supraventricular-tachycardia", "supraventricular-run", "junctional"),
    *("mobitz-1", "mobitz-2", "2-to-1-block", "second-degree-block", "complete-block"),
    *("paced", "atrial-paced", "ventricular-paced", "dual-paced"),
    *("idioventricular", "ventricular-run", "ventricular-tachycardia", "ventricular-flutter"),
    *("ventricular-fibrillation", "ventricular-fibrillation-rhythm", "asystole"),
    *("pause", "no-beats"),
)

_HOP_MS, _IN_PLACE_MS = 15.0, 5.0
_NEIGHBOURS = 11
_STRAY_SHARE, _ALWAYS_STRAY_SHARE = 0.2, 0.6
_STRAY_SPREADS = 4.0
_BEATS_AROUND_A_BLOCK = 6  # as far as a Wenckebach cycle bends RR


class Intervals(NamedTuple):
    """One row a beat, for the interval that ends at it. `rr_ms` is NaN across a gap.

    `sinus` is by labels and episodes; `normal` also leaves out what strays from its neighbours.
    `error_ms2` averages to the variance that errors in timing add, as far as the marks show it.
    """

    times_s: Floats
    rr_ms: Floats
    sinus: Bools
    normal: Bools
    error_ms2: Floats


def rr_intervals(annotations: Annotations) -> Intervals:
    if not isinstance(annotations, Annotations):
        raise InputError(
            f"Annotations are needed, not {type(annotations).__name__}. Use "
            "ecgbench.analyze(recording), recording.truth or Annotations({'r_peak_s': times})."
        )
    beats = annotations.beats
    times_s, rr_ms = beats["r_peak_s"].to_numpy(), beats["rr_ms"].to_numpy()
    seen = (rr_ms > 0) & ~overlapping(annotations, ["unreadable"]) & ~_holds_a_gap(annotations)
    seen[:1] = False
    rr_ms = np.where(seen, rr_ms, np.nan)
    labelled = beats["label"].isin(NORMAL_LABELS).to_numpy() & ~_is_cut(beats, seen)
    sinus = seen & labelled & np.roll(labelled, 1) & ~overlapping(annotations, OTHER_RHYTHMS)
    sinus &= ~_near_blocked_p(annotations) & ~overlapping(annotations, ["noise"])
    rr_ms, error_ms2 = _steadied(beats, rr_ms)
    return Intervals(times_s, rr_ms, sinus, sinus & ~_strays(rr_ms, sinus), error_ms2)


def _steadied(beats: pd.DataFrame, rr_ms: Floats) -> tuple[Floats, Floats]:
    """In a QRS with two tops the mark may hop between them, while its onset and end stay put."""
    by_on, by_off = (1000 * beats[name].diff().to_numpy() for name in ("qrs_on_s", "qrs_off_s"))
    alike = (beats["label"] == beats["label"].shift()).to_numpy()
    product = (rr_ms - by_on) * (rr_ms - by_off)
    hopped = alike & (product > _HOP_MS**2)
    return (
        np.where(hopped, (by_on + by_off) / 2, rr_ms),
        np.where(hopped, ((by_on - by_off) / 2) ** 2, product),
    )


def overlapping(annotations: Annotations, kinds: Collection[str]) -> Bools:
    """Whether the interval before each beat reaches into an episode of one of these kinds."""
    times_s, episodes = annotations.beats["r_peak_s"].to_numpy(), annotations.episodes
    chosen = episodes[episodes["kind"].isin(kinds)]
    begun = np.searchsorted(np.sort(chosen["start_s"]), times_s)
    over = np.searchsorted(np.sort(chosen["end_s"]), np.append(times_s[:1], times_s[:-1]), "right")
    return np.asarray(begun > over)


def _is_cut(beats: pd.DataFrame, seen: Bools) -> Bools:
    """A QRS that runs into a gap or an end of the record may have lost its top there."""
    whole = beats["qrs_ms"].notna()
    if 2 * whole.sum() <= len(whole):
        return np.zeros(len(whole), dtype=bool)
    offsets_ms = 1000 * beats[["qrs_on_s", "qrs_off_s"]].sub(beats["r_peak_s"], axis=0)
    in_place = ((offsets_ms - offsets_ms.median()).abs() < _IN_PLACE_MS).any(axis=1)
    return np.asarray(~whole & ~in_place & ~(seen & np.roll(seen, -1)))


def _holds_a_gap(annotations: Annotations) -> Bools:
    """A gap with beats inside is one of some leads only: the others saw them."""
    times_s, episodes = annotations.beats["r_peak_s"].to_numpy(), annotations.episodes
    gaps = episodes[episodes["kind"] == "gap"]
    after_start, after_end = (np.searchsorted(times_s, gaps[name]) for name in ("start_s", "end_s"))
    return np.isin(np.arange(len(times_s)), after_end[after_start == after_end])


def _near_blocked_p(annotations: Annotations) -> Bools:
    times_s, p_waves = annotations.beats["r_peak_s"].to_numpy(), annotations.p_waves
    holds_one = np.zeros(len(times_s) + 1, dtype=bool)
    if "av_block_2" in annotations.findings:
        holds_one[np.searchsorted(times_s, p_waves["p_peak_s"][~p_waves["conducted"]])] = True
    holds_one[0] = holds_one[-1] = False
    return np.asarray(maximum_filter1d(holds_one, 2 * _BEATS_AROUND_A_BLOCK + 1)[:-1])


def _strays(rr_ms: Floats, sinus: Bools) -> Bools:
    """What a missed, false or unlabelled premature beat leaves behind."""

    def usual(values: Floats) -> Floats:
        return (
            pd.Series(values).rolling(_NEIGHBOURS, min_periods=1, center=True).median().to_numpy()
        )

    usual_ms = usual(rr_ms[sinus])
    off = rr_ms[sinus] / usual_ms - 1
    limit = np.clip(_STRAY_SPREADS * usual(np.abs(off)), _STRAY_SHARE, _ALWAYS_STRAY_SHARE)
    long, short, halved = np.zeros((3, len(rr_ms)), dtype=bool)
    long[sinus], short[sinus], halved[sinus] = off > limit, -off > limit, off < -0.5
    # A beat that comes too early spoils the next interval too. One that cuts an interval in two
    # may stand at either end of the shorter part.
    return np.asarray(long | short | halved | np.roll(short | halved, 1) | np.roll(halved, -1))
