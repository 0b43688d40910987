"""Open a case, and settle what is given to the algorithm and what its answer is held against."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ecgbench.core.annotations import find_lead
from ecgbench.core.errors import EcgBenchWarning, InputError
from ecgbench.core.leads import reference_lead
from ecgbench.core.recording import Recording, Stream
from ecgbench.detectors.analysis import MAX_LEADS, MIN_FS_HZ
from ecgbench.verify.algorithms.detector import Detector
from ecgbench.verify.algorithms.plan import Trial
from ecgbench.verify.algorithms.scoring import Period, check_period
from ecgbench.verify.algorithms.sources import Material, read_marked
from ecgbench.verify.algorithms.suite import ANALYSIS, BEATS

MAX_SAMPLES = 500_000_000
"""In all the leads that a detector is given: 4 GB, or over eleven days of one lead at 500 Hz."""

ALL_LEADS, ONE_LEAD, EACH_LEAD = "global", "lead", "each-lead"
NORMALISED = "normalised"

_NORMALISED_SLACK_MV = 0.005


@dataclass(frozen=True)
class Arrangement:
    """`leads` are given to the algorithm, and beats are scored in `lead`.

    `marks` says which boundaries are scored, and is None where only beats are.
    """

    material: Material
    lead: str
    leads: tuple[str, ...]
    period: Period
    uses_analyser: bool
    marks: str | None
    doubts: list[str]
    """The warnings about the case's input."""

    @property
    def can_score(self) -> bool:
        return self.marks is not None or self.material.reference.beats_in(self.lead) is not None

    @property
    def settings(self) -> dict[str, Any]:
        """As the Result records them."""
        settings: dict[str, Any] = {
            "lead": self.lead,
            "fs": self.material.signal.fs,
            "duration_s": self.period.end_s,
            "skip_s": self.period.start_s,
        }
        if self.uses_analyser:
            settings["leads"] = list(self.leads)
        reference = self.material.reference
        if marked := reference.beats_in(self.lead):
            waves = reference.by_lead.get(self.lead, reference.waves) if self.marks else None
            settings["coverage"] = (waves or marked).coverage
            settings |= {"marks": self.marks} if waves else {}
        if self.uses_analyser and reference.by_lead and _is_normalised(self.material.signal):
            settings["gains"] = NORMALISED
        return settings


def arrange(trial: Trial, detector: Detector | None) -> Arrangement:
    """Raises every InputError that running the case would."""
    with _doubts() as doubts:
        material = trial.source.open()
        signal = material.signal
        marked_leads = [lead for lead in signal.leads if lead in material.lead_files]
        lead = reference_lead(marked_leads or signal.leads)
        lead = lead if trial.lead is None else find_lead(trial.lead, signal.leads)
        material = _with_lead_files(material, marked_leads if trial.each_lead else [lead])
        given = signal.leads if trial.lead is None else (lead,)
        uses_analyser = _uses_analyser(trial, detector, material, given)
    leads = given if uses_analyser or detector is None else (lead,)
    period = Period(float(trial.skip_s), signal.n_samples / signal.fs)
    check_period(trial.skip_s, period.end_s)
    if detector:
        _check_size(signal, leads)
    in_full = trial.score != BEATS and (uses_analyser or detector is None)
    marks = _marks(trial, material) if in_full else None
    return Arrangement(material, lead, leads, period, uses_analyser, marks, doubts)


def _uses_analyser(
    trial: Trial, detector: Detector | None, material: Material, leads: tuple[str, ...]
) -> bool:
    if not (detector and detector.analysis):
        return False
    if detector.beats is None or trial.score is not None:
        return detector.beats is None or trial.score == ANALYSIS
    if not material.reference.has_more_than_beats:
        return False
    if round(material.signal.fs, 2) >= MIN_FS_HZ and len(leads) <= MAX_LEADS:
        return True
    doubt = f"only beats are scored: analysis takes up to {MAX_LEADS} leads, from {MIN_FS_HZ:g} Hz."
    warnings.warn(doubt, EcgBenchWarning, stacklevel=1)
    return False


def _marks(trial: Trial, material: Material) -> str:
    reference = material.reference
    has_leads = reference.by_lead or (reference.waves and reference.waves.annotations.leads)
    if not trial.each_lead:
        return ONE_LEAD if reference.by_lead or (trial.lead and has_leads) else ALL_LEADS
    if trial.lead is not None:
        raise InputError(f"Each lead is to be scored, and also {trial.lead} alone. Choose one.")
    if not has_leads:
        raise InputError("Each lead is to be scored, but the reference has no marks by lead.")
    return EACH_LEAD


def _with_lead_files(material: Material, leads: list[str]) -> Material:
    if not material.lead_files or material.reference.waves:
        return material
    files: dict[str, Path] = {}
    for lead in leads:
        if lead not in material.lead_files:
            marked = ", ".join(material.lead_files)
            raise InputError(f"The reference has no marks for lead {lead}, only for {marked}.")
        files[lead] = material.lead_files[lead]
    by_lead = {lead: read_marked(file, "span") for lead, file in files.items()}
    return material._replace(
        reference=replace(material.reference, by_lead=by_lead),
        files=list(dict.fromkeys([*material.files, *files.values()])),
    )


def _is_normalised(signal: Stream) -> bool:
    """Whether every lead spans 1 mV, as LUDB's headers have it."""
    if not isinstance(signal, Recording):
        return False
    return bool(np.allclose(np.ptp(signal.signal, axis=0), 1, atol=_NORMALISED_SLACK_MV))


def _check_size(signal: Stream, leads: tuple[str, ...]) -> None:
    if (count := signal.n_samples * len(leads)) > MAX_SAMPLES:
        cure = " Pick one lead, or score only beats." if len(leads) > 1 else ""
        raise InputError(
            f"The detector would get {count:,} samples; at most {MAX_SAMPLES:,} "
            f"can be scored in one case.{cure}"
        )


@contextmanager
def _doubts() -> Iterator[list[str]]:
    """Yield a list that holds the block's warnings once it has ended."""
    doubts: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EcgBenchWarning)
        try:
            try:
                yield doubts
            finally:
                doubts += [str(w.message) for w in caught if w.category is EcgBenchWarning]
        except InputError as error:
            # A warning often holds the cause, such as annotations made for another signal.
            raise InputError(" ".join([str(error), *doubts])) from error
