"""Writing is whole or not at all, repeatable, and in bounded memory."""

import shutil
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest

from ecgbench import BenchError, EcgBenchWarning, InputError, Recording, read, write


class Lazy:
    """A stream that makes its blocks when asked, and counts its passes."""

    fs, truth, scenario = 500.0, None, None

    def __init__(self, n_samples, leads=("I", "II"), fail_at=None):
        self.n_samples, self.leads, self.fail_at, self.passes = n_samples, leads, fail_at, 0

    def blocks(self, size=32_768):
        self.passes += 1
        for start in range(0, self.n_samples, size):
            if self.fail_at is not None and start >= self.fail_at:
                raise KeyboardInterrupt
            ramp = np.arange(start, min(start + size, self.n_samples)) % 32 - 16.0
            yield np.tile(ramp[:, None], len(self.leads))


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_write_returns_the_files_that_it_made_and_the_signal_first(path, annotated):
    files = write(annotated, path)
    assert files[0] == path
    assert sorted(files) == sorted(path.parent.iterdir())
    endings = ["truth.csv", "truth-by-lead.csv", "scenario.toml", "truth.json"]
    assert [file.name for file in files[-4:]] == [f"{path.name}.{each}" for each in endings]


def test_the_same_source_gives_the_same_bytes(path, annotated, tmp_path_factory):
    other = tmp_path_factory.mktemp("other")
    write(annotated, path)
    write(annotated, other / path.name)
    assert contents(path.parent) == contents(other)


def test_no_header_holds_the_time_of_day(tmp_path, plain):
    write(plain, tmp_path / "x.edf")
    write(plain, tmp_path / "x.wav")
    assert (tmp_path / "x.edf").read_bytes()[168:184] == b"01.01.8500.00.00"
    assert b"PEAK" not in (tmp_path / "x.wav").read_bytes()


def test_a_signal_within_16_mv_is_rendered_once_with_rising_progress(path):
    source, calls = Lazy(70_000), []
    write(source, path, progress=lambda *call: calls.append(call))
    assert source.passes == 1
    assert len(calls) > 2
    assert calls == sorted(calls)
    assert calls[-1] == (70_000, 70_000)


@pytest.mark.parametrize("suffix", [".hea", ".edf", ".wav"])
def test_memory_stays_far_below_the_size_of_the_signal(tmp_path, suffix):
    source = Lazy(3_000_000)
    tracemalloc.start()
    write(source, tmp_path / f"x{suffix}")
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 3_000_000 * 2 * 8 / 8


def test_an_interrupted_write_leaves_the_earlier_files_as_they_were(path, annotated):
    write(annotated, path)
    before = contents(path.parent)
    with pytest.raises(KeyboardInterrupt):
        write(Lazy(100_000, fail_at=30_000), path)
    assert contents(path.parent) == before


def test_a_full_disk_is_reported_before_anything_is_rendered(path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1_000_000))
    source = Lazy(5_000_000)
    with pytest.raises(BenchError, match=r"needs about \d+ MB, and the disk has 1 MB free"):
        write(source, path)
    assert (source.passes, contents(path.parent)) == (0, {})


@pytest.mark.parametrize(
    ("name", "source", "message"),
    [
        ("x.wav", Lazy(600_000_000), "at most 4.29 GB"),
        ("x.wav", Lazy(10, leads=("a" * 3000,)), "too long for WAV"),
        ("x.hea", Lazy(10, leads=("грудь",)), "only ASCII lead names"),
        ("x.edf", Lazy(10, leads=("грудь",)), "only ASCII lead names"),
        ("x.edf", Lazy(10, leads=("a" * 17,)), "at most 16 characters"),
        ("x.edf", Lazy(10, leads=("EDF Annotations",)), "is not 'EDF Annotations'"),
        ("x.hea", Lazy(10, leads=("a\nb",)), "cannot be printed"),
        ("x.csv", Lazy(0), "no samples"),
        ("x.txt", Lazy(10), r"must end in \.hea or \.dat \(WFDB\), \.edf"),
        ("x", Lazy(10), "must end in"),
        ("nowhere/x.csv", Lazy(10), "does not exist"),
    ],
)
def test_what_a_format_cannot_hold_is_refused_at_once(tmp_path, name, source, message):
    with pytest.raises(InputError, match=message):
        write(source, tmp_path / name)
    assert (source.passes, contents(tmp_path)) == (0, {})


def test_an_infinite_sample_is_refused_by_its_place(path, plain):
    plain.signal[250, 1] = np.inf
    with pytest.raises(InputError, match=r"lead II at 0\.5 s is infinite"):
        write(plain, path)


@pytest.mark.parametrize("suffix", [".hea", ".edf"])
def test_a_value_beyond_the_widest_range_is_refused(tmp_path, suffix):
    with pytest.raises(InputError, match="goes beyond"):
        write(Recording([0, 1e300], 500, "II"), tmp_path / f"x{suffix}")


def test_a_stream_that_breaks_its_promise_is_refused(path, plain):
    source = Lazy(2500)
    source.blocks = plain.blocks
    with pytest.raises(InputError, match=r"shape \(2000, 2\)"):
        write(source, path)


def test_swapped_arguments_are_named(path, plain):
    with pytest.raises(InputError, match="a Recording and then a path"):
        write(path, plain)


def test_truth_that_outlasts_the_signal_gets_a_warning(tmp_path, annotated):
    annotated.signal = annotated.signal[:500]
    with pytest.warns(EcgBenchWarning, match=r"beats up to 2\.9 s, but the signal ends at 1\.0"):
        write(annotated, tmp_path / "x.csv")


@pytest.mark.parametrize("name", ["X.EDF", "X.HEA", "X.Csv"])
def test_the_extension_may_be_in_any_letter_case(tmp_path, annotated, name):
    write(annotated, tmp_path / name)
    assert len(read(tmp_path / name).truth.beats) == 3
