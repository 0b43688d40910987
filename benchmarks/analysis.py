"""Time of `analyze` beside NeuroKit2's delineator, and its time and memory on long records.

    pip install ".[bench]"
    python benchmarks/analysis.py

The short record is PTB-XL's first, from ECGBENCH_DATA or ../shared/data. NeuroKit2 is given its
cleaned lead and its R peaks for nothing. Peak memory is measured on Linux and macOS only.
"""

import os
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import median

import ecgbench

ROOT = Path(__file__).resolve().parents[1]
RUNS = 15
HOURS = (1, 6, 24)


def seconds(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def beside_the_peer(path):
    import neurokit2

    rec = ecgbench.read(path)
    fs = round(rec.fs)
    cleaned = neurokit2.ecg_clean(rec.lead("II"), sampling_rate=fs)
    peaks = neurokit2.ecg_findpeaks(cleaned, sampling_rate=fs)["ECG_R_Peaks"]

    def ours():
        found = ecgbench.analyze(rec)
        return [found.lead(lead) for lead in found.leads]

    def peer():
        with warnings.catch_warnings(action="ignore"):
            neurokit2.ecg_delineate(cleaned, peaks, sampling_rate=fs, method="dwt")

    runs = [(seconds(ours), seconds(peer)) for _ in range(1 + RUNS)][1:]
    return [median(times) for times in zip(*runs, strict=True)]


def long_record(hours):
    """Seconds to analyse lead II of the Holter, and the peak memory in MB with the signal."""
    rec = ecgbench.generate("holter-24h", overrides={"duration_s": 3600 * hours, "leads": ["II"]})
    elapsed_s = seconds(lambda: ecgbench.analyze(rec))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return elapsed_s, peak / (1e6 if sys.platform == "darwin" else 1e3)


def main():
    print("| Hours of one lead | s | Peak memory, MB |\n|---|---|---|")
    for hours in HOURS:
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            elapsed_s, peak_mb = fresh.submit(long_record, hours).result()
        print(f"| {hours} | {elapsed_s:.1f} | {peak_mb:.0f} |", flush=True)
    data = Path(os.environ.get("ECGBENCH_DATA", ROOT.parent / "shared" / "data"))
    ours_s, peer_s = beside_the_peer(data / "ptbxl" / "00001_hr.hea")
    print(
        f"\n10 s: 12 leads in {1000 * ours_s:.0f} ms; NeuroKit2, one lead, {1000 * peer_s:.0f} ms; "
        f"ratio {ours_s / peer_s:.2f}"
    )


if __name__ == "__main__":
    main()
