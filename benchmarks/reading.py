"""Time and peak memory of `ecgbench.read` at 1 and 10 hours, beside each format's usual library.

    python benchmarks/reading.py

Unix only, since memory is what the system reports for each process. It needs 0.4 GB free in the
temporary folder. Time is the processor's, for the quickest of up to five reads; memory is the rise
above what the imports took.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HOURS = (1, 10)
FS, LEADS = 250, ("I", "II", "V5")
PEERS = {".hea": "wfdb", ".edf": "edfio", ".wav": "soundfile", ".csv": "pandas"}
MOST_RUNS, ENOUGH_S = 5, 3
MAX_GROWTH = 1.3
"""Of our cost for each hour, from the shorter record to the longer. A square law would give 10;
the processor's cache alone gives more than 1."""

_BYTES_PER_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


def make(path: str, hours: str) -> None:
    """One minute of ECG over and over, without truth, so that every check of `read` runs."""
    import numpy as np

    import ecgbench

    noise = [{"kind": "white", "rms_mv": 0.01}]
    minute = ecgbench.generate({"duration_s": 60, "fs": FS, "leads": LEADS, "noise": noise})
    signal = np.tile(minute.signal, (60 * int(hours), 1))
    ecgbench.write(ecgbench.Recording(signal, FS, LEADS), path)


def measure(path: str, reader: str) -> None:
    import resource

    import edfio
    import numpy as np
    import pandas as pd
    import soundfile
    import wfdb

    from ecgbench import read

    readers = {
        "ecgbench": lambda: read(path).signal,
        "wfdb": lambda: wfdb.rdrecord(path.removesuffix(".hea")).p_signal,
        "edfio": lambda: np.column_stack([each.data for each in edfio.read_edf(path).signals]),
        "soundfile": lambda: soundfile.read(path)[0],
        "pandas": lambda: pd.read_csv(path).to_numpy()[:, 1:],
    }
    before, times_s, rises = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, [], []
    while len(times_s) < MOST_RUNS and sum(times_s) < ENOUGH_S:
        started = time.process_time()
        size = readers[reader]().nbytes
        times_s.append(time.process_time() - started)
        rises.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before)
    print(json.dumps([min(times_s), rises[0] * _BYTES_PER_RSS_UNIT / 1e6, size / 1e6]))


def alone(*arguments: object) -> str:
    """Run one step in a process of its own."""
    command = [sys.executable, __file__, *map(str, arguments)]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def main() -> int:
    if sys.platform == "win32":
        sys.exit("This benchmark needs Linux or macOS.")
    print("| File | Hours | Signal, MB | ecgbench, s | MB | Peer | s | MB |")
    print("|---|---|---|---|---|---|---|---|")
    growths = []
    for suffix, peer in PEERS.items():
        per_hour = []
        for hours in HOURS:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, f"long{suffix}")
                alone("make", path, hours)
                ours, theirs = (json.loads(alone("measure", path, by)) for by in ("ecgbench", peer))
            print(
                f"| `{suffix}` | {hours} | {ours[2]:.0f} | {ours[0]:.2f} | {ours[1]:.0f} "
                f"| {peer} | {theirs[0]:.2f} | {theirs[1]:.0f} |",
                flush=True,
            )
            per_hour.append([cost / hours for cost in ours[:2]])
        growths += [long / short for short, long in zip(*per_hour, strict=True)]
    linear = max(growths) <= MAX_GROWTH
    print(f"\nCost for each hour grows at most {max(growths):.2f} times.")
    print(f"Time and memory linear in the length: {'yes' if linear else 'NO'}.")
    return 0 if linear else 1


if __name__ == "__main__":
    if len(sys.argv) > 1:
        {"make": make, "measure": measure}[sys.argv[1]](*sys.argv[2:])
    else:
        sys.exit(main())
