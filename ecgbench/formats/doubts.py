"""What looks wrong in a signal that was read without fault.

The checks look at windows spread over the recording, so their time does not grow with its length.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.core.leads import LIMB_LEADS, limb_matrix
from ecgbench.core.recording import Recording

LARGEST_MV = 40.0
SMALLEST_MV = 0.02
SLOWEST_HZ = 40.0
CLIPPED_SHARE = 0.003
LIMB_MISMATCH = 0.1
"""The RMS of what a limb lead differs by from its law, against that of the largest limb lead."""

_FEWEST_SAMPLES = 500
_WINDOW_SAMPLES = 2500
_MOST_WINDOWS = 24
_SPAN_RANKS = (0.01, 0.99)  # leaves pacemaker pulses out
_FEWEST_PLATEAUS = 3
_FEWEST_LEVELS = 20
_STEPS_INTO_A_PLATEAU = 4  # a rounded peak is reached by steps of one count
_LAWS = {
    "III": "II ≠ I + III",
    "aVR": "aVR ≠ -(I + II)/2",
    "aVL": "aVL ≠ I - II/2",
    "aVF": "aVF ≠ II - I/2",
}


def doubts_about(recording: Recording) -> Iterator[str]:
    """One sentence for each thing that deserves a look."""
    if recording.n_samples < _FEWEST_SAMPLES:
        return
    if recording.fs < SLOWEST_HZ:
        yield f"{recording.fs:g} Hz is too slow for an ECG. Check the rate and the unit of time."
    windows = dict(zip(recording.leads, _windows(recording.signal), strict=True))
    live = {lead: values for lead, values in windows.items() if not _is_flat(values)}
    flat = [lead for lead in windows if lead not in live and _is_flat(recording.lead(lead))]
    if {"I", "II"} <= live.keys() and _is_flat(live["II"] - live["I"]):
        flat = [lead for lead in flat if lead != "III"]  # as a test wave on one electrode leaves it
    if flat:
        yield f"{_are(flat)} flat or empty. An electrode may have been off."
    if recording.calibrated:
        yield from _implausible_sizes(live)
    if clipped := [lead for lead, values in live.items() if _is_clipped(values.ravel())]:
        yield f"{_are(clipped)} clipped: peaks are cut flat, so their amplitudes are too small."
    if broken := list(_broken_laws(live)):
        yield f"{', '.join(broken)}. Leads may be swapped, inverted or scaled differently."


def _windows(signal: Floats) -> Floats:
    """(leads, windows, samples)."""
    length = min(len(signal), _WINDOW_SAMPLES)
    count = min(-(-len(signal) // length), _MOST_WINDOWS)
    starts = np.linspace(0, len(signal) - length, count).astype(int)
    return np.stack([signal[start : start + length].T for start in starts], axis=1)


def _are(leads: Sequence[str]) -> str:
    return f"lead {leads[0]} is" if len(leads) == 1 else f"leads {', '.join(leads)} are"


def _is_flat(values: Floats) -> bool:
    return not np.fmax.reduce(values, None) > np.fmin.reduce(values, None)


def _implausible_sizes(live: dict[str, Floats]) -> Iterator[str]:
    cure = "Check the unit; for raw counts, give --units counts."
    ranges = {lead: np.nanmax(values) - np.nanmin(values) for lead, values in live.items()}
    spans = {lead: _usual_span(live[lead]) for lead in live if ranges[lead] > LARGEST_MV}
    if large := [lead for lead, span in spans.items() if span > LARGEST_MV]:
        yield f"{_are(large)} implausibly large for an ECG: {max(spans.values()):.4g} mV. {cure}"
    if ranges and (widest := max(ranges.values())) < SMALLEST_MV:
        yield f"the signal is implausibly small for an ECG: {widest:.2g} mV. {cure}"


def _usual_span(windows: Floats) -> float:
    ordered, known = np.sort(windows), np.isfinite(windows).sum(axis=1)  # NaN sorts last
    ranks = np.outer(np.maximum(known - 1, 0), _SPAN_RANKS).astype(int)
    return float(np.median(np.diff(np.take_along_axis(ordered, ranks, axis=1))[known > 0]))


def _is_clipped(samples: Floats) -> bool:
    """Whether steep slopes meet plateaus at an extreme. A square wave has no such slopes."""
    for rail in (np.fmin.reduce(samples), np.fmax.reduce(samples)):
        at_rail = samples == rail
        if not CLIPPED_SHARE <= np.count_nonzero(at_rail) / len(samples) < 0.5:
            continue
        three = at_rail[:-2] & at_rail[1:-1] & at_rail[2:]
        sides = samples[:-3][three[1:] & ~at_rail[:-3]], samples[3:][three[:-1] & ~at_rail[3:]]
        steps = [np.abs(side[np.isfinite(side)] - rail) for side in sides]
        if min(map(len, steps)) < _FEWEST_PLATEAUS:
            continue
        levels = np.unique(samples[np.isfinite(samples)])
        least = _STEPS_INTO_A_PLATEAU * np.diff(levels).min()
        if len(levels) > _FEWEST_LEVELS and all(np.median(side) >= least for side in steps):
            return True
    return False


def _broken_laws(live: dict[str, Floats]) -> Iterator[str]:
    if not {"I", "II"} <= live.keys():
        return
    leads = [lead for lead in LIMB_LEADS if lead in live]
    limbs = np.stack([live[lead].ravel() for lead in leads])
    if np.isnan(limbs.min()):
        limbs = limbs[:, np.isfinite(limbs).all(axis=0)]
    if limbs.shape[1] < _FEWEST_SAMPLES or len(leads) < 3:
        return
    errors = (limbs[2:] - limb_matrix(leads[:2], leads[2:]).T @ limbs[:2]).std(axis=1)
    for lead, error, is_large in zip(
        leads[2:], errors, errors > LIMB_MISMATCH * limbs.std(axis=1).max(), strict=True
    ):
        if is_large and error > np.diff(np.unique(limbs[1])).min(initial=np.inf):
            yield _LAWS[lead]
