"""The steps of the analysis, and the cases in which it gives no verdict."""

import math
from dataclasses import replace
from numbers import Real

import numpy as np
import pandas as pd
from scipy.signal import resample_poly

from ecgbench.core.annotations import Annotations
from ecgbench.core.errors import InputError
from ecgbench.core.leads import STANDARD_LEADS
from ecgbench.core.recording import Recording
from ecgbench.detectors.potentials import tails, ways
from ecgbench.detectors.potentials.ensemble import Ensemble, Stretch, gather
from ecgbench.detectors.potentials.leads import Source, orthogonal_source
from ecgbench.detectors.potentials.result import (
    Averaged,
    Basis,
    BeatByBeat,
    LatePotentials,
    NotAssessableError,
)
from ecgbench.detectors.subject import Subject

LEAST_FS_HZ = 1000.0
PART_S = 300.0
WIDE_QRS_MS = 120.0

_WORKING_FS_HZ = 2000.0  # faster records are thinned by a whole factor, to no less than this
_CONDUCTION = {
    "lbbb": "left bundle-branch block",
    "rbbb": "right bundle-branch block",
    "incomplete_lbbb": "incomplete left bundle-branch block",
    "incomplete_rbbb": "incomplete right bundle-branch block",
    "wpw": "pre-excitation",
}


def late_potentials(
    recording: Recording, annotations: Annotations | None = None, *, start_s: float = 0.0
) -> LatePotentials:
    """Late potentials in the five minutes from `start_s`, signal-averaged and beat by beat.

    `annotations` give the beats, their QRS boundaries and the findings. Without them, or if they
    hold no boundaries, `analyze` finds all three. What rules out a verdict is no error: `present`
    is then None and `reason` says why. This is a test tool, not a diagnostic device.
    """
    _check(recording, annotations, start_s)
    try:
        _require_rate(recording.fs)
        first = math.floor(start_s * recording.fs)
        samples = recording.signal[first : first + round(PART_S * recording.fs)]
        part = Recording(samples, recording.fs, recording.leads)
        subject, start_s = Subject(part), first / recording.fs
        source = orthogonal_source(subject.leads)
        if annotations is None or annotations.beats["qrs_ms"].isna().all():
            annotations = _analysed(part, source, start_s)
        stretch = _stretch(subject, source, start_s)
        return _assess(stretch, source, annotations, recording.duration_s, in_depth=True)
    except NotAssessableError as refusal:
        return LatePotentials(None, str(refusal))


def verdict(subject: Subject, annotations: Annotations) -> tuple[bool | None, str]:
    """Present, absent or None for not assessable, with the evidence or the reason.

    It is that of `late_potentials` on the first five minutes, without fits and scalograms.
    """
    try:
        _require_rate(subject.fs)
        source = orthogonal_source(subject.leads)
        if reason := _conduction_fault(annotations):
            return None, reason
        stretch, record_s = _stretch(subject, source, 0.0), subject.n_samples / subject.fs
        result = _assess(stretch, source, annotations, record_s, in_depth=False)
    except NotAssessableError as refusal:
        return None, str(refusal)
    part = f" (in the first {PART_S / 60:g} minutes)" if record_s > PART_S else ""
    return result.present, result.reason + part


def _check(recording: object, annotations: object, start_s: object) -> None:
    if not isinstance(recording, Recording):
        raise InputError(
            f"late_potentials takes a Recording, not {type(recording).__name__}. Make one with "
            "ecgbench.read(path) or ecgbench.Recording(signal, fs, leads)."
        )
    if not isinstance(annotations, Annotations | None):
        raise InputError(
            f"annotations must be Annotations or None, not {type(annotations).__name__}."
        )
    at_s = float(start_s) if isinstance(start_s, Real) else math.nan
    if isinstance(start_s, bool) or not (at_s == 0 or 0 < at_s < recording.duration_s):
        raise InputError(
            f"start_s is {start_s!r}; it must be a time in the record, "
            f"from 0 to under {recording.duration_s:g} s."
        )


def _require_rate(fs: float) -> None:
    if round(fs) < LEAST_FS_HZ:
        raise NotAssessableError(
            f"the sampling rate is {fs:g} Hz, and it takes at least {LEAST_FS_HZ:g} Hz"
        )


def _analysed(part: Recording, source: Source, start_s: float) -> Annotations:
    from ecgbench.detectors.analysis import analyze  # late: the default analyser calls `verdict`

    leads = [name for name in part.leads if name in STANDARD_LEADS or name in source.leads]
    found = analyze(Recording(np.column_stack([part.lead(name) for name in leads]), part.fs, leads))
    times = {name: found.beats[name] + start_s for name in ("r_peak_s", "qrs_on_s", "qrs_off_s")}
    return Annotations(times | {"label": found.beats["label"]}, findings=found.findings)


def _stretch(subject: Subject, source: Source, start_s: float) -> Stretch:
    """The subject's first five minutes; its first sample is at `start_s` in the record."""
    count = min(subject.n_samples, round(PART_S * subject.fs))
    xyz = np.zeros((count, 3))
    for lead, weights in zip(source.leads, source.matrix, strict=True):
        samples = subject.lead(lead)[:count]
        if samples.min() == samples.max():
            raise NotAssessableError(f"lead {lead} is flat")
        xyz += np.outer(samples - samples[0], weights)
    factor = max(1, math.floor(subject.fs / _WORKING_FS_HZ))
    if factor > 1:
        xyz = resample_poly(xyz, 1, factor, padtype="line")
    fs, missing = subject.fs / factor, np.zeros(len(xyz), dtype=bool)
    gaps = np.concatenate([subject.gaps_s[lead] for lead in source.leads]) * fs
    for first, last in gaps[gaps[:, 0] < len(xyz)]:
        missing[math.floor(first) : math.ceil(last) + 1] = True
    return Stretch(xyz, fs, start_s, missing)


def _assess(
    stretch: Stretch, source: Source, annotations: Annotations, record_s: float, *, in_depth: bool
) -> LatePotentials:
    fault = _conduction_fault(annotations)
    try:
        ensemble = ways.without_noisy_beats(gather(stretch, _within(annotations.beats, stretch)))
    except NotAssessableError as refusal:
        return LatePotentials(None, fault or str(refusal))
    steady = ways.without_odd_tails(ensemble)
    averaged, single = ways.averaged(steady), ways.beat_by_beat(ensemble)
    fault = fault or _shape_fault(steady, averaged, single)
    if fault:
        averaged = replace(averaged, present=None, reason=fault)
        beats = tuple(replace(beat, present=None) for beat in single.beats)
        single = replace(single, present=None, reason=fault, assessed=0, positive=0, beats=beats)
    if in_depth:
        averaged = tails.with_frequencies(averaged, steady)
        single = tails.with_structure(single, ensemble)
    basis = Basis(
        *(stretch.start_s, min(stretch.end_s, record_s), record_s, stretch.fs),
        leads=source.leads,
        derived=source.derived,
        mains_hz=ensemble.mains_hz,
        beats=len(ensemble.numbers),
        left_out={cause: count for cause, count in ensemble.left_out.items() if count},
        qrs_ms=ensemble.frame.qrs_ms,
        times_ms=ensemble.frame.times_ms,
    )
    return LatePotentials(*_overall(averaged, single), basis, averaged, single)


def _within(beats: pd.DataFrame, stretch: Stretch) -> pd.DataFrame:
    first, stop = np.searchsorted(beats["r_peak_s"], (stretch.start_s, stretch.end_s))
    return beats.iloc[first:stop]


def _conduction_fault(annotations: Annotations) -> str:
    names = [name for finding, name in _CONDUCTION.items() if finding in annotations.findings]
    return f"the criteria do not hold in {names[0]}" if names else ""


def _shape_fault(steady: Ensemble, averaged: Averaged, single: BeatByBeat) -> str:
    if round(qrs_ms := steady.frame.qrs_ms) >= WIDE_QRS_MS:
        return (
            f"the QRS lasts {qrs_ms:.0f} ms, as in a bundle-branch block; "
            f"the criteria hold only under {WIDE_QRS_MS:g} ms"
        )
    if notch_hz := tails.notch_ringing_hz(averaged, steady):
        return f"the QRS is followed by a fading {notch_hz:g} Hz wave, as from a notch filter"
    if single.present and not averaged.measures:
        return "the filtered QRS of the average has no clear start or end"
    return ""


def _overall(averaged: Averaged, single: BeatByBeat) -> tuple[bool | None, str]:
    """Single beats can show late potentials, but are too noisy to rule out faint ones."""
    if averaged.reason == single.reason:
        return None, averaged.reason
    words = {True: "present", False: "absent", None: "not assessable"}
    reason = (
        f"{words[averaged.present]} in the average ({averaged.reason}); "
        f"{words[single.present]} beat by beat ({single.reason})"
    )
    return single.present or averaged.present, reason
