"""Write a WFDB record in blocks; `wfdb.wrsamp` needs the whole signal in memory."""

import hashlib
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecgbench.core.arrays import Ints
from ecgbench.formats.digests import digest
from ecgbench.formats.job import Job, peak
from ecgbench.formats.protocol import Written
from ecgbench.formats.wfdb.annotations import REFERENCE_SUFFIX
from ecgbench.formats.wfdb.header import CHECKSUM_MODULUS
from ecgbench.formats.wfdb.marking import marks_of
from ecgbench.formats.wfdb.marks import is_signed, write_marks

STEPS_PER_MV = 1000
_NOT_IN_A_NAME = re.compile(r"[^-\w]+", re.ASCII)
_LONGEST_ALIAS_STEM = 30


class _Stored(NamedTuple):
    bits: int
    first: Ints
    sums: Ints


def write_record(job: Job) -> Written:
    """Write steps of 1 µV in format 16, or in format 32 if the signal outgrows that."""
    source, reference = job.source, job.path.with_suffix(REFERENCE_SUFFIX)
    job.require_ascii_leads("WFDB")
    if source.truth is None and reference.is_file() and not is_signed(reference):
        raise job.refusal(
            f"{reference.name} is not from ecgbench and would be taken for this signal's truth. "
            "Move it away, or choose another name."
        )
    data = job.stand_in.with_name(f"{_record_name(job.path.stem)}.dat")
    stored = _store(job, data, bits=16) or _store(job, data, bits=32)
    if stored is None:
        largest_mv = ((1 << 31) - 1) // STEPS_PER_MV
        raise job.refusal(f"the signal goes beyond ±{largest_mv:,} mV. Is it really in mV?")
    job.stand_in.write_bytes(_header(job, data, stored).encode())
    files = (job.stand_in, data)
    if source.truth is None:
        return Written(files, outdated=(reference,))
    marks = marks_of(source.truth, source.fs, source.n_samples, digest(files))
    write_marks(job.stand_in.with_suffix(REFERENCE_SUFFIX), marks)
    return Written(files, others=(job.stand_in.with_suffix(REFERENCE_SUFFIX),))


def _record_name(stem: str) -> str:
    """A header can name only a plain ASCII file, so any other name gets an alias of its own."""
    if not _NOT_IN_A_NAME.search(stem):
        return stem
    plain = _NOT_IN_A_NAME.sub("_", f"ecg {stem}")[:_LONGEST_ALIAS_STEM].rstrip("_")
    return f"{plain}_{hashlib.sha256(stem.encode(errors='backslashreplace')).hexdigest()[:8]}"


def _store(job: Job, data: Path, *, bits: int) -> _Stored | None:
    """Write the signal file, unless a sample turns out not to fit in this many bits."""
    n_leads, gap = len(job.source.leads), -(1 << (bits - 1))
    job.reserve(job.source.n_samples * n_leads * bits // 8)
    first, sums = None, np.zeros(n_leads, dtype=np.int64)
    with data.open("wb") as file:
        for block in job.blocks():
            if peak(block) * STEPS_PER_MV >= -gap - 0.5:
                return None
            steps = np.rint(block * STEPS_PER_MV)
            steps[np.isnan(steps)] = gap
            counts = steps.astype(f"<i{bits // 8}")
            first = counts[0].astype(np.int64) if first is None else first
            sums = (sums + counts.sum(axis=0, dtype=np.int64)) % CHECKSUM_MODULUS
            file.write(counts.tobytes())
    return None if first is None else _Stored(bits, first, sums)


def _header(job: Job, data: Path, stored: _Stored) -> str:
    source, half = job.source, CHECKSUM_MODULUS // 2
    fs = np.format_float_positional(source.fs, trim="-")
    checksums = (stored.sums + half) % CHECKSUM_MODULUS - half
    storage = f"{data.name} {stored.bits} {STEPS_PER_MV}(0)/{job.unit} {stored.bits} 0"
    signals = (
        f"{storage} {first} {checksum} 0 {lead}"
        for lead, first, checksum in zip(source.leads, stored.first, checksums, strict=True)
    )
    return "\n".join([f"{data.stem} {len(source.leads)} {fs} {source.n_samples}", *signals, ""])
