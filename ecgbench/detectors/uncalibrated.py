"""Raw counts: analysed on a nominal scale, and then stripped of every amplitude."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ecgbench.core.annotations import Annotations
from ecgbench.core.recording import Recording

_NOMINAL_MV = 1.2  # from trough to peak, in the median lead
_RANKS = (0.002, 0.998)
_MOST_SAMPLES = 1_000_000
_BY_AMPLITUDE = ("st_elevation", "st_depression", "late_potentials")
_REASON = "the samples are raw counts, not mV"


def on_nominal_scale(recording: Recording) -> Recording:
    """So that rules such as "a wave needs 30 µV" mean about what they do on an ordinary ECG."""
    leads = recording.signal[:: 1 + recording.n_samples // _MOST_SAMPLES].T
    known = (lead[np.isfinite(lead)] for lead in leads)
    spans = [span for lead in known if len(lead) and (span := np.ptp(np.quantile(lead, _RANKS)))]
    gain = _NOMINAL_MV / np.median(spans) if spans else 1.0
    return Recording(recording.signal * gain, recording.fs, recording.leads)


def without_amplitudes(found: Annotations) -> Annotations:
    def blanked(table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(**{name: np.nan for name in table.columns if name.endswith("_mv")})

    def worded(texts: Mapping[str, str]) -> dict[str, str]:
        kept = {name: text for name, text in texts.items() if name not in _BY_AMPLITUDE}
        return {name: text.replace(" mV", " nominal units") for name, text in kept.items()}

    return Annotations(
        blanked(found.beats),
        p_waves=found.p_waves,
        episodes=found.episodes[~found.episodes["kind"].str.startswith("st-")],
        findings=found.findings.difference(_BY_AMPLITUDE),
        by_lead={lead: blanked(found.lead(lead)) for lead in found.leads},
        evidence=worded(found.evidence),
        unassessed=worded(found.unassessed) | dict.fromkeys(_BY_AMPLITUDE, _REASON),
        notes=[*found.notes, f"Amplitudes are withheld: {_REASON}."],
    )
