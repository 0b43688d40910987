"""Gross F1 and time of the R detectors and their peers on MIT-BIH, clean and with noise.

    pip install ".[bench]"
    python benchmarks/r_detection.py

First channel, whole records, EC57 matching, flutter spans left out. The recordings are read from
ECGBENCH_DATA, or from ../shared/data. The default detector was trained on some of these records
and on the first half of each noise, so the "held out" columns score only the other records, with
only the second half of the noise. --others scores held-out records of other databases instead.
"""

import argparse
import os
import time
import warnings
from collections import Counter, defaultdict
from functools import partial
from pathlib import Path

import numpy as np
from scipy.stats import trim_mean

from ecgbench import Annotations, EcgBenchWarning, read
from ecgbench.detectors import R_DETECTORS, detect_r
from ecgbench.formats import read_annotations
from ecgbench.verify.algorithms.scoring import score_beats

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
    rec = read(path)
    return np.ascontiguousarray(rec.signal[:, channel]), round(rec.fs), rec.truth


def read_unscaled(path):
    """A record whose gain may be missing or wrong, which does not matter to a detector."""
    with warnings.catch_warnings(action="ignore", category=EcgBenchWarning):
        return read(path)


def read_noise(data, name, channel=0):
    return read_unscaled(data / "nstdb" / name).signal[:, channel]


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


def se_pct(count):
    return 100 * count["tp"] / (count["tp"] + count["fn"])


def seconds(detect, signal, fs):
    start = time.perf_counter()
    detect(signal, fs)
    return time.perf_counter() - start


def measure(data, methods, options):
    """The counts in each column, and the seconds on clean records, of each method."""
    noise = read_noise(data, options.noise, options.channel)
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


def other_leads(data):
    """Database, samples, rate, reference, and the span in seconds where a mark can be false."""
    for name in ("118e06", "118e_6"):
        yield f"{name} F1", *read_record(data / "nstdb" / name, 0), (0, np.inf)
    for header in sorted((data / "ludb").glob("*.hea")):
        if int(header.stem) % 4 == 0:
            rec = read_unscaled(header)
            for lead in rec.leads:
                reference = read_annotations(header.with_suffix(""), lead.lower())
                span_s = reference.beats["r_peak_s"].to_numpy()[[0, -1]] + [-0.15, 0.15]
                yield "LUDB F1", rec.lead(lead), rec.fs, reference, span_s
    for header in sorted((data / "qtdb").glob("*.hea")):
        if header.stem not in [f"sel{number}" for number in TRAINED_ON]:
            rec, reference = read_unscaled(header), read_annotations(header.with_suffix(""), "q1c")
            for lead in rec.leads:
                yield "QTDB Se", rec.lead(lead), rec.fs, reference, None


def show_others(data, methods):
    totals = {name: defaultdict(Counter) for name in methods}
    for column, signal, fs, reference, span_s in other_leads(data):
        first_s, last_s = span_s if span_s is not None else (0, np.inf)
        for name, detect in methods.items():
            marks = np.asarray(detect(np.ascontiguousarray(signal), fs))
            marks = marks[(marks >= first_s * fs) & (marks <= last_s * fs)]
            totals[name][column] += counts(marks, fs, reference)
    columns = list(totals["default"])
    print("In %, all leads of LUDB and QTDB. QTDB marks only some beats.\n")
    print("| Detector |", " | ".join(columns), "|\n" + "|---" * (len(columns) + 1) + "|")
    for name, total in totals.items():
        scores = [(se_pct if "Se" in column else f1_pct)(total[column]) for column in columns]
        print(f"| {name} |", " | ".join(f"{score:.2f}" for score in scores), "|")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--channel", type=int, choices=(0, 1), default=0)
    parser.add_argument("--noise", choices=("em", "ma", "bw"), default="em")
    parser.add_argument("--snr-db", type=float, default=6.0)
    parser.add_argument("--others", action="store_true")
    options = parser.parse_args()
    data = Path(os.environ.get("ECGBENCH_DATA", ROOT.parent / "shared" / "data"))
    if not any((data / "mitdb").glob("*.hea")):
        parser.error(f"no records in {data / 'mitdb'}; set ECGBENCH_DATA")
    if options.others:
        show_others(data, detectors())
        return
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
