"""sleepecg's detector, made to bear gaps and flat signals.

ecgbench verify --detector sleepecg:detect_heartbeats               # as it is
ecgbench verify --detector examples/sleepecg_detector.py:detect     # with this around it
"""

import numpy as np
from sleepecg import detect_heartbeats


def detect(signal, fs):
    """The sample index of each beat. `signal` is one lead in mV, with NaN in gaps."""
    known = np.flatnonzero(np.isfinite(signal))
    if not known.size or np.ptp(signal[known]) == 0:
        return []
    return detect_heartbeats(np.interp(np.arange(len(signal)), known, signal[known]), fs)
