"""Write a recording in the format that its extension names."""

from pathlib import Path

from ecgbench.core.annotations import Annotations
from ecgbench.core.errors import InputError
from ecgbench.core.files import PathLike, staged
from ecgbench.core.recording import Stream, checked_rate
from ecgbench.formats.companions import companion_paths, scenario_text, write_companions
from ecgbench.formats.faults import checked_path, warn
from ecgbench.formats.job import Job, Progress
from ecgbench.formats.table import FORMATS, by_suffix, listed
from ecgbench.formats.units import COUNTS

_STREAM_MEMBERS = ("fs", "leads", "n_samples", "truth", "scenario", "blocks")
_OVERHANG_S = 1.0


def write(source: Stream, path: PathLike, *, progress: Progress | None = None) -> list[Path]:
    """Write a Recording or a stream, with its truth and scenario beside it. Returns the files.

    The extension picks the format: .hea or .dat (WFDB), .edf, .csv, .wav or .dcm. Either every
    file is written or none is. `progress` is called with the samples done and their total; it
    starts again if a signal beyond ±32 mV needs another pass.
    """
    if not all(hasattr(source, member) for member in _STREAM_MEMBERS):
        raise InputError(
            f"write takes a Recording and then a path, but was given {type(source).__name__}. "
            "Make one with Recording(signal, fs, leads)."
        )
    path = checked_path(path)
    chosen = by_suffix(path)
    if chosen is None or chosen.write is None:
        writable = listed(each for each in FORMATS if each.write)
        raise InputError(f"Cannot write {path}: its name must end in {writable}.")
    if len(chosen.suffixes) > 1:
        path = path.with_suffix(chosen.suffixes[0])
    with staged(path) as stand_in:
        job = Job(source, path, stand_in, progress)
        if job.unit == COUNTS and not chosen.holds_counts:
            raise job.refusal(
                f"the samples are raw counts, which {chosen.name} would pass off as mV. Write "
                f"{listed(each for each in FORMATS if each.holds_counts)}, or read them with units."
            )
        _check(job)
        scenario = scenario_text(job)
        written = chosen.write(job)
        companions = write_companions(written.files, source.truth, scenario)
    files = [path.with_name(file.name) for file in (*written.files, *written.others, *companions)]
    for outdated in (*written.outdated, *companion_paths(path)):
        if outdated not in files:
            _remove(outdated)
    return files


def _check(job: Job) -> None:
    source = job.source
    duration_s = source.n_samples / checked_rate(source.fs)
    if source.n_samples < 1:
        raise job.refusal("the recording has no samples.")
    for lead in source.leads:
        if not lead.isprintable():
            raise job.refusal(f"the lead name {lead!r} holds a character that cannot be printed.")
    if source.truth is None:
        return
    if not isinstance(source.truth, Annotations):
        raise job.refusal(f"its truth must be Annotations, not {type(source.truth).__name__}.")
    last_beat_s = source.truth.beats["r_peak_s"].max()
    if last_beat_s > duration_s + _OVERHANG_S:
        warn(
            f"{job.path}: the truth has beats up to {last_beat_s:.1f} s, but the signal ends at "
            f"{duration_s:.1f} s. Check that the two belong together."
        )


def _remove(outdated: Path) -> None:
    try:
        if outdated.is_file():
            outdated.unlink()
    except OSError as error:
        warn(f"{outdated} belongs to the replaced signal but cannot be deleted: {error.strerror}.")
