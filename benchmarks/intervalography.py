"""Breathing, variability and the live analyser against the truth. Prints Markdown.

    python benchmarks/intervalography.py

The recordings are read from ECGBENCH_DATA, or from ../shared/data.
"""

import os
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import ecgbench
from ecgbench.detectors import LiveAnalyser
from ecgbench.detectors.intervalography import measure_breathing, measure_variability

DATA = Path(os.environ.get("ECGBENCH_DATA", Path(__file__).parents[2] / "shared" / "data"))
WITHOUT_BREATHING = (
    *("drift-random", "motion", "emg", "contact-steps", "impulses", "atrial-fibrillation"),
    *("pvc-frequent", "hrv"),
)
LIVE = (
    *("resting", "lbbb", "wpw", "mobitz-1", "complete-block", "atrial-fibrillation", "bigeminy"),
    *("pac", "dual-paced", "paroxysmal-vt", "st-respiration", "emg"),
)
COMPARED = ["rr_ms", "pq_ms", "qrs_ms", "qt_ms", "st_mv"]


def one_lead(scenario, **overrides):
    return ecgbench.generate(scenario, overrides={"leads": ["II"]} | overrides)


def breaths_per_min(rec):
    return measure_breathing(rec, ecgbench.analyze(rec)).rate_per_min


def show_breathing():
    errors = []
    for rate, bpm, duration_s in product(
        (6, 8, 10, 12, 15, 20, 25, 30), (40, 60, 85, 120), (30, 60)
    ):
        scenario = {"rhythm": {"heart_rate_bpm": bpm}, "respiration": {"rate_per_min": rate}}
        rec = one_lead(scenario | {"noise": [{"rms_mv": 0.02}]}, duration_s=duration_s)
        errors.append(abs((breaths_per_min(rec) or np.nan) - rate))
    print(
        f"| Breathing; limit 0.5 a minute | {len(errors)} records: 6 to 30 a minute, 40 to 120 "
        f"bpm, white noise of 20 µV | {np.isfinite(errors).sum()} read, "
        f"at worst {np.nanmax(errors):.2f} off |"
    )
    cases = product(WITHOUT_BREATHING, (10, 40, 160), range(5))
    given = [breaths_per_min(one_lead(name, duration_s=s, seed=seed)) for name, s, seed in cases]
    print(
        f"| No breathing | {len(given)} records of drift, motion, muscle, steps, spikes, "
        f"fibrillation, ectopy and variability | A rate is given for {sum(map(bool, given))} |"
    )


def show_variability(title, recordings):
    def errors_pct(rec):
        found, true = measure_variability(ecgbench.analyze(rec)), measure_variability(rec.truth)
        pairs = ((found.sdnn_ms, true.sdnn_ms), (found.stress_index, true.stress_index))
        return [
            100 * abs(ours / theirs - 1) if ours and theirs else np.nan for ours, theirs in pairs
        ]

    errors = np.array([errors_pct(rec) for rec in recordings])
    results = [
        f"{name}: median {np.nanmedian(each):.1f} %, at worst {np.nanmax(each):.1f} %, "
        f"over 3 % in {(each > 3).sum()} of {np.isfinite(each).sum()}"
        for name, each in zip(("SDNN", "Stress index"), errors.T, strict=True)
    ]
    print(f"| Variability; limit 3 % | {title} | {'. '.join(results)} |")


def sinus_rhythms(noise_mv):
    rng = np.random.default_rng(1)
    for seed in range(60):
        duration_s = float(rng.choice([30, 60, 120, 300]))
        rhythm = {"heart_rate_bpm": rng.uniform(45, 120), "sdnn_ms": rng.uniform(12, 50)}
        yield one_lead(
            {"rhythm": rhythm, "noise": [{"rms_mv": noise_mv}]}, seed=seed, duration_s=duration_s
        )


def show_live(title, recordings):
    tables, extra = [], 0
    for rec in recordings:
        live = LiveAnalyser(rec.fs, rec.leads)
        parts = [*map(live.push, rec.blocks(100)), live.flush()]
        given = pd.concat([part for part in parts if len(part)])
        whole = ecgbench.analyze(rec).beats
        options = {"on": "r_peak_s", "direction": "nearest", "tolerance": 0.15}
        tables.append(pd.merge_asof(whole, given, suffixes=("", "_live"), **options))
        extra += len(given) - tables[-1]["label_live"].notna().sum()
    both = (table := pd.concat(tables)).dropna(subset="label_live")
    *ms, st_mv = ((both[name] - both[f"{name}_live"]).abs().quantile(0.95) for name in COMPARED)
    print(
        f"| Live against the whole record | {title} | {len(both)} beats in both, "
        f"{len(table) - len(both)} only in the whole, {extra} only live; "
        f"{100 * (both['label'] == both['label_live']).mean():.1f} % with the same label. "
        "95 % of the differences in RR, PQ, QRS and QT are within "
        f"{', '.join(f'{each:.1f}' for each in ms)} ms, and in ST {1000 * st_mv:.0f} µV |"
    )


def main():
    headers = sorted((DATA / "mitdb").glob("*.hea"))
    print("| What | On | Result |\n|---|---|---|")
    show_breathing()
    show_variability("Clean: 45 to 120 bpm, SDNN 12 to 50 ms, 30 to 300 s", sinus_rhythms(0))
    show_variability("The same with white noise of 20 µV", sinus_rhythms(0.02))
    show_variability("MIT-BIH, against the cardiologists' beats", map(ecgbench.read, headers))
    scenarios = (ecgbench.generate(name, overrides={"duration_s": 30}) for name in LIVE)
    show_live(f"{len(LIVE)} scenarios, 12 leads, 30 s each", scenarios)
    minutes = (ecgbench.generate({"replay": {"file": header, "end_s": 60}}) for header in headers)
    show_live("The first minute of each MIT-BIH record", minutes)


if __name__ == "__main__":
    main()
