"""What is written comes back, through `read` and through each format's usual library."""

import edfio
import numpy as np
import pandas as pd
import pytest
import soundfile
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from ecgbench import EcgBenchWarning, InputError, Recording, read, write
from ecgbench.core.leads import canonical_lead
from ecgbench.formats.names import is_other_signal, says_ecg

HALF_STEP_MV = {".hea": 0.0005, ".edf": 0.0005, ".csv": 0.00005, ".wav": 0.00005, ".dcm": 0.0005}
FLOAT_ERROR_MV = 1e-9
PADDING = "ignore:.*whole data records:ecgbench.EcgBenchWarning"
pytestmark = pytest.mark.filterwarnings("ignore:.*(flat or empty|cells are empty)")


def assert_comes_back(recording, path):
    write(recording, path)
    back = read(path)
    assert (back.fs, back.leads) == (recording.fs, recording.leads)
    assert back.signal.shape == recording.signal.shape
    atol = HALF_STEP_MV[path.suffix] + FLOAT_ERROR_MV
    np.testing.assert_allclose(back.signal, recording.signal, rtol=0, atol=atol)


def wave(n_samples, n_leads=2):
    return np.random.default_rng(2).normal(size=(n_samples, n_leads))


@st.composite
def recordings(draw, suffix):
    letters = st.characters(
        codec="ascii" if suffix in (".hea", ".edf", ".dcm") else "utf-8",
        categories=["L", "N", "P", "S"],
        exclude_characters="\\" * (suffix == ".dcm"),
    )
    name = st.text(letters | st.just(" "), min_size=1, max_size=16).filter(str.strip)
    name = name.filter(lambda text: not (says_ecg(text) or is_other_signal(text)))
    leads = draw(
        st.lists(name, min_size=1, max_size=4, unique_by=lambda n: canonical_lead(n).casefold())
    )
    rates = st.integers(1, 20_000)
    fs = draw(rates if suffix == ".wav" else rates | st.floats(50, 5000))
    fs = draw(st.floats(200, 1000)) if suffix == ".dcm" else fs
    values = st.floats(-32, 32) if suffix in (".edf", ".dcm") else st.floats(-900, 900)
    values = values if suffix == ".edf" else values | st.just(np.nan)
    shape = (draw(st.integers(2, 300)), len(leads))
    return Recording(draw(arrays(float, shape, elements=values)), fs, leads)


@pytest.mark.filterwarnings(PADDING)
@pytest.mark.parametrize("suffix", HALF_STEP_MV)
@given(choices=st.data())
def test_any_recording_comes_back_within_half_a_step(tmp_path_factory, suffix, choices):
    recording = choices.draw(recordings(suffix))
    path = tmp_path_factory.mktemp("any") / f"x{suffix}"
    write(recording, path)
    back = read(path)
    assert back.leads == recording.leads
    assert back.fs == pytest.approx(recording.fs, rel=1e-14)
    assert back.signal.shape == recording.signal.shape
    atol = HALF_STEP_MV[suffix] + FLOAT_ERROR_MV
    np.testing.assert_allclose(back.signal, recording.signal, rtol=0, atol=atol)


@pytest.mark.parametrize(
    "signal",
    [wave(750), np.abs(wave(1000)) + 2, np.zeros((1000, 2)), wave(1000) + np.array([600, 0])],
    ids=["1.5 s", "all positive", "flat", "600 mV offset"],
)
def test_an_awkward_signal_comes_back(path, signal):
    assert_comes_back(Recording(signal, 500, ["I", "II"]), path)


def test_a_signal_of_several_blocks_comes_back(path):
    assert_comes_back(Recording(wave(72_000, 1), 360, "MLII"), path)


def test_a_fractional_rate_comes_back_or_is_refused_by_wav(path):
    recording = Recording(wave(6006), 600.615, ["I", "II"])
    if path.suffix == ".wav":
        with pytest.raises(InputError, match=r"only whole sampling rates.*600\.615"):
            write(recording, path)
    else:
        assert_comes_back(recording, path)


def test_a_lead_of_nan_comes_back_or_is_refused_by_edf(path):
    recording = Recording(wave(1000) * [1, np.nan], 500, ["I", "II"])
    if path.suffix == ".edf":
        with pytest.raises(InputError, match="no way to mark a gap, and lead II at 0 s"):
            write(recording, path)
        assert not list(path.parent.iterdir())
    else:
        assert_comes_back(recording, path)


@pytest.mark.parametrize("suffix", [".hea", ".csv", ".wav"])
def test_a_late_pacer_pulse_keeps_the_fine_step(tmp_path, suffix):
    signal = wave(40_000, 1)
    signal[-10] = -700
    assert_comes_back(Recording(signal, 500, "II"), tmp_path / f"x{suffix}")


@pytest.mark.parametrize("value_mv", [31.9996, 32.0, 32.0004, 32.767, 32.7676, -32.768])
def test_a_value_at_the_edge_of_the_range_neither_wraps_nor_becomes_a_gap(path, value_mv):
    assert_comes_back(Recording(np.r_[np.zeros(9), value_mv], 500, "II"), path)


def test_edf_states_the_step_of_a_lead_with_a_pacer_pulse_and_spares_the_others(tmp_path):
    signal = wave(1000)
    signal[500, 1] = 700
    with pytest.warns(EcgBenchWarning, match=r"One step is 10\.7 µV in II\."):
        write(Recording(signal, 500, ["I", "II"]), tmp_path / "x.edf")
    error = np.abs(read(tmp_path / "x.edf").signal - signal).max(axis=0)
    assert (error <= [0.0005 + FLOAT_ERROR_MV, (701 + 3) / 65534 / 2]).all()


def test_edf_says_when_other_programs_will_see_padding(tmp_path):
    recording = Recording(wave(4993, 12), 499.31, [f"L{n}" for n in range(12)])
    with pytest.warns(EcgBenchWarning, match="will see 4,994 samples"):
        assert_comes_back(recording, tmp_path / "x.edf")
    edf = edfio.read_edf(tmp_path / "x.edf")
    assert len(edf.signals[0].data) == 4994
    assert edf.signals[0].sampling_frequency == pytest.approx(499.31, rel=1e-6)
    assert edf.annotations[-1].text == "Recording ends"


@pytest.mark.parametrize("offset_mv", [0, 600])
def test_wfdb_reads_our_record_with_right_checksums(tmp_path, offset_mv):
    signal = wave(40_000) + offset_mv
    signal[7, 0] = np.nan
    write(Recording(signal, 499.31, ["aVR", "chest 1"]), tmp_path / "x.dat")
    record = wfdb.rdrecord(str(tmp_path / "x"))
    assert (record.fs, record.sig_name, record.units) == (499.31, ["aVR", "chest 1"], ["mV"] * 2)
    np.testing.assert_allclose(record.p_signal, signal, rtol=0, atol=0.0005 + FLOAT_ERROR_MV)
    stored = wfdb.rdrecord(str(tmp_path / "x"), physical=False)
    assert [value % 65536 for value in stored.checksum] == stored.calc_checksum()
    assert stored.init_value == stored.d_signal[0].tolist()


@pytest.mark.parametrize(("fs", "n_samples"), [(500, 2000), (500, 1750), (360, 1350), (257, 1028)])
def test_edfio_reads_our_signal_and_annotations(tmp_path, truth, fs, n_samples):
    signal = wave(n_samples) + np.array([0, -600])
    write(Recording(signal, fs, ["I", "II"], truth=truth), tmp_path / "x.edf")
    edf = edfio.read_edf(tmp_path / "x.edf")
    assert (edf.labels, edf.reserved, edf.is_continuous) == (("I", "II"), "EDF+C", True)
    for lead, expected in zip(edf.signals, signal.T, strict=True):
        assert (lead.sampling_frequency, lead.physical_dimension) == (fs, "mV")
        np.testing.assert_allclose(lead.data, expected, rtol=0, atol=0.0005 + FLOAT_ERROR_MV)
    found = [(note.onset, note.duration, note.text) for note in edf.annotations]
    assert found[:5] == [
        (0, 3.4, "sinus"),
        (0.02, None, "N"),
        (1.000333, None, "/"),
        (1.5, 1.0, "шум, 50 Hz"),
        (2.9, None, "V"),
    ]


def test_soundfile_reads_our_wav_within_full_scale(tmp_path):
    signal = wave(1000, 3) * 100
    write(Recording(signal, 1000, ["X", "Y", "Z"]), tmp_path / "x.wav")
    samples, fs = soundfile.read(tmp_path / "x.wav")
    assert fs == 1000
    assert 0.5 < np.abs(samples).max() <= 1
    np.testing.assert_allclose(samples * 512, signal, rtol=1e-7)


def test_pandas_reads_our_csv_with_no_options(tmp_path):
    signal = wave(1000, 3)
    signal[3, 1] = np.nan
    write(Recording(signal, 360, ["II", "=1+1", "грудь, 2"]), tmp_path / "x.csv")
    table = pd.read_csv(tmp_path / "x.csv")
    assert list(table) == ["time_s", "II_mV", "'=1+1_mV", "грудь, 2_mV"]
    np.testing.assert_allclose(table["time_s"], np.arange(1000) / 360, rtol=1e-12)
    np.testing.assert_allclose(table.iloc[:, 1:], signal, rtol=0, atol=0.00005 + FLOAT_ERROR_MV)


def test_spaces_and_cyrillic_in_a_path_do_no_harm(path, annotated):
    folder = path.parent / "мои файлы [1]"
    folder.mkdir()
    names = [folder / f"{stem}{path.suffix}" for stem in ("запись 1.2", "сигнал 1.2")]
    write(Recording(-annotated.signal, 500, ["I", "II"]), names[1])
    assert_comes_back(annotated, names[0])
    assert len(read(names[0]).truth.beats) == 3
    np.testing.assert_allclose(read(names[1]).signal, -annotated.signal, atol=0.001)


def test_wfdb_reads_a_record_whose_name_a_header_cannot_hold(tmp_path, annotated):
    write(annotated, tmp_path / "моя запись.dat")
    record = str(tmp_path / "моя запись")
    np.testing.assert_allclose(wfdb.rdrecord(record).p_signal, annotated.signal, atol=0.001)
    assert "V" in wfdb.rdann(record, "atr").symbol
    assert read(tmp_path / "моя запись.dat").n_samples == 2000


def test_a_real_record_comes_back_through_every_format(data, path):
    whole = read(data / "ptbdb" / "s0010_re")
    assert_comes_back(Recording(whole.signal[:5000], whole.fs, whole.leads), path)
