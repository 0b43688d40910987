"""The table of analysers, and the handling of input that they share."""

from collections.abc import Callable

from ecgbench.core.annotations import FINDINGS, Annotations
from ecgbench.core.errors import InputError, suggest
from ecgbench.core.recording import Recording
from ecgbench.detectors.default import analyze_default
from ecgbench.detectors.published import PUBLISHED
from ecgbench.detectors.subject import Subject
from ecgbench.detectors.uncalibrated import on_nominal_scale, without_amplitudes

Analyser = Callable[[Subject], Annotations]
"""Takes at least one live lead. Each finding that it does not rule on goes in `unassessed`."""

ANALYSERS: dict[str, Analyser] = {"default": analyze_default, **PUBLISHED}

MIN_FS_HZ = 100.0
MAX_LEADS = 15


def analyze(
    recording: Recording, *, method: str = "default", lead: str | None = None
) -> Annotations:
    """Beats, wave boundaries, amplitudes, episodes and findings. It never sees `recording.truth`.

    `method` is a name in `ANALYSERS`. With `lead`, only that one is looked at.
    This is a test tool, not a diagnostic device.
    """
    if not isinstance(method, str) or method not in ANALYSERS:
        raise InputError(f"Unknown analysis method {method!r}. {suggest(method, ANALYSERS)}")
    if not isinstance(recording, Recording):
        raise InputError(
            f"analyze takes a Recording, not {type(recording).__name__}. Make one with "
            "ecgbench.read(path) or ecgbench.Recording(signal, fs, leads)."
        )
    if round(recording.fs, 2) < MIN_FS_HZ:
        raise InputError(f"fs is {recording.fs:g}; analysis needs at least {MIN_FS_HZ:g} Hz.")
    if lead is None and len(recording.leads) > MAX_LEADS:
        raise InputError(
            f"The recording has {len(recording.leads)} leads; analysis takes 1 to {MAX_LEADS}. "
            "Pick one with lead=, or pass fewer."
        )
    subject = Subject(recording if recording.calibrated else on_nominal_scale(recording), lead)
    if subject.leads:
        found = ANALYSERS[method](subject)
    else:
        found = Annotations(unassessed=dict.fromkeys(FINDINGS, "no lead has a signal"))
    found.notes[:0] = [f"Lead {name} is flat or empty and was left out." for name in subject.dead]
    return found if recording.calibrated else without_amplitudes(found)
