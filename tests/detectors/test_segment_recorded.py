"""The default segmenter against LUDB's cardiologists, in records that it was not trained on."""

import re

import numpy as np
import pytest
import wfdb

from ecgbench import Recording
from ecgbench.detectors.segment_default import segment
from ecgbench.detectors.subject import Subject

WINDOW_S = 0.15


@pytest.fixture(scope="module")
def held_out(data):
    """Lead II of each record, segmented alone, and its marks."""
    pairs = []
    for header in sorted((data / "ludb").glob("*.hea")):
        if int(header.stem) % 4 == 0:
            path = str(header.with_suffix(""))
            record = wfdb.rdrecord(path, channel_names=["ii"])
            found = segment(Subject(Recording(record.p_signal, record.fs, ["II"])))
            pairs.append((found, wfdb.rdann(path, "ii")))
    return pairs


@pytest.mark.parametrize(
    ("wave", "edge", "pattern", "most_sd_ms"),
    [
        ("p", "on_s", r"\((?=p)", 11),
        ("p", "off_s", r"(?<=p)\)", 10),
        ("qrs", "on_s", r"\((?=N)", 8.5),
        ("qrs", "off_s", r"(?<=N)\)", 9.5),
        ("t", "off_s", r"(?<=t)\)", 30.6),  # the CSE tolerance
    ],
)
def test_boundaries_of_lead_ii_agree_with_the_marks(held_out, wave, edge, pattern, most_sd_ms):
    errors_s = []
    for found, notes in held_out:
        found_s = np.append(getattr(getattr(found, wave), edge), np.inf)
        for mark in re.finditer(pattern, "".join(notes.symbol)):
            lags_s = found_s - notes.sample[mark.start()] / notes.fs
            errors_s.append(lags_s[np.nanargmin(np.abs(lags_s))])
    matched = np.abs(errors_s) <= WINDOW_S
    errors_ms = 1000 * np.array(errors_s)[matched]
    assert matched.mean() >= 0.995
    assert errors_ms.std() <= most_sd_ms
    assert abs(errors_ms.mean()) <= most_sd_ms / 3
