"""Time and peak memory of `ecgbench generate` on long 12-lead records, written as WFDB.

    python benchmarks/long_record.py

Unix only, since the figures are those that the system kept for each finished process. It needs
1.5 GB free in the temporary folder, and deletes each record before it writes the next.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

RUNS = (("normal", 1), ("normal", 6), ("normal", 24), ("holter-24h", 24))
MAX_MEMORY_MB = 500
MAX_SLOWDOWN = 1.25
"""Of the processor time for each hour of the longest `normal` record, against the shorter ones."""

_BYTES_PER_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


class Cost(NamedTuple):
    elapsed_s: float
    processor_s: float
    memory_mb: float
    files_mb: float


def measure(scenario: str, hours: float) -> Cost:
    """Write one record in a process of its own."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "ecgbench", "generate", scenario]
        command += ["--set", f"duration_s={hours * 3600}", "-o", str(Path(folder, "long.hea"))]
        started = time.perf_counter()
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            said = process.stderr.read()
            _, status, usage = os.wait4(process.pid, 0)
        elapsed_s = time.perf_counter() - started
        if status:
            sys.exit(f"{' '.join(command)} failed:\n{said}")
        return Cost(
            elapsed_s,
            usage.ru_utime + usage.ru_stime,
            usage.ru_maxrss * _BYTES_PER_RSS_UNIT / 1e6,
            sum(file.stat().st_size for file in Path(folder).iterdir()) / 1e6,
        )


def main() -> int:
    if not hasattr(os, "wait4"):
        sys.exit("This benchmark needs Linux or macOS.")
    print("| Scenario | Hours | Elapsed, s | Processor, s | Peak memory, MB | Files, MB |")
    print("|---|---|---|---|---|---|")
    memories_mb, seconds_per_hour = [], []
    for scenario, hours in RUNS:
        cost = measure(scenario, hours)
        print(
            f"| `{scenario}` | {hours} | {cost.elapsed_s:.1f} | {cost.processor_s:.1f} "
            f"| {cost.memory_mb:.0f} | {cost.files_mb:.0f} |",
            flush=True,
        )
        memories_mb.append(cost.memory_mb)
        if scenario == "normal":
            seconds_per_hour.append(cost.processor_s / hours)
    small = max(memories_mb) < MAX_MEMORY_MB
    linear = seconds_per_hour[-1] <= MAX_SLOWDOWN * min(seconds_per_hour[:-1])
    print(f"\nMemory under {MAX_MEMORY_MB} MB: {'yes' if small else 'NO'}.")
    print(f"Time linear in the length: {'yes' if linear else 'NO'}.")
    return 0 if small and linear else 1


if __name__ == "__main__":
    sys.exit(main())
