"""Write EDF+ a few data records at a time; edfio needs the whole signal in memory."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ecgbench.core.annotations import Annotations
from ecgbench.core.arrays import Floats
from ecgbench.core.recording import BLOCK_SAMPLES
from ecgbench.formats.edf.records import FIELD_WIDTH, Records, exact_note, plan_records
from ecgbench.formats.faults import warn
from ecgbench.formats.job import Job
from ecgbench.formats.protocol import Written

_ANNOTATIONS_LABEL = "EDF Annotations"
_LABEL_WIDTH = 16
_LARGEST_MV = 10 ** (FIELD_WIDTH - 1) - 1


class _Range(NamedTuple):
    """`low_mv` is stored as `-limit`, and `high_mv` as `limit`."""

    low_mv: int
    high_mv: int
    limit: int

    @property
    def step_mv(self) -> float:
        return (self.high_mv - self.low_mv) / (2 * self.limit)


_ORDINARY = _Range(-32, 32, 32_000)
_WIDEST_LIMIT = 32_767


class _Notes(NamedTuple):
    by_record: dict[int, bytes]
    width: int  # of the annotation signal in a record, in bytes


def write_edf(job: Job) -> Written:
    """Write EDF+C, with beats and episodes as annotations."""
    source = job.source
    _check_leads(job)
    records = plan_records(source.fs, source.n_samples, len(source.leads))
    if records is None:
        raise job.refusal(
            f"EDF cannot state {source.fs:.10g} Hz for {source.n_samples:,} samples of "
            f"{len(source.leads)} leads. Write .hea or .csv instead."
        )
    notes = _notes(job, records)
    job.reserve(records.count * (2 * records.samples * len(source.leads) + notes.width))
    if not _store(job, records, notes, [_ORDINARY] * len(source.leads)):
        ranges = [_fitting(job, low, high) for low, high in zip(*job.extremes(), strict=True)]
        if not _store(job, records, notes, ranges):
            raise job.refusal("the signal was not the same on a second pass.")
        job.warn_of_coarse_steps(np.array([each.step_mv for each in ranges]))
    if records.padding:
        warn(
            f"{job.path}: EDF holds only whole data records, so other programs will see "
            f"{source.n_samples + records.padding:,} samples, the last one repeated. "
            f"ecgbench reads the {source.n_samples:,} that were written."
        )
    return Written((job.stand_in,))


def _check_leads(job: Job) -> None:
    job.require_ascii_leads("EDF")
    if len(job.source.leads) > 9998:
        raise job.refusal("EDF holds at most 9998 leads.")
    for lead in job.source.leads:
        if len(lead) > _LABEL_WIDTH or lead == _ANNOTATIONS_LABEL:
            raise job.refusal(
                f"an EDF lead name has at most {_LABEL_WIDTH} characters and is not "
                f"{_ANNOTATIONS_LABEL!r}, but one is {lead!r}. Rename it."
            )


def _fitting(job: Job, low_mv: float, high_mv: float) -> _Range:
    if not (low_mv < _ORDINARY.low_mv or high_mv > _ORDINARY.high_mv):
        return _ORDINARY
    if max(-low_mv, high_mv) >= _LARGEST_MV:
        raise job.refusal(f"the signal goes beyond the ±{_LARGEST_MV:,} mV that EDF can state.")
    return _Range(math.floor(low_mv), math.floor(high_mv) + 1, _WIDEST_LIMIT)


def _store(job: Job, records: Records, notes: _Notes, ranges: list[_Range]) -> bool:
    """Write the file, unless a sample turns out to be beyond its lead's range."""
    low, high, limit = np.array(ranges, dtype=float).T
    first = 0
    with job.stand_in.open("wb") as file:
        file.write(_header(job, records, notes, ranges))
        for block in job.blocks(BLOCK_SAMPLES // records.samples * records.samples):
            if np.isnan(block).any():
                where = job.place(np.isnan(block), first * records.samples)
                raise job.refusal(
                    f"EDF has no way to mark a gap, and {where} is NaN. "
                    "Write .hea, .csv or .wav instead."
                )
            if (block < low).any() or (block > high).any():
                return False
            counts = np.rint((block - (high + low) / 2) * (2 * limit / (high - low)))
            for record in _cut(counts, records.samples):
                file.write(record)
                text = _clock(first, records) + notes.by_record.get(first, b"")
                file.write(text.ljust(notes.width, b"\0"))
                first += 1
    return True


def _cut(counts: Floats, per_record: int) -> Iterator[bytes]:
    whole = np.pad(counts.astype("<i2"), ((0, -len(counts) % per_record), (0, 0)), mode="edge")
    return (record.T.tobytes() for record in whole.reshape(-1, per_record, whole.shape[1]))


def _clock(index: int, records: Records) -> bytes:
    return f"+{index * records.duration_s:f}\x14\x14\0".encode()


def _notes(job: Job, records: Records) -> _Notes:
    source = job.source
    end_s = source.n_samples / source.fs
    events = [] if source.truth is None else list(_events(source.truth, end_s))
    if records.padding:
        events.append((end_s, None, "Recording ends"))
    by_record: dict[int, bytes] = defaultdict(bytes)
    for onset_s, duration_s, text in sorted(events, key=lambda event: event[0]):
        lasting = "" if duration_s is None else f"\x15{_seconds(duration_s)}"
        plain = "".join(filter(str.isprintable, text))
        index = min(int(onset_s * source.fs) // records.samples, records.count - 1)
        by_record[index] += f"+{_seconds(onset_s)}{lasting}\x14{plain}\x14\0".encode()
    width = len(_clock(records.count, records)) + max(map(len, by_record.values()), default=0)
    return _Notes(by_record, width + width % 2)


def _events(truth: Annotations, end_s: float) -> Iterator[tuple[float, float | None, str]]:
    for start_s, stop_s, kind in truth.episodes[["start_s", "end_s", "kind"]].to_numpy():
        if start_s <= stop_s and stop_s >= 0 and start_s <= end_s:
            yield max(0.0, start_s), min(stop_s, end_s) - max(0.0, start_s), str(kind)
    for peak_s, label in truth.beats[["r_peak_s", "label"]].to_numpy():
        if 0 <= peak_s <= end_s:
            yield peak_s, None, label


def _seconds(value_s: float) -> str:
    return f"{abs(value_s):.6f}".rstrip("0").rstrip(".")


def _header(job: Job, records: Records, notes: _Notes, ranges: list[_Range]) -> bytes:
    """The date is EDF's earliest, which with `Startdate X` means that there is none."""
    source = job.source
    signals = [
        (lead, "ECG", "mV", low, high, -limit, limit, "", records.samples, "")
        for lead, (low, high, limit) in zip(source.leads, ranges, strict=True)
    ]
    signals.append((_ANNOTATIONS_LABEL, "", "", -1, 1, -32768, 32767, "", notes.width // 2, ""))
    widths = (_LABEL_WIDTH, 80, 8, 8, 8, 8, 8, 80, 8, 32)
    fields: list[tuple[Iterable[object], int]] = [
        (["0"], 8),
        (["X X X X", f"Startdate X X X {exact_note(source.fs, source.n_samples)}"], 80),
        (["01.01.85", "00.00.00", 256 * (len(signals) + 1)], 8),
        (["EDF+C"], 44),
        ([records.count, f"{records.duration_s:f}"], 8),
        ([len(signals)], 4),
        *zip(zip(*signals, strict=True), widths, strict=True),
    ]
    return "".join(str(value).ljust(width) for values, width in fields for value in values).encode()
