"""Gross F1 and time of the R detectors and their peers on MIT-BIH, clean and with noise.

    pip install ".[bench]"
    python benchmarks/r_detection.py

First channel, whole records, EC57 matching, flutter spans left out. The recordings are read from
ECGBENCH_DATA, or from ../shared/data. The default detector was trained on some of these records
and on the first half of each noise, so the "held out" columns score only the other records, with
only the second half of the noise.
"""

import argparse
import os
import time
import warnings
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
import wfdb
from scipy.stats import trim_mean

from ecgbench import Annotations
from ecgbench.core.annotations import BEAT_LABELS
from ecgbench.detectors import R_DETECTORS, detect_r
from ecgbench.verify.algorithms.scoring import FIBRILLATION, score_beats

ROOT = Path(__file__).resolve().parents[1]
TRAINED_ON = (101, 104, 106, 109, 112, 115, 116, 119, 122, 201, 203, 207, 208, 215, 220, 230)
TIMED_RUNS = 3
COLUMNS = ("clean", "noise", "held out, clean", "held out, noise")


def detectors():
    import neurokit2
    import sleepecg

    def neurokit(signal, fs):
        with warnings.catch_warnings(action="ignore"):
            cleaned = neurokit2.ecg_clean(signal, sampling_rate=fs)
            return neurokit2.ecg_findpeaks(cleaned, sampling_rate=fs)["ECG_R_Peaks"]

    ours = {name: partial(detect_r, method=name) for name in R_DETECTORS}
    return ours | {"sleepecg": sleepecg.detect_heartbeats, "NeuroKit2": neurokit}


def read_record(path, channel):
    """One channel, its rate, and the reference beats."""
    record, notes = wfdb.rdrecord(str(path)), wfdb.rdann(str(path), "atr")
    symbols, times_s = np.array(notes.symbol), notes.sample / record.fs
    beats = np.isin(symbols, list(BEAT_LABELS))
    starts_s = times_s[symbols == "["]
    ends_s = np.append(times_s[symbols == "]"], record.sig_len / record.fs)[: len(starts_s)]
    reference = Annotations(
        {"r_peak_s": times_s[beats], "label": symbols[beats]},
        episodes={"start_s": starts_s, "end_s": ends_s, "kind": [FIBRILLATION] * len(starts_s)},
    )
    return np.ascontiguousarray(record.p_signal[:, channel]), record.fs, reference


def with_noise(signal, fs, reference, noise, snr_db):
    """Add noise throughout, looped, at an SNR as WFDB's `nst` defines it."""
    beats = reference.beats
    normal = beats[beats["label"].isin(list("NLRB"))]
    marks = np.round((normal if len(normal) else beats)["r_peak_s"].to_numpy()[:300] * fs)
    reach = round(0.05 * fs)
    around = marks.astype(int)[:, None] + np.arange(-reach, reach + 1)
    signal_power = trim_mean(np.ptp(signal.take(around, mode="clip"), axis=1), 0.05) ** 2 / 8
    noise_power = trim_mean(noise[: 300 * fs].reshape(300, fs).std(axis=1), 0.05) ** 2
    gain = np.sqrt(signal_power / noise_power / 10 ** (snr_db / 10))
    looped = np.pad(noise, (0, max(0, len(signal) - len(noise))), "reflect")[: len(signal)]
    return signal + gain * looped


def counts(marks, fs, reference):
    test = Annotations({"r_peak_s": np.asarray(marks) / fs})
    metrics = score_beats(reference, test, fs=fs).metrics
    return Counter({name: metrics[f"qrs_{name}"] for name in ("tp", "fn", "fp")})


def f1_pct(count):
    return 200 * count["tp"] / (2 * count["tp"] + count["fn"] + count["fp"] or np.nan)


def seconds(detect, signal, fs):
    start = time.perf_counter()
    detect(signal, fs)
    return time.perf_counter() - start


def measure(data, methods, options):
    """The counts in each column, and the seconds on clean records, of each method."""
    noise = wfdb.rdrecord(str(data / "nstdb" / options.noise)).p_signal[:, options.channel]
    totals = {name: {column: Counter() for column in COLUMNS} for name in methods}
    times = dict.fromkeys(methods, 0.0)
    for header in sorted((data / "mitdb").glob("*.hea")):
        signal, fs, reference = read_record(header.with_suffix(""), options.channel)
        noisy = partial(with_noise, signal, fs, reference, snr_db=options.snr_db)
        cases = [signal, noisy(noise)]
        if int(header.stem) not in TRAINED_ON:
            cases += [signal, noisy(noise[len(noise) // 2 :])]
        for name, detect in methods.items():
            for column, case in zip(COLUMNS, cases, strict=False):
                totals[name][column] += counts(detect(case, fs), fs, reference)
            times[name] += min(seconds(detect, signal, fs) for _ in range(TIMED_RUNS))
    return totals, times


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--channel", type=int, choices=(0, 1), default=0)
    parser.add_argument("--noise", choices=("em", "ma", "bw"), default="em")
    parser.add_argument("--snr-db", type=float, default=6.0)
    options = parser.parse_args()
    data = Path(os.environ.get("ECGBENCH_DATA", ROOT.parent / "shared" / "data"))
    if not any((data / "mitdb").glob("*.hea")):
        parser.error(f"no records in {data / 'mitdb'}; set ECGBENCH_DATA")
    totals, times = measure(data, detectors(), options)
    print(f"Gross F1 in %; the noise is {options.noise} at {options.snr_db:g} dB.\n")
    print("| Detector |", " | ".join(COLUMNS), "| missed, false (clean) | s | against sleepecg |")
    print("|---" * (len(COLUMNS) + 4) + "|")
    for name, total in totals.items():
        scores = " | ".join(f"{f1_pct(total[column]):.2f}" for column in COLUMNS)
        errors = f"{total['clean']['fn']}, {total['clean']['fp']}"
        ratio = times[name] / times["sleepecg"]
        print(f"| {name} | {scores} | {errors} | {times[name]:.2f} | {ratio:.2f} |")


if __name__ == "__main__":
    main()
