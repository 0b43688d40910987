"""What a format is given, and what it hands back."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ecgbench.core.annotations import Annotations
from ecgbench.core.arrays import Floats
from ecgbench.core.errors import InputError
from ecgbench.formats.job import Job
from ecgbench.formats.units import COUNTS, given_unit_in_mv

ASK_FOR_UNITS = (
    "Say what a value of 1 stands for with --units (units= in Python): V, mV, uV, an amount such "
    "as '5 uV', or counts if only times are needed."
)
_SAME_WITHIN = 1e-6  # relative; covers a rate that is typed with seven digits


def same(one: float, other: float) -> bool:
    """Whether two rates or units agree as closely as people type them."""
    return math.isclose(one, other, rel_tol=_SAME_WITHIN)


@dataclass(frozen=True)
class Request:
    """A file to read, and what the user says about it."""

    path: Path
    fs: float | None = None
    units: str | None = None

    def rate(self, stated: float | None) -> float:
        """The sampling rate, from what the file states and what the user gave."""
        if stated is None:
            if self.fs is None:
                raise InputError(
                    f"{self.path} does not state its sampling rate. "
                    "Give it in Hz with --fs (fs= in Python)."
                )
            return self.fs
        if self.fs is not None and not same(self.fs, stated):
            raise InputError(
                f"{self.path} is sampled at {stated:.10g} Hz, but fs is {self.fs:.10g}. "
                "Leave --fs out, or correct the file."
            )
        return stated

    def unit_mv(self, stated: float | None, what: str) -> float | None:
        """The size in mV of a value of 1, from the file and the user; None for raw counts."""
        if self.units is None:
            if stated is None:
                raise InputError(f"{self.path} does not state the unit of {what}. {ASK_FOR_UNITS}")
            return stated
        given = given_unit_in_mv(self.units)
        if stated is None or given is None:
            return given
        if not same(given, stated):
            raise InputError(
                f"{self.path} holds {what} in units of {stated:g} mV, but units is "
                f"{self.units!r}. Leave --units out, or correct the file."
            )
        return stated


@dataclass(frozen=True)
class Contents:
    """What a format found."""

    signal: Floats
    """(samples, leads) in mV, unless the unit is counts."""
    fs: float
    leads: tuple[str, ...]
    files: tuple[Path, ...]
    """The files that hold the signal, the one that names the record first."""
    unit: str
    """As the file stores the samples, for the account."""
    reference: Callable[[], Annotations | None] = lambda: None
    """Loads the format's own reference annotations."""
    format_name: str = ""
    """Where the file is more exact about it than the table of formats."""
    notes: tuple[str, ...] = ()
    """For the account."""
    infers_gaps: bool = False
    """Whether the gaps are our reading of the file, and not marked as such in it."""
    has_common_scale: bool = True
    """False where each lead is known to have been scaled by itself."""

    @property
    def calibrated(self) -> bool:
        return self.unit != COUNTS


@dataclass(frozen=True)
class Written:
    """What a format wrote, in the job's scratch folder."""

    files: tuple[Path, ...]
    """The files that hold the signal, in the order of `Contents.files`."""
    others: tuple[Path, ...] = ()
    outdated: tuple[Path, ...] = ()
    """Files of an earlier record of this name, to delete once the new one is in place."""


@dataclass(frozen=True)
class Format:
    """A file format. Its first suffix is that of the file that names a record."""

    name: str
    suffixes: tuple[str, ...]
    read: Callable[[Request], Contents]
    write: Callable[[Job], Written] | None = None
    recognises: Callable[[bytes], bool] = lambda _: False
    """Whether a file that starts with these bytes is in this format, whatever its name."""
    holds_counts: bool = False
    """Whether it can be written so that raw counts are not taken for a voltage."""
