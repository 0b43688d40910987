"""What holds for every published analyser, whatever it is given."""

import numpy as np
import pytest

from ecgbench import Recording, generate
from ecgbench.core.annotations import FINDINGS
from ecgbench.detectors.published import PUBLISHED
from ecgbench.detectors.subject import Subject

LEADS = ["II", "V1", "V6"]
RULED = {
    "phase-plane": set(),
    "derivative": {"av_block_1", "av_block_2", "av_block_3", "short_pq", "wpw"},
    "davydov": {"lbbb", "rbbb"},
}
ORDER = [
    *("p_on_s", "p_peak_s", "p_off_s", "qrs_on_s", "q_peak_s", "r_peak_s", "s_peak_s"),
    *("qrs_off_s", "t_peak_s", "t_off_s"),
]


@pytest.fixture(params=PUBLISHED)
def method(request):
    return request.param


def made(name="normal", **overrides):
    return generate(name, overrides={"leads": LEADS} | overrides)


def run(method, signal, fs=500, leads=LEADS):
    return PUBLISHED[method](Subject(Recording(signal, fs, leads)))


def marks(table):
    return table[[name for name in ORDER if name in table]].to_numpy()


def assert_sound(found, last_s):
    for table in (found.beats, *map(found.lead, found.leads)):
        for row in marks(table):
            times_s = row[~np.isnan(row)]
            assert (np.diff([0, *times_s, last_s]) >= 0).all(), row
    assert set(found.evidence) == found.findings


def test_only_the_papers_own_findings_are_ruled_on(method):
    found = PUBLISHED[method](Subject(made(duration_s=62)))
    assert set(FINDINGS) - set(found.unassessed) == RULED[method]
    assert not found.findings
    assert found.beats[["r_mv", "st_mv"]].isna().all(axis=None)


@pytest.mark.parametrize("fs", [100, 257, 513.625, 10_000])
def test_any_rate_gives_the_marks_of_500_hz(method, fs):
    usual, other = (PUBLISHED[method](Subject(made(fs=rate, duration_s=5))) for rate in (500, fs))
    assert len(other.beats) == 5
    np.testing.assert_allclose(marks(other.beats), marks(usual.beats), atol=max(0.006, 2 / fs))


@pytest.mark.parametrize(("gain", "offset_mv"), [(1000, 0), (0.001, 0), (1, 300)])
def test_gain_and_offset_move_no_mark(method, gain, offset_mv):
    signal = made("resting", duration_s=6).signal
    usual, other = run(method, signal), run(method, signal * gain + offset_mv)
    np.testing.assert_allclose(marks(other.beats), marks(usual.beats), atol=0.0021)


@pytest.mark.parametrize("start", [0, 140, 225, 245, 265, 380])
@pytest.mark.parametrize("length", [2, 30, 120, 500, 760])
def test_a_scrap_of_a_record_has_its_marks_inside_and_in_order(method, start, length):
    signal = made(duration_s=3).signal[start : start + length]
    found = run(method, signal + np.linspace(0, 0.001, length)[:, None])
    assert_sound(found, (length - 1) / 500)
    assert set(found.unassessed) == set(FINDINGS) or length == 760


@pytest.mark.parametrize(
    "name",
    [
        *("lbbb", "rbbb", "inverted-t", "sinus-tachycardia", "fastest-rate", "slowest-rate"),
        *("bigeminy", "atrial-fibrillation", "ventricular-fibrillation", "dual-paced", "motion"),
    ],
)
def test_marks_are_in_order_in_any_rhythm(method, name):
    recording = made(name, duration_s=8)
    assert_sound(PUBLISHED[method](Subject(recording)), recording.duration_s)


def test_noise_in_leads_of_unknown_names_gives_no_finding(method):
    found = run(method, np.random.default_rng(1).normal(size=(20_000, 2)), 250, ["ch1", "ch2"])
    assert_sound(found, 80)
    assert set(found.unassessed) == set(FINDINGS)


@pytest.mark.parametrize("gap_s", [(3.3, 3.4), (3.51, 3.56), (3.7, 3.8), (2.9, 5.2)])
def test_a_gap_blanks_the_marks_that_it_hides_and_moves_no_other(method, gap_s):
    signal = made(duration_s=8).signal
    whole = run(method, signal)
    signal[round(gap_s[0] * 500) : round(gap_s[1] * 500)] = np.nan
    found = run(method, signal)
    times_s, usual_s = marks(found.beats).ravel(), marks(whole.beats).ravel()
    times_s = times_s[~np.isnan(times_s)]
    assert not ((times_s >= gap_s[0]) & (times_s < gap_s[1])).any()
    assert np.nanmin(np.abs(times_s[:, None] - usual_s), axis=1).max() < 0.012
    assert np.isnan(found.beats["rr_ms"]).sum() == 2
    assert any("Gaps in lead II: 1" in note for note in found.notes)


def test_a_cut_beat_keeps_its_row_and_gets_a_note(method):
    found = run(method, made(duration_s=4).signal[:1770])  # ends 40 ms after the fourth R
    assert len(found.beats) == 4
    assert found.beats.iloc[-1][["qrs_off_s", "t_peak_s", "t_off_s"]].isna().all()
    assert any("1 of 4 beats" in note for note in found.notes)
