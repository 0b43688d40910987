"""Time to generate 60 s of 12 leads at 500 Hz, beside NeuroKit2's ecg_simulate.

    pip install ".[bench]"
    python benchmarks/generation.py

Both make sinus rhythm at 70 bpm with its variability. Ours includes the truth. The two take turns,
so that a busy machine slows both, and each time is the median of its runs after one to warm up.
"""

import time
import warnings
from statistics import median

import neurokit2

import ecgbench

SCENARIO = {"duration_s": 60, "fs": 500, "rhythm": {"heart_rate_bpm": 70, "sdnn_ms": 12}}
ROUNDS = 5
OURS_A_ROUND = 20


def peer():
    with warnings.catch_warnings(action="ignore"):
        neurokit2.ecg_simulate(
            duration=60, sampling_rate=500, noise=0, method="multileads", random_state=1
        )


def seconds(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def main():
    ours = {
        model: lambda model=model: ecgbench.generate(SCENARIO | {"model": model}).truth.beats
        for model in ("calibrated", "ecgsyn")
    }
    times = {name: [] for name in ("NeuroKit2", *ours)}
    for _ in range(1 + ROUNDS):
        times["NeuroKit2"].append(seconds(peer))
        for model, function in ours.items():
            times[model].append(median(seconds(function) for _ in range(OURS_A_ROUND)))
    print("| Generator | ms | Times as fast as NeuroKit2 |\n|---|---|---|")
    for name, runs in times.items():
        ratio = median(times["NeuroKit2"][1:]) / median(runs[1:])
        print(f"| {name} | {1000 * median(runs[1:]):.1f} | {ratio:.0f} |")


if __name__ == "__main__":
    main()
