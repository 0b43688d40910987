"""Late potentials against the generator, and their values on the PTB records. Prints Markdown.

python benchmarks/late_potentials.py [--cases N] [--seed S]
"""

import argparse
import os
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import butter, hilbert, sosfilt

import ecgbench
from ecgbench.detectors.potentials import late_potentials
from ecgbench.detectors.potentials.fits import SIGNIFICANCE, fit_laws
from ecgbench.detectors.potentials.simson import judge
from ecgbench.detectors.potentials.tails import spectra
from ecgbench.detectors.potentials.ways import POSITIVE_SHARE

DATA = Path(os.environ.get("ECGBENCH_DATA", Path(__file__).parents[2] / "shared" / "data"))
XYZ = ["X", "Y", "Z"]
WORDS = {True: "present", False: "absent", None: "not assessable"}


class Outcome(NamedTuple):
    """Verdicts, and the errors of the main frequency; NaN where none was given."""

    scenario: dict
    present: bool | None
    averaged: bool | None
    single: bool | None
    averaged_error_hz: float
    single_error_hz: float
    two_of_three: bool = False


def grid_case(seed, number):
    """Odd numbers have late potentials, and one in three of those varies from beat to beat."""
    rng = np.random.default_rng([seed, number])
    draw = rng.uniform
    mains = {"kind": "mains", "frequency_hz": rng.choice([50, 60]) + draw(-0.2, 0.2)}
    mains |= {"amplitude_mv": draw(0.005, 0.2), "harmonics": [draw(0, 0.3)], "wander_hz": 0.02}
    noise = [
        {"kind": "white", "rms_mv": draw(0.0005, 0.003)},
        {"kind": "drift", "amplitude_mv": draw(0.01, 0.3)},
    ]
    scenario = {
        "seed": int(rng.integers(2**31)),
        "duration_s": 20,
        "fs": int(rng.choice([1000, 2000])),
        "rhythm": {"heart_rate_bpm": draw(45, 120), "sdnn_ms": draw(0, 30)},
        "beat": {"qrs_ms": draw(70, 108), "axis_deg": draw(0, 100), "r_mv": draw(0.5, 2.5)},
        "noise": noise + [mains] * (draw() < 0.7),
    } | ({"leads": XYZ} if draw() < 0.5 else {})
    if number % 2:
        scenario["late_potentials"] = {
            "amplitude_mv": draw(0.01, 0.03),
            "duration_ms": draw(35, 70),
            "frequencies_hz": [draw(50, 150)],
            "varying": number % 3 == 0,
        }
    return scenario


def run_case(scenario):
    recording = ecgbench.generate(scenario)
    result = late_potentials(recording)
    if not result.basis:
        return Outcome(scenario, None, None, None, np.nan, np.nan)
    averaged, single, truth = result.averaged, result.beat_by_beat, recording.truth.beats
    averaged_hz = single_hz = np.nan
    if "late_1_hz" in truth and averaged.frequencies_hz:
        averaged_hz = abs(averaged.frequencies_hz[0] - truth["late_1_hz"].mean())
    if "late_1_hz" in truth and single.present:
        beats = [beat for beat in single.beats if beat.present]
        rows = [np.abs(truth["r_peak_s"] - beat.r_peak_s).argmin() for beat in beats]
        found = [(*beat.frequencies_hz, np.inf)[0] for beat in beats]
        single_hz = np.quantile(np.abs(found - truth["late_1_hz"].to_numpy()[rows]), 0.95)
    verdicts = result.present, averaged.present, single.present
    two_of_three = bool(averaged.measures and averaged.measures.two_of_three)
    return Outcome(scenario, *verdicts, averaged_hz, single_hz, two_of_three)


def null_series(law, count, fs, rng):
    """40 ms each, of this law and with correlated samples. No copula is used to make them."""
    length = round(0.04 * fs)
    if law == "poisson":
        width = round(0.004 * fs)
        events = np.cumsum(rng.poisson(8 / width, (count, length + width)), axis=1)
        return (events[:, width:] - events[:, :-width]).astype(float)
    band = butter(4, (40, 250), "bandpass", fs=fs, output="sos")
    noise = sosfilt(band, rng.standard_normal((count, 8 * length)))
    return (noise + 10 if law == "gauss" else np.abs(hilbert(noise)))[:, 4 * length : 5 * length]


def rejections(law, series, beats):
    """The shares that Kolmogorov's test and chi-square reject, in records of so many beats."""
    records = np.split(series, len(series) // beats)
    fits = [each[law] for record in records for each in fit_laws(record, 1.0)]
    p_values = np.array([(fit.kolmogorov_p, fit.chi_square_p) for fit in fits])
    return (p_values <= SIGNIFICANCE).mean(axis=0)


def table(title, headings, rows):
    print(f"\n## {title}\n\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def plain(late=None, white_uv=1.0, **more):
    """The normal beat in X, Y, Z at 1000 Hz."""
    scenario = {"fs": 1000, "leads": XYZ, "duration_s": 20, "rhythm": {"heart_rate_bpm": 75}}
    scenario["noise"] = [{"kind": "white", "rms_mv": white_uv / 1000}]
    return ecgbench.generate(scenario | ({"late_potentials": late} if late else {}) | more)


def grid(seed, count):
    outcomes = [run_case(grid_case(seed, number)) for number in range(count)]
    varying = [each.scenario.get("late_potentials", {}).get("varying") for each in outcomes]
    rows = []
    for name, wanted in (("Steady", False), ("Varying", True), ("None", None)):
        chosen = [each for each, kind in zip(outcomes, varying, strict=True) if kind is wanted]
        ways = ("averaged", "single", "present")
        counts = [Counter(getattr(each, way) for each in chosen) for way in ways]
        rows.append([name, *(" / ".join(str(way[word]) for word in WORDS) for way in counts)])
    headings = ["Potentials", "Averaged", "Beat by beat", "Verdict"]
    table(f"Grid of {count} cases: present / absent / not assessable", headings, rows)
    sensitivity = np.mean([each.present is True for each in outcomes[1::2]])
    specificity = np.mean([each.present is False for each in outcomes[::2]])
    print(f"\nSensitivity {sensitivity:.3f}, specificity {specificity:.3f} (target 0.95 each).")
    plainly = np.mean([not each.two_of_three for each in outcomes[::2]])
    print(f"Two of three alone, without the rule for a faint QRS: specificity {plainly:.3f}.")
    for name, way in (("the average", "averaged"), ("single beats (95th percentile)", "single")):
        errors = np.array([getattr(each, f"{way}_error_hz") for each in outcomes])
        errors = errors[~np.isnan(errors)]
        print(
            f"Frequency error of {name}: median {np.median(errors):.1f} Hz, worst "
            f"{errors.max():.1f} Hz; within 5 Hz in {(errors <= 5).sum()} of {len(errors)} cases."
        )


def claim():
    for varying, beats in ((False, 250), (True, 16), (True, 60), (True, 250)):
        result = late_potentials(plain({"varying": varying}, duration_s=0.8 * beats + 0.2))
        averaged, single, times_ms = result.averaged, result.beat_by_beat, result.basis.times_ms
        tail = (times_ms > 95) & (times_ms < 130)
        traces = averaged.magnitude_uv, np.array([beat.magnitude_uv for beat in single.beats])
        in_mean, in_beats = (np.sqrt(np.mean(trace[..., tail] ** 2)) for trace in traces)
        yield (
            *("varying" if varying else "steady", result.basis.beats),
            *(f"{in_mean:.1f}", WORDS[averaged.present]),
            *(f"{in_beats:.1f}", f"{single.positive} of {single.assessed}"),
        )


def noise_levels():
    for white_uv in (3.3, 4, 6, 8, 12, 45, 70):
        results = [
            late_potentials(plain(late, white_uv, duration_s=48))
            for late in ({"amplitude_mv": 0.02}, None)
        ]
        if not all(result.basis for result in results):
            yield white_uv, results[0].reason, *[""] * 5
            continue
        means = [result.averaged for result in results]
        singles = [result.beat_by_beat for result in results]
        shares = (np.mean([_forced(beat) for beat in way.beats]) for way in singles)
        yield (
            white_uv,
            *(f"{means[0].noise_uv:.2f}", " / ".join(WORDS[way.present] for way in means)),
            " / ".join(WORDS[_forced(way)] for way in means),
            *(f"{singles[0].noise_uv:.1f}", " / ".join(WORDS[way.present] for way in singles)),
            " / ".join(f"{share:.0%}" for share in shares),
        )


def _forced(part):
    return bool(part.measures and judge(part.measures))


def sizes():
    for size_uv in (2, 5, 20, 40, 60):
        lates = ({"amplitude_mv": size_uv / 1000, "duration_ms": ms} for ms in (15, 25, 45, 100))
        yield (
            size_uv,
            *(WORDS[late_potentials(plain(late, duration_s=12)).present] for late in lates),
        )


def calibration():
    rng = np.random.default_rng(1)
    for law in ("gauss", "rayleigh", "poisson"):
        levels = [rejections(law, null_series(law, 2000, fs, rng), 100) for fs in (1000, 2000)]
        yield law.title(), *(f"{100 * share:.1f}" for pair in levels for share in pair)
    white = (spectra(rng.standard_normal((2000, fs // 25)), fs) for fs in (1000, 2000))
    shares = (share for series in white for share in rejections("rayleigh", series, 100))
    yield "Rayleigh, spectrum of white noise", *(f"{100 * share:.1f}" for share in shares)


def ptb():
    for path in sorted((DATA / "ptbdb").glob("*.hea")):
        record = ecgbench.read(path)
        found = ecgbench.analyze(record)
        twelve = ecgbench.Recording(record.signal[:, :12], record.fs, record.leads[:12])
        for leads, recording in (("Frank", record), ("derived", twelve)):
            result = late_potentials(recording, found)
            mean, figures = result.averaged, result.averaged.measures
            yield (
                *(path.stem, leads, mean.beats, f"{result.basis.qrs_ms:.0f}"),
                *(f"{figures.fqrs_ms:.0f}", f"{figures.las40_ms:.0f}", f"{figures.rms40_uv:.1f}"),
                *(f"{mean.noise_uv:.2f}", f"{result.beat_by_beat.noise_uv:.1f}"),
                f"{WORDS[result.present]}: {result.reason}",
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=120)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    grid(options.seed, options.cases)
    headings = ["Potentials", "Beats", "Tail of the average, µV RMS", "Averaged"]
    headings += ["Tail of single beats, µV RMS", "Positive beats"]
    table("Averaging erases what varies", headings, claim())
    headings = ["White noise, µV", "In the average, µV", "Verdict", "If forced"]
    headings += ["In a beat, µV", "Verdict", f"Positive if forced ({POSITIVE_SHARE:.0%} needed)"]
    table("Noise: 60 beats, with / without potentials of 20 µV", headings, noise_levels())
    table("Size and length", ["Peak, µV", "15 ms", "25 ms", "45 ms", "100 ms"], sizes())
    headings = [f"{test}, {fs} Hz" for fs in (1000, 2000) for test in ("Kolmogorov", "χ²")]
    table("True laws rejected by the 95 % tests, %", ["Law", *headings], calibration())
    headings = ["Record", "X, Y, Z", "Beats", "QRS, ms", "Filtered QRS, ms", "LAS40, ms"]
    headings += ["RMS40, µV", "Noise, µV", "In a beat, µV", "Verdict"]
    table("PTB Diagnostic Database", headings, ptb())


if __name__ == "__main__":
    main()
