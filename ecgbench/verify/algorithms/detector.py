"""The detector under test: finding it, and running it."""

import inspect
import re
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecgbench.core.annotations import Annotations
from ecgbench.core.arrays import Floats
from ecgbench.core.errors import InputError, suggest
from ecgbench.core.recording import Recording
from ecgbench.detectors import R_DETECTORS, detect_r
from ecgbench.detectors.analysis import ANALYSERS, analyze
from ecgbench.verify.algorithms.answers import DetectorError, checked_annotations, checked_indices

BeatFunction = Callable[[Floats, float], ArrayLike]
"""Takes one lead in mV and its rate in Hz; gives the sample index of each beat."""
AnalysisFunction = Callable[[Recording], Annotations]
DetectorFunction = BeatFunction | AnalysisFunction

DEFAULT_DETECTOR = "default"

_TRAINED = (DEFAULT_DETECTOR, "phase-plane")  # which takes its beats from the default R detector
_MOST_CHARACTERS_QUOTED = 500
_RATE_NAMES = re.compile(r"fs|sf|sr|.*(rate|freq|hz).*", re.IGNORECASE)


@dataclass(frozen=True)
class Detector:
    """An R detector, an analyser, or both under one name.

    The default analysis gives everything, so its silence on a subject is an answer. What any
    other gives shows only during the run.
    """

    name: str
    beats: BeatFunction | None = None
    analysis: AnalysisFunction | None = None
    is_bundled: bool = False

    @property
    def is_default(self) -> bool:
        return self.is_bundled and self.name == DEFAULT_DETECTOR

    @property
    def is_trained(self) -> bool:
        return self.is_bundled and self.name in _TRAINED

    def find_beats(self, signal: Floats, fs: float) -> Annotations:
        """The detector's beats. It gets a copy of the samples and nothing else."""
        assert self.beats
        with _crashes():
            answer = self.beats(signal.copy(), fs)
        return Annotations({"r_peak_s": np.sort(checked_indices(answer, len(signal))) / fs})

    def analyse(self, recording: Recording) -> Annotations:
        """The analyser's answer. It gets samples, rate and lead names, and nothing else."""
        assert self.analysis
        signal = recording.signal if self.is_bundled else recording.signal.copy()
        with _crashes():
            answer = self.analysis(Recording(signal, recording.fs, recording.leads))
        return checked_annotations(answer, recording.duration_s)


def find_detector(detector: str | DetectorFunction) -> Detector:
    """The detector that a bundled name or a function stands for."""
    if detector is detect_r or detector is analyze:  # so that the report knows what it scored
        beats, analysis = (detect_r, None) if detector is detect_r else (None, analyze)
        return Detector(DEFAULT_DETECTOR, beats, analysis, is_bundled=True)
    if callable(detector):
        function: Any = detector
        kind = "analysis" if _takes_a_recording(function) else "beats"
        return Detector(_name_of(function), **{kind: function})
    if not isinstance(detector, str):
        raise InputError(
            f"detector is {detector!r}; it must be a name, a function of (signal, fs) "
            "or a function of a Recording."
        )
    names = dict.fromkeys([*R_DETECTORS, *ANALYSERS])
    if (name := detector.casefold()) not in names:
        raise InputError(f"Unknown detector {detector!r}. {suggest(detector, names)}")
    return Detector(
        name,
        partial(detect_r, method=name) if name in R_DETECTORS else None,
        partial(analyze, method=name) if name in ANALYSERS else None,
        is_bundled=True,
    )


def _takes_a_recording(function: Callable[..., object]) -> bool:
    """Whether it needs exactly one argument, and has no second one for the sampling rate."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # compiled functions may have none to show
        return False
    positional = [each for each in parameters if each.kind <= each.VAR_POSITIONAL]
    if not positional or any(each.kind == each.VAR_POSITIONAL for each in positional):
        return False
    return all(
        second.default is not second.empty and not _RATE_NAMES.fullmatch(second.name)
        for second in positional[1:2]
    )


def _name_of(function: object) -> str:
    if isinstance(function, partial):
        return _name_of(function.func)
    name = getattr(function, "__qualname__", type(function).__qualname__)
    return f"{getattr(function, '__module__', type(function).__module__)}:{name}"


@contextmanager
def _crashes() -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        raise DetectorError(f"The detector raised {_describe(error)}") from error


def _describe(error: BaseException) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = "" if frame.filename == __file__ else f" in {Path(frame.filename).name}:{frame.lineno}"
    message = " ".join(str(error).split())[:_MOST_CHARACTERS_QUOTED]
    return f"{type(error).__name__}{place}" + (f": {message}" if message else "")
