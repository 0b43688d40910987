"""What detect_r does with its input, whichever method it calls."""

import numpy as np
import pandas as pd
import pytest

from ecgbench import InputError, generate
from ecgbench.detectors import R_DETECTORS, detect_r

FS = 500
every_method = pytest.mark.parametrize("method", R_DETECTORS)


@pytest.fixture(scope="module")
def ecg():
    rec = generate({"duration_s": 40, "fs": FS, "leads": ["II"], "rhythm": {"heart_rate_bpm": 72}})
    return rec.lead("II"), np.round(rec.truth.beats["r_peak_s"].to_numpy() * FS)


@every_method
def test_beats_come_as_sorted_int64_indices(ecg, method):
    signal, truth = ecg
    found = detect_r(signal, FS, method=method)
    assert found.dtype == np.int64
    np.testing.assert_allclose(found, truth, atol=2)


@every_method
@pytest.mark.parametrize(
    "convert",
    [
        pytest.param(lambda uv: uv.tolist(), id="list"),
        pytest.param(lambda uv: (uv * 25).astype(np.int16), id="int16 near full scale"),
        pytest.param(lambda uv: (uv + 2048).astype(np.uint16), id="uint16 around 2048"),
        pytest.param(lambda uv: pd.Series(uv, index=1000 + np.arange(len(uv))), id="Series"),
        pytest.param(lambda uv: uv[:, None], id="column"),
        pytest.param(lambda uv: np.column_stack([uv, -uv])[:, 0], id="strided"),
        pytest.param(lambda uv: (uv / 1024).astype(np.float32), id="float32"),
        pytest.param(lambda uv: uv / 1e6, id="volts"),
        pytest.param(lambda uv: uv / 1e3 + 600, id="600 mV offset"),
        pytest.param(lambda uv: uv * 1e-60, id="tiny"),
        pytest.param(lambda uv: uv * 1e60, id="huge"),
    ],
)
def test_container_type_unit_and_offset_do_not_move_a_beat(ecg, method, convert):
    microvolts = np.round(ecg[0] * 1000)
    expected = detect_r(microvolts, FS, method=method)
    assert len(expected) == len(ecg[1])
    np.testing.assert_array_equal(detect_r(convert(microvolts), FS, method=method), expected)


@every_method
@pytest.mark.parametrize(
    "signal",
    [[], [1.0], [0, 1], np.zeros(5000), np.full(5000, 3.3), np.full(5000, np.nan)],
    ids=["empty", "one sample", "two samples", "zeros", "constant", "all NaN"],
)
def test_nothing_to_see_gives_no_beats(signal, method):
    found = detect_r(signal, FS, method=method)
    assert found.shape == (0,)
    assert found.dtype == np.int64


@every_method
@pytest.mark.parametrize("fs", [60, 500, 20_000])
def test_any_short_signal_gives_valid_indices(method, fs):
    rng = np.random.default_rng(1)
    for duration_s in (0.1, 0.11, 0.2, 0.5, 1):
        signal = rng.standard_cauchy(round(duration_s * fs))
        found = detect_r(signal, fs, method=method)
        assert (np.diff([-1, *found, len(signal)]) > 0).all()


@every_method
@pytest.mark.parametrize("filler", [np.nan, np.inf, np.ma.masked])
@pytest.mark.parametrize("length_s", [0.4, 10])
def test_a_gap_holds_no_beat_and_costs_no_other(ecg, method, filler, length_s):
    signal, truth = ecg
    start = int(truth[10]) - 100
    stop = start + round(length_s * FS)
    gapped = np.ma.array(signal, copy=True) if filler is np.ma.masked else signal.copy()
    gapped[start:stop] = filler
    outside = truth[(truth < start) | (truth >= stop)]
    np.testing.assert_allclose(detect_r(gapped, FS, method=method), outside, atol=2)


@every_method
def test_the_callers_samples_are_left_as_they_were(ecg, method):
    for hole in (0.0, np.nan):
        signal = ecg[0].copy()
        signal[100], signal[3000] = hole, 500
        before = signal.copy()
        detect_r(signal, FS, method=method)
        np.testing.assert_array_equal(signal, before)


@pytest.mark.parametrize(
    ("signal", "message"),
    [
        (np.zeros((500, 2)), r"shape \(500, 2\).*one lead"),
        (np.zeros((1, 500)), r"shape \(1, 500\)"),
        (3.0, r"shape \(\)"),
        (["a", "b"], "real numbers"),
        ([[1, 2], [3]], "real numbers"),
        (np.ones(500, dtype=complex), "complex"),
    ],
)
def test_what_is_not_one_lead_is_refused(signal, message):
    with pytest.raises(InputError, match=message):
        detect_r(signal, FS)


@pytest.mark.parametrize("fs", [0, -500, np.nan, np.inf, "500", None, True, 0.002, 59, 2e6])
def test_an_impossible_rate_is_refused(fs):
    with pytest.raises(InputError, match="fs is"):
        detect_r(np.zeros(500), fs)


def test_an_unknown_method_is_refused_with_the_nearest():
    with pytest.raises(InputError, match=r"Did you mean 'hilbert'\? Allowed: default"):
        detect_r(np.zeros(500), FS, method="hilbrt")


def test_a_line_in_the_table_adds_a_method(monkeypatch):
    monkeypatch.setitem(R_DETECTORS, "top", lambda signal, fs: [signal.argmax()])
    assert detect_r([0] * 70 + [1] + [0] * 29, FS, method="top").tolist() == [70]
