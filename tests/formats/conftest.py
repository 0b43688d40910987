import warnings

import numpy as np
import pytest

from ecgbench import Annotations, Recording

with warnings.catch_warnings(action="ignore"):  # its import uses what pandas has deprecated
    import wfdb  # noqa: F401


@pytest.fixture(autouse=True)
def _allow_deprecations_inside_wfdb():
    warnings.filterwarnings("ignore", "The inplace keyword", module="wfdb")


@pytest.fixture(params=[".hea", ".edf", ".csv", ".wav"])
def path(request, tmp_path):
    """A file to write, once for each format."""
    return tmp_path / f"x{request.param}"


@pytest.fixture
def plain():
    """Four seconds of two leads, with no truth."""
    return Recording(np.random.default_rng(1).normal(size=(2000, 2)), 500, ["I", "II"])


@pytest.fixture
def truth():
    """Three beats. The first is cut, and a blocked P wave lies on the T wave of the second."""
    nan = np.nan
    return Annotations(
        {
            "r_peak_s": [0.02, 1.0 + 1 / 3000, 2.9],
            "label": ["N", "/", "V"],
            "p_on_s": [nan, 0.8, nan],
            "p_peak_s": [nan, 0.85, nan],
            "p_off_s": [nan, 0.9, nan],
            "qrs_on_s": [nan, 0.96, 2.84],
            "qrs_off_s": [0.07, 1.05, 2.98],
            "t_peak_s": [0.3, 1.28, 3.2],
            "t_off_s": [0.38, 1.36, 3.3],
            "r_mv": [1.0, 0.1 + 0.2, -1e-17],
        },
        p_waves={
            "p_on_s": [0.8, 1.25],
            "p_peak_s": [0.85, 1.3],
            "p_off_s": [0.9, 1.35],
            "conducted": [True, False],
        },
        episodes={
            "start_s": [0, 1.5, 3.4],
            "end_s": [3.4, 2.5, 4],
            "kind": ["sinus", "шум, 50 Hz", "ventricular-fibrillation"],
        },
        findings={"lbbb", "av_block_2"},
        by_lead={"I": {"r_mv": [0.5, 2 / 3, nan]}, "II": {"qrs_on_s": [nan, 0.964, 2.85]}},
    )


@pytest.fixture
def annotated(plain, truth):
    scenario = {"format": 1, "fs": 500.0, "leads": ["I", "II"], "noise": [{"kind": "mains"}]}
    return Recording(plain.signal, plain.fs, plain.leads, truth=truth, scenario=scenario)
