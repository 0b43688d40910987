"""The live analyser, against the analysis of the whole record and against the truth."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest

import ecgbench
from ecgbench import InputError, Recording
from ecgbench.core.annotations import BEAT_COLUMNS
from ecgbench.detectors import LiveAnalyser
from ecgbench.detectors.intervalography import measure_breathing, summarize


def one_lead(name, duration_s, **overrides):
    return ecgbench.generate(
        name, overrides={"leads": ["II"], "duration_s": duration_s, **overrides}
    )


def streamed(recording, sizes, **options):
    """The analyser, and its beats with the time at which each was given."""
    live, tables, at = LiveAnalyser(recording.fs, recording.leads, **options), [], 0
    for size in itertools.cycle(sizes):
        if len(beats := live.push(recording.signal[at : at + size])):
            tables.append(beats.assign(given_s=live.time_s))
        if (at := at + size) >= recording.n_samples:
            break
    tables.append(live.flush().assign(given_s=live.time_s))
    return live, pd.concat(tables, ignore_index=True)


@pytest.mark.parametrize("name", ["resting", "pvc-frequent", "atrial-fibrillation", "mobitz-1"])
def test_each_beat_comes_once_within_2_s_and_as_in_the_whole_record(name):
    recording = one_lead(name, 20)
    (live, beats), whole = streamed(recording, [20]), ecgbench.analyze(recording)
    assert (beats["given_s"] - beats["r_peak_s"]).max() <= 2
    assert beats["label"].tolist() == whole.beats["label"].tolist()
    limits = {"r_peak_s": 0.001, "rr_ms": 1, "pq_ms": 10, "qrs_ms": 10, "qt_ms": 25}
    for column, limit in limits.items():
        assert beats[column].tolist() == pytest.approx(
            whole.beats[column].tolist(), abs=limit, nan_ok=True
        )
    shown = live.window().annotations
    assert shown.findings == whole.findings
    assert set(shown.episodes["kind"]) == set(whole.episodes["kind"])
    assert shown.p_waves["conducted"].tolist() == whole.p_waves["conducted"].tolist()


def test_the_size_of_the_blocks_changes_nothing():
    recording = one_lead("resting", 15, fs=257.3)
    first, *others = (
        streamed(recording, sizes)[1][list(BEAT_COLUMNS)]
        for sizes in ([10**6], [1, 0, 7, 1000], [206])
    )
    assert len(first) == len(recording.truth.beats)
    for other in others:
        pd.testing.assert_frame_equal(first, other, check_exact=True)


def test_beats_on_the_border_between_two_steps_are_given_once():
    # Steps settle up to 0.55 s and every 0.8 s from there, which is where these beats fall.
    recording = one_lead(
        "normal", 16, **{"rhythm.heart_rate_bpm": 75, "noise": [{"kind": "white", "rms_mv": 0.02}]}
    )
    peaks_s = recording.truth.beats["r_peak_s"]
    cut = round((peaks_s[1] - 0.55) * recording.fs)
    _, beats = streamed(Recording(recording.signal[cut:], recording.fs, "II"), [100])
    expected_s = peaks_s[1:] - cut / recording.fs
    assert beats["r_peak_s"].tolist() == pytest.approx(expected_s.tolist(), abs=0.004)


def test_memory_stays_flat_and_the_window_feeds_intervalography():
    recording, live, sizes = one_lead("respiration", 60, fs=125), LiveAnalyser(125, "II"), []
    for block in recording.blocks(2500):
        live.push(block[:, 0])
        sizes.append(len(pickle.dumps(live)))
    assert sizes[2] < 1.05 * sizes[1]
    start_s, shown, found = live.window()
    assert start_s == 40
    assert np.array_equal(shown.signal, recording.signal[5000:])
    assert found.episodes["kind"].tolist() == ["sinus"]
    assert summarize(found).heart_rate_bpm == pytest.approx(70, abs=1)
    assert measure_breathing(shown, found).rate_per_min == pytest.approx(15, abs=0.5)


@pytest.mark.parametrize(("filler", "rr_ms"), [(np.nan, np.nan), (0.0, 17_000)])
def test_rr_spans_a_long_silence_but_not_a_gap(filler, rr_ms):
    recording = one_lead("normal", 28, fs=125)
    recording.signal[5 * 125 : 21 * 125] = 0
    recording.signal[6 * 125 : 7 * 125] = filler
    _, beats = streamed(recording, [50])
    assert len(beats) == 12
    assert beats["rr_ms"][5] == pytest.approx(rr_ms, abs=5, nan_ok=True)


def test_twelve_leads_give_their_findings():
    live, _ = streamed(ecgbench.generate("lbbb", overrides={"duration_s": 6}), [500])
    assert live.window().annotations.findings == {"lbbb"}


def test_a_real_minute_agrees_with_its_whole_analysis(data):
    record = ecgbench.read(data / "mitdb" / "119")
    recording = Recording(record.signal[: 60 * 360], 360, record.leads)
    beats = streamed(recording, [36], lead="MLII")[1]
    whole = ecgbench.analyze(recording, lead="MLII").beats
    assert beats["r_peak_s"].tolist() == pytest.approx(whole["r_peak_s"].tolist(), abs=0.02)
    assert (beats["label"] == whole["label"]).mean() >= 0.97


def test_an_empty_stream_has_an_empty_window_and_ends_once():
    live = LiveAnalyser(500, ["I", "II"])
    assert len(live.window().annotations.beats) == 0
    assert tuple(live.flush().columns) == BEAT_COLUMNS
    assert live.flush().empty
    with pytest.raises(InputError, match="has ended"):
        live.push(np.zeros((1, 2)))


@pytest.mark.parametrize(
    ("fs", "options", "words"),
    [
        (50, {}, "100 Hz"),
        (500, {"lead": "V9"}, "no lead"),
        (500, {"method": "best"}, "Unknown"),
        (500, {"window_s": 0}, "window_s"),
    ],
)
def test_bad_settings_are_refused_at_once(fs, options, words):
    with pytest.raises(InputError, match=words):
        LiveAnalyser(fs, ["II"], **options)


def test_a_block_of_the_wrong_shape_is_refused_and_not_counted():
    live = LiveAnalyser(500, ["I", "II"])
    with pytest.raises(InputError, match="shape"):
        live.push(np.zeros((2, 100)))
    assert live.time_s == 0
