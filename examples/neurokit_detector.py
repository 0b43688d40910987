"""NeuroKit2 as an R detector, and as an analyser that marks wave boundaries.

ecgbench verify --detector examples/neurokit_detector.py:detect
ecgbench verify normal --lead II --detector examples/neurokit_detector.py:analyse
"""

import neurokit2 as nk
import numpy as np

from ecgbench import Annotations

COLUMNS = {
    "p_on_s": "ECG_P_Onsets",
    "p_peak_s": "ECG_P_Peaks",
    "p_off_s": "ECG_P_Offsets",
    "qrs_on_s": "ECG_R_Onsets",
    "qrs_off_s": "ECG_R_Offsets",
    "t_peak_s": "ECG_T_Peaks",
    "t_off_s": "ECG_T_Offsets",
}


def detect(signal, fs):
    """The sample index of each beat."""
    clean = nk.ecg_clean(signal, sampling_rate=fs)
    return nk.ecg_findpeaks(clean, sampling_rate=fs)["ECG_R_Peaks"]


def analyse(recording):
    """The boundaries in lead II, or else the first, in seconds and with NaN for an absent wave."""
    signal = recording.lead("II" if "II" in recording.leads else recording.leads[0])
    peaks = detect(signal, recording.fs)
    if not len(peaks):
        return Annotations()
    clean = nk.ecg_clean(signal, sampling_rate=recording.fs)
    _, waves = nk.ecg_delineate(clean, peaks, sampling_rate=round(recording.fs), method="dwt")
    samples = {"r_peak_s": peaks} | {ours: waves[theirs] for ours, theirs in COLUMNS.items()}
    return Annotations({name: np.divide(at, recording.fs) for name, at in samples.items()})
