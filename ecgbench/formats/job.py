"""One write: its source in checked blocks, and where the files go."""

import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecgbench.core.arrays import Bools, Floats
from ecgbench.core.errors import BenchError, InputError
from ecgbench.core.recording import BLOCK_SAMPLES, Stream
from ecgbench.formats.faults import warn
from ecgbench.formats.units import COUNTS

FINE_STEP_MV = 0.001
"""The coarsest step that is written without a warning."""

_BYTES_PER_TRUTH_ROW = 320

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Job:
    """A source to be written to `stand_in`, in a scratch folder, and then moved to `path`."""

    source: Stream
    path: Path
    stand_in: Path
    progress: Progress | None = None

    @property
    def unit(self) -> str:
        return "mV" if getattr(self.source, "calibrated", True) else COUNTS

    def blocks(self, size: int = BLOCK_SAMPLES) -> Iterator[Floats]:
        """The signal from its start, in blocks of `size` samples and a last shorter one."""
        done, total, n_leads = 0, self.source.n_samples, len(self.source.leads)
        for given in self.source.blocks(size):
            block = np.asarray(given, dtype=np.float64)
            expected = (min(size, total - done), n_leads)
            if block.shape != expected:
                raise self.refusal(f"a block has the shape {block.shape}, and not {expected}.")
            if np.isinf(block).any():
                where = self.place(np.isinf(block), done)
                raise self.refusal(f"{where} is infinite. Mark a gap with NaN.")
            yield block
            done += len(block)
            if self.progress:
                self.progress(done, total)
        if done != total:
            raise self.refusal(f"the signal ended after {done:,} of its {total:,} samples.")

    def extremes(self) -> tuple[Floats, Floats]:
        """The least and the greatest value of each lead, NaN if it has none. Costs a pass."""
        low = high = np.full(len(self.source.leads), np.nan)
        for block in self.blocks():
            low, high = np.fmin(low, np.fmin.reduce(block)), np.fmax(high, np.fmax.reduce(block))
        return low, high

    def place(self, flags: Bools, first_sample: int) -> str:
        """Name the lead and the time of the first flag in a block."""
        row, column = np.argwhere(flags)[0]
        return f"lead {self.source.leads[column]} at {(first_sample + row) / self.source.fs:g} s"

    def refusal(self, reason: str) -> InputError:
        return InputError(f"Cannot write {self.path}: {reason}")

    def reserve(self, signal_bytes: int) -> None:
        """Refuse at once if the disk has no room for this much and for the truth."""
        truth = self.source.truth
        rows = 0 if truth is None else len(truth.beats) * (1 + len(truth.leads))
        needed = signal_bytes + rows * _BYTES_PER_TRUTH_ROW
        free = shutil.disk_usage(self.stand_in.parent).free
        if needed > free:
            raise BenchError(
                f"Cannot write {self.path}: it needs about {needed / 1e6:,.0f} MB, "
                f"and the disk has {free / 1e6:,.0f} MB free."
            )

    def require_ascii_leads(self, format_name: str) -> None:
        for lead in self.source.leads:
            if not lead.isascii():
                raise self.refusal(
                    f"{format_name} holds only ASCII lead names, and one is {lead!r}. "
                    "Rename it, or write .csv or .wav."
                )

    def warn_of_coarse_steps(self, steps_mv: Floats) -> None:
        coarse = [
            f"{step * 1000:.3g} µV in {lead}"
            for lead, step in zip(self.source.leads, steps_mv, strict=True)
            if step > FINE_STEP_MV
        ]
        if coarse:
            warn(
                f"{self.path}: the signal is too large for steps of 1 µV in this format. "
                f"One step is {', '.join(coarse)}. CSV keeps 0.1 µV, and WFDB 1 µV."
            )


def peak(block: Floats) -> float:
    """The largest magnitude in a block, leaving gaps out."""
    least, greatest = np.fmin.reduce(block, None, initial=0), np.fmax.reduce(block, None, initial=0)
    return float(max(-least, greatest))
