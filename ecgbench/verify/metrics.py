"""The table of metrics: what each is called, its unit and its meaning."""

from typing import NamedTuple

Metrics = dict[str, int | float | None]
"""Values by name. None is a figure that is undefined, such as a share of nothing."""


class Metric(NamedTuple):
    """`total_only` marks a figure that exists over several cases and not for one."""

    unit: str
    meaning: str
    total_only: bool = False


def _detection(prefix: str, beats: str) -> dict[str, Metric]:
    return {
        f"{prefix}_tp": Metric("", f"{beats} found"),
        f"{prefix}_fn": Metric("", f"{beats} missed"),
        f"{prefix}_fp": Metric("", f"{beats} reported falsely"),
        f"{prefix}_se_pct": Metric("%", "Sensitivity, TP / (TP + FN)"),
        f"{prefix}_ppv_pct": Metric("%", "Positive predictivity, TP / (TP + FP)"),
        f"{prefix}_se_avg_pct": Metric("%", "Mean of the cases' sensitivities", True),
        f"{prefix}_ppv_avg_pct": Metric("%", "Mean of the cases' positive predictivities", True),
    }


METRICS = {
    **_detection("qrs", "Beats"),
    "qrs_f1_pct": Metric("%", "F1, 2 TP / (2 TP + FN + FP)"),
    "qrs_f1_avg_pct": Metric("%", "Mean of the cases' F1", True),
    "qrs_excused": Metric("", "Beats left unscored because the signal does not show them whole"),
    "qrs_marks_in_vf": Metric("", "Marks left unscored in ventricular flutter or fibrillation"),
    "timing_bias_ms": Metric("ms", "Mean of mark minus reference"),
    "timing_jitter_ms": Metric("ms", "Standard deviation of mark minus reference"),
    "timing_max_ms": Metric("ms", "Largest distance between a mark and its reference"),
    **_detection("veb", "Ventricular ectopic beats"),
    "veb_fpr_pct": Metric("%", "False positive rate, FP / (TN + FP)"),
    **_detection("sveb", "Supraventricular ectopic beats"),
    "shutdown_s": Metric("s", "Time that the algorithm declared unreadable"),
    "shutdown_missed": Metric("", "Beats missed in that time"),
    "shutdown_missed_pct": Metric("%", "Share of all beats missed in a shutdown"),
    **{
        f"shutdown_missed_{name.lower()}_pct": Metric(
            "%", f"Share of class {name} beats missed in a shutdown"
        )
        for name in "NSVF"
    },
}
