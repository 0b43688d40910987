"""The speed-up of `ecgbench verify` on two cores, and its memory from 1,000 to 10,000 cases.

    python benchmarks/scale.py            # on an idle machine
    python benchmarks/scale.py --quick    # only to see that it works

Each figure is of the whole command, from its start to its last report.
"""

import argparse
import hashlib
import re
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

SUITE = """
score = "{score}"
limits = {{ qrs_fn = {{ high = 0 }}, qrs_fp = {{ high = 0 }} }}

[[cases]]
scenario = {{ duration_s = {duration_s}, {leads} noise = [{{ kind = "white", rms_mv = 0.02 }}] }}
grid.rhythm.heart_rate_bpm = [50, 70, 90, 110]
seeds = {seeds}
"""
RATES = 4
SAMPLE_EVERY_S = 0.25


class Run(NamedTuple):
    seconds: float
    largest_mb: float
    all_mb: float
    page_mb: float
    digest: str


def run(suite: str, *options: str) -> Run:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "suite.toml").write_text(suite)
        reports = ["--json", "r.json", "--junit", "r.xml", "--report", "r.html"]
        command = [sys.executable, "-m", "ecgbench", "verify", "suite.toml", *reports, *options]
        began = time.perf_counter()
        with (folder / "log").open("w") as log:
            process = psutil.Popen(command, cwd=folder, stdout=log, stderr=log)
            largest, together = watch(process)
        seconds = time.perf_counter() - began
        if not (folder / "r.html").exists():
            sys.exit((folder / "log").read_text())
        result = re.sub(rb'"created": "[^"]*"', b"", (folder / "r.json").read_bytes())
        page = (folder / "r.html").stat().st_size
    digest = hashlib.sha256(result).hexdigest()
    return Run(seconds, largest / 1e6, together / 1e6, page / 1e6, digest)


def watch(process: psutil.Popen) -> tuple[int, int]:
    """Until it ends: the peak resident bytes of the largest process, and of all together."""
    largest = together = 0
    while True:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            sizes = [each.memory_info().rss for each in family]
            largest, together = max(largest, *sizes), max(together, sum(sizes))
        with suppress(psutil.TimeoutExpired):
            process.wait(SAMPLE_EVERY_S)
            return largest, together


def speed_up(cases: int) -> None:
    suite = SUITE.format(score="analysis", duration_s=10, leads="", seeds=cases // RATES)
    one, two = (run(suite, "--jobs", jobs) for jobs in ("1", "2"))
    print(
        f"{cases} analyses of 12 leads: {one.seconds:.1f} s with 1 job, {two.seconds:.1f} s with 2"
    )
    print(f"Speed-up {one.seconds / two.seconds:.2f}; identical: {one.digest == two.digest}\n")
    if one.digest != two.digest:
        sys.exit(1)


def memory(counts: tuple[int, int]) -> None:
    print("| Cases | s | Largest process, MB | All processes, MB | Page, MB |\n" + "|---" * 5 + "|")
    for count in counts:
        leads = 'leads = ["II"], fs = 250,'
        suite = SUITE.format(score="beats", duration_s=4, leads=leads, seeds=count // RATES)
        own = run(suite, "--jobs", "2", "--detector", "hilbert")
        figures = f"{own.seconds:.0f} | {own.largest_mb:.0f} | {own.all_mb:.0f} | {own.page_mb:.1f}"
        print(f"| {count} | {figures} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="a few cases only")
    parser.add_argument("--only", choices=("speed", "memory"))
    options = parser.parse_args()
    if options.only != "memory":
        speed_up(8 if options.quick else 400)
    if options.only != "speed":
        memory((20, 200) if options.quick else (1000, 10_000))


if __name__ == "__main__":
    main()
