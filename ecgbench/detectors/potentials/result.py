"""What the analysis gives. Times in ms run from the onset of the ordinary, unfiltered QRS.

Wherever a verdict is `present`, None means not assessable, and `reason` says why.
"""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ecgbench.core.arrays import Floats

FORMAT = 1


class NotAssessableError(Exception):
    """Ends the analysis early. It never leaves this package: its text becomes the `reason`."""


@dataclass(frozen=True)
class Measures:
    """Simson's figures. `tail_ms` is how long the filtered QRS outlasts the ordinary one."""

    onset_ms: float
    end_ms: float
    fqrs_ms: float
    las40_ms: float
    rms40_uv: float
    peak_uv: float
    tail_ms: float
    criteria: tuple[bool, bool, bool]
    """Whether `fqrs_ms`, `las40_ms` and `rms40_uv` are abnormal."""
    two_of_three: bool


@dataclass(frozen=True)
class Fit:
    """One law against one series. `accepted` means that neither test rejects it at 95 %."""

    parameters: Mapping[str, float]
    kolmogorov: float
    kolmogorov_p: float
    chi_square: float
    chi_square_p: float
    accepted: bool


@dataclass(frozen=True, eq=False)
class Scalogram:
    """The modulus of the Morlet transform, as `(frequencies, times)`, over all three leads."""

    times_ms: Floats
    frequencies_hz: Floats
    amplitude_uv: Floats


@dataclass(frozen=True)
class Likeness:
    """Correlations of two tails: of their waveforms, and of their scalograms at the best lag."""

    waveform: float
    scalogram: float
    lag_ms: float


@dataclass(frozen=True, eq=False)
class Averaged:
    """The mean of `beats` beats."""

    present: bool | None
    reason: str
    noise_uv: float
    beats: int
    measures: Measures | None
    magnitude_uv: Floats
    frequencies_hz: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Beat:
    """One beat by itself. `number` is its row in the annotations. Frequencies: strongest first."""

    number: int
    r_peak_s: float
    present: bool | None
    noise_uv: float
    measures: Measures | None
    magnitude_uv: Floats = field(metadata={"bulky": True})
    scalogram: Scalogram | None = field(default=None, metadata={"bulky": True})
    frequencies_hz: tuple[float, ...] = ()
    amplitude_fits: Mapping[str, Fit] = field(default_factory=dict)
    spectrum_fits: Mapping[str, Fit] = field(default_factory=dict)
    with_previous: Likeness | None = None
    between_leads: Mapping[str, Likeness] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class BeatByBeat:
    """Each beat without averaging. `assessed` and `positive` count beats.

    `frequency_hz` is the commonest main frequency of the positive ones. `coherence` is the
    correlation of wavelet coefficients at each of `coherence_hz`: for neighbouring "beats", and for
    the leads "XY", "XZ" and "YZ".
    """

    present: bool | None
    reason: str
    noise_uv: float
    assessed: int
    positive: int
    beats: tuple[Beat, ...]
    frequency_hz: float = math.nan
    coherence_hz: tuple[float, ...] = ()
    coherence: Mapping[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Basis:
    """What was analysed. `left_out` counts beats by cause; `times_ms` is each magnitude's axis."""

    start_s: float
    end_s: float
    record_s: float
    fs: float
    leads: tuple[str, ...]
    derived: bool
    mains_hz: float | None
    beats: int
    left_out: Mapping[str, int]
    qrs_ms: float
    times_ms: Floats


@dataclass(frozen=True, eq=False)
class LatePotentials:
    """Present if either way finds them; otherwise the verdict of the average.

    The three parts are None where nothing could be measured.
    """

    present: bool | None
    reason: str
    basis: Basis | None = None
    averaged: Averaged | None = None
    beat_by_beat: BeatByBeat | None = None

    def to_dict(self) -> dict[str, Any]:
        """Ready for JSON, with None for NaN, and without single beats' traces and scalograms."""
        return {"format": FORMAT, **_plain(self)}


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        kept = (each.name for each in dataclasses.fields(value) if "bulky" not in each.metadata)
        return {name: _plain(getattr(value, name)) for name in kept}
    if isinstance(value, Mapping):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, tuple | np.ndarray):
        return [_plain(each) for each in value]
    if isinstance(value, float):
        return round(float(value), 6) if math.isfinite(value) else None
    return value
