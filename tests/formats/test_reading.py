"""Other people's EDF and WAV files, and broken files of any format."""

import contextlib

import edfio
import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from ecgbench import Annotations, EcgBenchWarning, InputError, Recording, read, write

SINE = np.sin(np.arange(500) / 10)


def edf_file(folder, *signals):
    described = [
        edfio.EdfSignal(values, fs, label=label, physical_dimension=unit)
        for label, unit, fs, values in signals
    ]
    edfio.Edf(described, annotations=[]).write(folder / "x.edf")
    return folder / "x.edf"


def patch(path, at, text):
    raw = path.read_bytes()
    path.write_bytes(raw[:at] + text + raw[at + len(text) :])


def test_a_rate_or_unit_that_contradicts_the_file_is_refused(path, plain):
    write(plain, path)
    with pytest.raises(InputError, match="sampled at 500 Hz, but fs is 250"):
        read(path, fs=250)
    with pytest.raises(InputError, match="but units is 'uV'"):
        read(path, units="uV")
    assert read(path, fs=500, units=None if path.suffix == ".wav" else "mV").fs == 500


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"path": "none.edf"}, r"no file none\.edf\."),
        ({"path": "none"}, r"no WFDB header none\.hea"),
        ({"path": ""}, "must name a file"),
        ({"path": None}, "must name a file"),
        ({"path": "x.csv", "fs": -1}, "fs is -1"),
        ({"path": "x.csv", "units": "mm"}, "units is 'mm'; it must be V, mV"),
    ],
)
def test_a_wrong_argument_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        read(**arguments)


@pytest.mark.parametrize("kept", [0, 0.001, 0.5, 0.9999])
@pytest.mark.parametrize("suffix", [".hea", ".edf", ".wav", ".dcm"])
def test_a_cut_file_is_refused_by_name(tmp_path, plain, suffix, kept):
    path = tmp_path / f"x{suffix}"
    cut = write(plain, path)[-1]
    raw = cut.read_bytes()
    cut.write_bytes(raw[: int(len(raw) * kept)][:-1])
    with pytest.raises(InputError, match=cut.name):
        read(path)


@pytest.mark.filterwarnings("ignore::ecgbench.EcgBenchWarning")
@pytest.mark.parametrize("name", ["x.hea", "x.atr", "x.edf", "x.csv", "x.wav", "x.dcm"])
@given(choices=st.data())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path_factory, name, choices):
    damaged = tmp_path_factory.mktemp("damaged") / name
    path = damaged.with_suffix(".hea") if name == "x.atr" else damaged
    truth = Annotations({"r_peak_s": [0.01], "qrs_on_s": [0.0]})
    write(Recording(SINE[:10], 500, "II", truth=truth), path)
    for companion in path.parent.glob("*.truth.*"):
        companion.unlink()
    junk = st.binary(min_size=1, max_size=4) | st.sampled_from([b"0", b"-1", b"99999999", b"nan"])
    patch(damaged, choices.draw(st.integers(0, damaged.stat().st_size)), choices.draw(junk))
    with contextlib.suppress(InputError):
        assert read(path).n_samples <= 20


def test_an_edf_in_microvolts_is_read_in_mv_without_its_other_channels(tmp_path):
    signals = [("Resp", "", 25, SINE[:50]), ("ii", "uV", 250, SINE * 900), ("T", "C", 250, SINE)]
    with pytest.warns(EcgBenchWarning, match=r"Left out: Resp \(no unit, 25 Hz\), T \(C,"):
        found = read(edf_file(tmp_path, *signals))
    assert (found.fs, found.leads, found.truth) == (250, ("II",), None)
    np.testing.assert_allclose(found.lead("II"), SINE * 0.9, atol=2e-5)


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
def test_a_micro_sign_in_an_edf_header_is_not_lost(tmp_path, encoding):
    path = edf_file(tmp_path, ("II", "uV", 250, SINE * 900))
    patch(path, path.read_bytes().index(b"uV"), "µV".encode(encoding))
    np.testing.assert_allclose(read(path).lead("II"), SINE * 0.9, atol=2e-5)


def test_an_edf_with_no_unit_asks_for_one(tmp_path):
    path = edf_file(tmp_path, ("II", "", 250, SINE / 100))
    with pytest.raises(InputError, match="--units"):
        read(path)
    np.testing.assert_allclose(read(path, units="V").lead("II"), SINE * 10, atol=0.0002)


def test_an_edf_with_its_range_upside_down_is_inverted(tmp_path):
    path = write(Recording(SINE, 500, "II"), tmp_path / "x.edf")[0]
    patch(path, 464, b"32      -1      -32     ")
    np.testing.assert_allclose(
        read(path).lead("II"), edfio.read_edf(path).signals[0].data, atol=1e-9
    )
    np.testing.assert_allclose(read(path).lead("II"), -SINE, atol=0.001)


@pytest.mark.parametrize(
    ("at", "text", "message"),
    [
        (0, b"1", "does not start with an EDF header"),
        (236, b"99999999", "is cut short"),
        (236, b"-2      ", "holds no samples"),
        (244, b"0       ", "holds no samples"),
        (252, b"9999", "lacks the header of a signal"),
        (464, b"32      ", "II has no scale"),
        (464, b"-3x     ", "is damaged"),
    ],
)
def test_a_lying_edf_is_refused_by_name(tmp_path, at, text, message):
    path = write(Recording(SINE, 500, "II"), tmp_path / "x.edf")[0]
    patch(path, at, text)
    with pytest.raises(InputError, match=rf"x\.edf.*{message}"):
        read(path)


def test_the_interruption_of_an_edf_becomes_a_gap(tmp_path):
    path = edf_file(tmp_path, ("II", "mV", 250, SINE))
    patch(path, 192, b"EDF+D")
    assert read(path).n_samples == 500
    patch(path, path.read_bytes().index(b"+1\x14\x14"), b"+7")
    found = read(path)
    expected = np.r_[SINE[:250], np.full(6 * 250, np.nan), SINE[250:]]
    np.testing.assert_allclose(found.lead("II"), expected, atol=2e-5)
    assert "a gap of 6 s at 1 s" in found.account
    patch(path, path.read_bytes().index(b"+7\x14\x14"), b"+0")
    with pytest.raises(InputError, match="overlap"):
        read(path)


def test_an_edf_that_was_never_finished_is_read_as_far_as_it_goes(tmp_path):
    path = edf_file(tmp_path, ("II", "mV", 250, SINE))
    patch(path, 236, b"-1      ")
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.warns(EcgBenchWarning, match="never finished"):
        np.testing.assert_allclose(read(path).lead("II"), SINE[:250], atol=2e-5)


def test_the_ecg_is_picked_out_of_a_sleep_study(tmp_path):
    labels = ["C3-A2", "Chin", "E1", "ECG II", "EKG2", "ECG status"]
    signals = [(label, "uV", 250, SINE * 100 * n) for n, label in enumerate(labels, start=1)]
    with pytest.warns(EcgBenchWarning, match="Left out: C3-A2 .*Chin .*E1 .*ECG status"):
        found = read(edf_file(tmp_path, *signals))
    assert found.leads == ("II", "EKG2")
    np.testing.assert_allclose(found.lead("II"), SINE * 0.4, atol=2e-5)
    with pytest.warns(EcgBenchWarning, match="none of the channels is an ECG"):
        read(edf_file(tmp_path, *signals[:2]))


@pytest.mark.parametrize("name", ["export", "export.txt", "export.dat"])
@pytest.mark.parametrize("suffix", [".edf", ".csv", ".wav", ".dcm"])
def test_a_file_is_known_by_its_content_whatever_its_name(tmp_path, plain, suffix, name):
    renamed = write(plain, tmp_path / f"x{suffix}")[0].rename(tmp_path / name)
    np.testing.assert_allclose(read(renamed).signal, plain.signal, atol=0.001)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"%PDF-1.7", "PDF document. Export the samples"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", r"Save it as \.xlsx"),
        (bytes(range(256)), r"format is not known\. Allowed: \.hea"),
        (b"Dear colleague,\n", "no rows of numbers"),
    ],
    ids=["pdf", "xls", "binary", "prose"],
)
def test_what_is_no_recording_is_refused_with_the_cure(tmp_path, content, message):
    (tmp_path / "x.ecg").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "x.ecg")


def test_a_foreign_wav_has_no_unit_until_one_is_given(tmp_path):
    soundfile.write(tmp_path / "x.wav", SINE / 2, 8000, subtype="PCM_24")
    with pytest.raises(InputError, match=r"full scale.*--units"):
        read(tmp_path / "x.wav")
    found = read(tmp_path / "x.wav", units="5 mV")
    assert (found.fs, found.leads) == (8000, ("ch1",))
    np.testing.assert_allclose(found.signal[:, 0], SINE * 2.5, atol=1e-6)


def test_our_wav_loses_its_scale_when_an_editor_changes_its_level(tmp_path, plain):
    path = write(plain, tmp_path / "x.wav")[0]
    with soundfile.SoundFile(path) as original:
        comment, samples = original.comment, original.read()
    with soundfile.SoundFile(path, "w", 500, 2, "FLOAT") as edited:
        edited.comment = comment
        edited.write(samples * 4)
    with pytest.raises(InputError, match="--units"):
        read(path)
