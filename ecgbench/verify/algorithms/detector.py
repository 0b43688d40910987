"""The detector under test: finding it, running it, and checking the form of its answer."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ecgbench.core.annotations import Annotations
from ecgbench.core.arrays import Floats
from ecgbench.core.errors import EcgBenchError, InputError, suggest
from ecgbench.detectors import R_DETECTORS, detect_r

DetectorFunction = Callable[[Floats, float], ArrayLike]
"""Takes one lead in mV and its rate in Hz; gives the sample index of each beat."""

_MOST_CHARACTERS_QUOTED = 500


class DetectorError(EcgBenchError):
    """The detector crashed or gave a malformed answer. It ends one case, never the run."""


@dataclass(frozen=True)
class Detector:
    name: str
    function: DetectorFunction

    def annotate(self, signal: Floats, fs: float) -> Annotations:
        """The detector's beats. It gets a copy of the samples and nothing else."""
        try:
            answer = self.function(signal.copy(), fs)
        except (Exception, SystemExit) as error:
            raise DetectorError(f"The detector raised {_describe(error)}") from error
        return Annotations({"r_peak_s": np.sort(_indices(answer, len(signal))) / fs})


def find_detector(detector: str | DetectorFunction) -> Detector:
    """The detector that a bundled name or a function stands for."""
    if callable(detector):
        return Detector(_name_of(detector), detector)
    if not isinstance(detector, str):
        raise InputError(
            f"detector is {detector!r}; it must be a name or a function of (signal, fs)."
        )
    if (name := detector.casefold()) not in R_DETECTORS:
        raise InputError(f"Unknown detector {detector!r}. {suggest(detector, R_DETECTORS)}")
    return Detector(name, partial(detect_r, method=name))


def _name_of(function: object) -> str:
    if isinstance(function, partial):
        return _name_of(function.func)
    name = getattr(function, "__qualname__", type(function).__qualname__)
    return f"{getattr(function, '__module__', type(function).__module__)}:{name}"


def _describe(error: BaseException) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = "" if frame.filename == __file__ else f" in {Path(frame.filename).name}:{frame.lineno}"
    message = " ".join(str(error).split())[:_MOST_CHARACTERS_QUOTED]
    return f"{type(error).__name__}{place}" + (f": {message}" if message else "")


def _indices(answer: object, n_samples: int) -> Floats:
    try:
        array = np.asarray(answer)
    except Exception:  # A foreign object can raise anything as it turns into an array.
        array = np.empty(())
    if array.ndim == 0:
        raise _malformed("None" if answer is None else f"a {type(answer).__name__}")
    if array.ndim > 1:
        raise _malformed(f"an array of shape {array.shape}")
    if array.size and array.dtype.kind not in "iuf":
        raise _malformed(f"values of type {array.dtype.name}")
    indices = array.astype(np.float64)
    if len(indices) == n_samples > 2 and np.isin(indices, (0, 1)).all():
        raise _malformed("a 0 or 1 for every sample")
    for value in indices[indices != np.round(indices)][:1]:
        raise _malformed(f"{value:.10g}, which is not a whole number")
    for value in indices[(indices < 0) | (indices >= n_samples)][:1]:
        raise _malformed(f"{value:.10g}, outside the signal's samples 0 to {n_samples - 1}")
    return indices


def _malformed(what: str) -> DetectorError:
    return DetectorError(f"The detector returned {what}; it must return a list of sample indices.")
