"""The table of metrics: what each is called, its unit and its meaning."""

from typing import NamedTuple

from ecgbench.core.annotations import FINDINGS

Metrics = dict[str, int | float | None]
"""Values by name. None is a figure that is undefined, such as a share of nothing."""

BOUNDARIES = {
    "p_on": "P onset",
    "p_peak": "P peak",
    "p_off": "P end",
    "qrs_on": "QRS onset",
    "qrs_off": "QRS end",
    "t_peak": "T peak",
    "t_off": "T end",
}
INTERVALS = {"p_duration": "P duration", "pq": "PQ", "qrs_duration": "QRS", "qt": "QT"}
CLASSES = "nsvfqox"
"""Of EC57's matrix. The last two are "no beat there", outside and inside a shutdown."""
RUNS = {
    f"{origin}_{kind}": f"{short} {words}"
    for origin, short in (("veb", "V"), ("sveb", "SV"))
    for kind, words in {
        "couplet": "couplets",
        "short_run": "runs of 3 to 5",
        "long_run": "runs of 6 or more",
    }.items()
}
EPISODES = ("af", "vf", "st")


class Metric(NamedTuple):
    """`total_only` marks a figure that exists over several cases and not for one.

    `one_only` marks the reverse.
    """

    unit: str
    meaning: str
    total_only: bool = False
    one_only: bool = False


def _detection(prefix: str, things: str) -> dict[str, Metric]:
    return {
        f"{prefix}_tp": Metric("", f"{things} found"),
        f"{prefix}_fn": Metric("", f"{things} missed"),
        f"{prefix}_fp": Metric("", f"{things} reported falsely"),
        f"{prefix}_se_pct": Metric("%", "Sensitivity, TP / (TP + FN)"),
        f"{prefix}_ppv_pct": Metric("%", "Positive predictivity, TP / (TP + FP)"),
    }


def _beats(prefix: str, beats: str) -> dict[str, Metric]:
    return _detection(prefix, beats) | {
        f"{prefix}_se_avg_pct": Metric("%", "Mean of the cases' sensitivities", True),
        f"{prefix}_ppv_avg_pct": Metric("%", "Mean of the cases' positive predictivities", True),
    }


def _matches(prefix: str, things: str) -> dict[str, Metric]:
    return _beats(prefix, things) | {
        f"{prefix}_confirmed": Metric("", f"{things} reported rightly"),
        f"{prefix}_ppv_pct": Metric("%", "Positive predictivity, confirmed / (confirmed + FP)"),
    }


def _episodes(name: str) -> dict[str, Metric]:
    shares = {"se": "the reference's episode time that was found"}
    shares["ppv"] = "the reported episode time that was true"
    return _matches(f"{name}_episode", f"{name.upper()} episodes") | {
        f"{name}_duration_{ratio}{end}_pct": Metric("%", f"{words} of {meaning}", bool(end))
        for ratio, meaning in shares.items()
        for end, words in (("", "Share"), ("_avg", "Mean of the cases' shares"))
    }


def _boundary(name: str) -> dict[str, Metric]:
    return _detection(name, f"Marks of the {BOUNDARIES[name]}") | {
        f"{name}_f1_pct": Metric("%", "F1, 2 TP / (2 TP + FN + FP)"),
        f"{name}_mean_ms": Metric("ms", "Mean of mark minus reference"),
        f"{name}_sd_ms": Metric("ms", "Standard deviation of mark minus reference"),
        f"{name}_max_ms": Metric("ms", "Largest distance between a mark and its reference"),
    }


def _interval(name: str) -> dict[str, Metric]:
    return {
        f"{name}_error_ms": Metric(
            "ms", "One ECG's mean of measured minus reference", one_only=True
        ),
        f"{name}_reference_ms": Metric("ms", "One ECG's mean in the reference", one_only=True),
        f"{name}_fn": Metric("", "Beats found but not measured"),
        f"{name}_ecgs": Metric("", "ECGs measured", True),
        f"{name}_unmeasured": Metric("", "ECGs in which only the reference has it", True),
        f"{name}_dropped": Metric("", "ECGs dropped as outliers", True),
        f"{name}_mean_ms": Metric("ms", "Mean of the ECGs' errors", True),
        f"{name}_sd_ms": Metric("ms", "Standard deviation of the ECGs' errors", True),
    }


def _finding(name: str) -> dict[str, Metric]:
    counts = {
        f"{name}_tp": Metric("", "Present and reported"),
        f"{name}_fn": Metric("", "Present and not reported"),
        f"{name}_fp": Metric("", "Absent and reported"),
        f"{name}_tn": Metric("", "Absent and ruled out"),
        f"{name}_unassessed": Metric("", "Not assessed"),
    }
    if name not in FINDINGS:
        return counts
    ratios = {
        ("se", "_pct"): "sensitivity, TP / (TP + FN)",
        ("sp", "_pct"): "specificity, TN / (TN + FP)",
        ("f1", ""): "F1, 2 TP / (2 TP + FN + FP)",
    }
    ends = {"": "The", "_low": "Lower 95 % bound of the", "_high": "Upper 95 % bound of the"}
    return counts | {
        f"{name}_{ratio}{end}{suffix}": Metric("%" if suffix else "", f"{words} {meaning}", True)
        for (ratio, suffix), meaning in ratios.items()
        for end, words in ends.items()
    }


METRICS = {
    **_beats("qrs", "Beats"),
    "qrs_f1_pct": Metric("%", "F1, 2 TP / (2 TP + FN + FP)"),
    "qrs_f1_avg_pct": Metric("%", "Mean of the cases' F1", True),
    "qrs_excused": Metric("", "Beats left unscored because the signal does not show them whole"),
    "qrs_marks_in_vf": Metric("", "Marks left unscored in ventricular flutter or fibrillation"),
    "timing_bias_ms": Metric("ms", "Mean of mark minus reference"),
    "timing_jitter_ms": Metric("ms", "Standard deviation of mark minus reference"),
    "timing_max_ms": Metric("ms", "Largest distance between a mark and its reference"),
    **_beats("veb", "Ventricular ectopic beats"),
    "veb_fpr_pct": Metric("%", "False positive rate, FP / (TN + FP)"),
    **_beats("sveb", "Supraventricular ectopic beats"),
    **_detection("paced", "Paced beats"),
    "shutdown_s": Metric("s", "Time that the algorithm declared unreadable"),
    "shutdown_missed": Metric("", "Beats missed in that time"),
    "shutdown_missed_pct": Metric("%", "Share of all beats missed in a shutdown"),
    **{
        f"shutdown_missed_{name.lower()}_pct": Metric(
            "%", f"Share of class {name} beats missed in a shutdown"
        )
        for name in "NSVF"
    },
    **{
        f"matrix_{row}{column}": Metric("", f"Beats of class {row.upper()} called {column.upper()}")
        for row in CLASSES
        for column in CLASSES
        if not {row, column} <= {"o", "x"}
    },
    **{key: metric for name in RUNS for key, metric in _matches(name, RUNS[name]).items()},
    **{key: metric for name in BOUNDARIES for key, metric in _boundary(name).items()},
    **_detection("blocked_p", "Blocked P waves"),
    **{key: metric for name in INTERVALS for key, metric in _interval(name).items()},
    "pq_fp": Metric("", "Beats given a PQ that have none"),
    "amplitude_count": Metric("", "Amplitudes compared, one for each ECG, lead and wave"),
    "amplitude_fn": Metric("", "Amplitudes not measured"),
    "amplitude_dropped": Metric("", "Largest errors dropped", True),
    "amplitude_outside": Metric("", "Amplitudes outside their tolerance"),
    "amplitude_worst_pct": Metric("%", "Largest error, as a share of its tolerance"),
    "st_count": Metric("", "ST levels compared, one for each beat and lead"),
    "st_fn": Metric("", "ST levels not measured"),
    "st_reference_uv": Metric("µV", "Mean ST level in the reference"),
    "st_mean_uv": Metric("µV", "Mean of measured minus reference"),
    "st_sd_uv": Metric("µV", "Standard deviation of measured minus reference"),
    "st_max_uv": Metric("µV", "Largest size of measured minus reference"),
    "st_outside": Metric("", "ST levels off by more than 20 µV and 5 %"),
    "st_over_100uv_pct": Metric("%", "Share of ST levels off by more than 100 µV"),
    **{key: metric for name in EPISODES for key, metric in _episodes(name).items()},
    "breathing_rate_reference_per_min": Metric("/min", "The scenario's rate", one_only=True),
    "breathing_rate_error_per_min": Metric("/min", "Measured minus true rate", one_only=True),
    "sdnn_reference_ms": Metric("ms", "SDNN of the true beats", one_only=True),
    "sdnn_error_pct": Metric("%", "Error of SDNN, as a share of the true one", one_only=True),
    "stress_index_reference": Metric("", "Stress index of the true beats", one_only=True),
    "stress_index_error_pct": Metric("%", "Its error, as a share of it", one_only=True),
    **{key: metric for name in ("findings", *FINDINGS) for key, metric in _finding(name).items()},
}
