"""Other people's WFDB records."""

import numpy as np
import pytest
import wfdb

from ecgbench import EcgBenchWarning, InputError, Recording, read, write

COUNTS = np.array([0, 100, -200, 400], dtype="<i2")


def record(folder, header, encoding="utf-8"):
    (folder / "r.dat").write_bytes(COUNTS.tobytes())
    (folder / "r.hea").write_bytes(header.encode(encoding))
    return folder / "r.hea"


@pytest.mark.parametrize(
    ("name", "leads"),
    [
        ("mitdb/101", "MLII V1"),
        ("nstdb/118e06.dat", "MLII V1"),
        ("qtdb/sel102.hea", "V5 V2"),
        ("ludb/1", "I II III aVR aVL aVF V1 V2 V3 V4 V5 V6"),
        ("ptbxl/00001_hr", "I II III aVR aVL aVF V1 V2 V3 V4 V5 V6"),
        ("chapman/JS00018.mat", "I II III aVR aVL aVF V1 V2 V3 V4 V5 V6"),
        ("ptbdb/s0010_re", "I II III aVR aVL aVF V1 V2 V3 V4 V5 V6 X Y Z"),
        ("formats/wfdb/test01_00s_skew", "ECG_1 ECG_2 ECG_3 ECG_4"),
    ],
)
def test_a_real_record_has_the_samples_that_wfdb_reads(data, name, leads):
    found, expected = read(data / name), wfdb.rdrecord(str((data / name).with_suffix("")))
    assert (found.fs, found.leads) == (expected.fs, tuple(leads.split()))
    np.testing.assert_array_equal(found.signal, expected.p_signal)
    assert (found.truth is not None) == name.startswith(("mitdb", "nstdb"))


@pytest.mark.parametrize(
    ("name", "kept", "left_out"),
    [
        ("a103l", [0, 1], "PLETH"),
        ("v102s", [0, 1], "PLETH.*RESP"),
    ],
)
def test_channels_of_another_unit_are_left_out_by_name(data, name, kept, left_out):
    path = data / "formats" / "wfdb" / name
    with pytest.warns(EcgBenchWarning, match=f"Left out: {left_out}"):
        found = read(path)
    np.testing.assert_array_equal(found.signal, wfdb.rdrecord(str(path)).p_signal[:, kept])


def test_a_faster_lead_is_averaged_as_wfdb_does_or_read_at_its_own_rate(data):
    path = str(data / "formats" / "wfdb" / "test01_00s_skewframe")
    with pytest.warns(EcgBenchWarning, match="ECG_2 is averaged down to 500 Hz. --fs 1000"):
        found = read(path)
    half_a_count_mv = 0.00501  # wfdb rounds its average to whole counts
    np.testing.assert_allclose(found.signal, wfdb.rdrecord(path).p_signal, atol=half_a_count_mv)
    with pytest.warns(EcgBenchWarning, match=r"Left out: ECG_1 \(mV, 500 Hz\)"):
        fast = read(path, fs=1000)
    expected = wfdb.rdrecord(path, smooth_frames=False).e_p_signal[1]
    np.testing.assert_array_equal(fast.lead("ECG_2"), expected)


def test_an_uncalibrated_record_says_so_and_takes_the_size_of_a_count(tmp_path):
    header = record(tmp_path, "r 1 360 4\nr.dat 16 0")
    with pytest.warns(EcgBenchWarning, match="uncalibrated.*amplitudes are not known"):
        assert not read(header).calibrated
    scaled = read(header, units="5 uV")
    assert scaled.calibrated
    np.testing.assert_allclose(scaled.signal[:, 0], COUNTS * 0.005)


def test_ludbs_gains_are_not_trusted_and_its_counts_can_be_taken_as_microvolts(data):
    path = str(data / "ludb" / "1")
    for found in (read(path), read(path, units="mV")):
        assert not found.calibrated
        assert "gains are wrong" in found.account
    scaled = read(path, units="uV")
    stored = wfdb.rdrecord(path, physical=False)
    assert scaled.calibrated
    np.testing.assert_allclose(scaled.signal, (stored.d_signal - stored.baseline) / 1000)


def test_a_test_wave_of_one_millivolt_keeps_its_gains(tmp_path):
    square = np.arange(1000) // 100 % 2
    write(Recording(np.c_[square, -square], 500, ["V1", "V2"]), tmp_path / "x.hea")
    assert read(tmp_path / "x.hea").calibrated


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "latin-1"])
@pytest.mark.parametrize(("unit", "size_mv"), [("µV", 0.001), ("uV", 0.001), ("V", 1000)])
def test_any_unit_of_voltage_is_read_in_mv(tmp_path, unit, size_mv, encoding):
    header = record(tmp_path, f"r 1 360 4\r\nr.dat 16 2(100)/{unit} 16 0 0 300 0 ii\r\n", encoding)
    np.testing.assert_allclose(read(header).lead("II"), (COUNTS - 100) / 2 * size_mv)


def test_a_header_with_no_length_is_read_to_the_end_of_the_file(tmp_path):
    assert read(record(tmp_path, "r 1 360\nr.dat 16 100")).lead("ch1").tolist() == [0, 1, -2, 4]


def test_samples_per_frame_raise_the_rate(tmp_path):
    found = read(record(tmp_path, "r 1 125 2\nr.dat 16x2 100"))
    assert (found.fs, found.signal[:, 0].tolist()) == (250, [0, 1, -2, 4])


def test_a_header_with_no_rate_asks_for_one(tmp_path):
    header = record(tmp_path, "r 1\nr.dat 16 100")
    with pytest.raises(InputError, match="--fs"):
        read(header)
    assert read(header, fs=360).fs == 360


def test_two_signals_of_one_name_are_told_apart(tmp_path):
    header = record(tmp_path, "r 2 360 2\n" + "r.dat 16 100 16 0 0 0 0 ECG\n" * 2)
    assert read(header).leads == ("ECG ch1", "ECG ch2")


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("r 1 360 5\nr.dat 16 100", r"r\.dat is cut short: it holds 4 samples.*r\.hea needs 5"),
        ("r 1 360 999999999999999\nr.dat 16 100", r"r\.dat is cut short"),
        ("r 1 360 4\nr.dat 16x99999999999 100", r"r\.dat is cut short"),
        ("r 1 360 4\nr.dat 16+99999999999 100", r"r\.dat is cut short"),
        ("r 1 360 999999999999999\nr.dat 516 100", r"r\.hea holds.*at most"),
        ("r 1 360 4\nr.dat 516 100", r"r\.hea is damaged"),
        ("r 1 360 4\nr.dat 16 100 16 0 0 301 0 II", r"r\.dat does not match the checksum of II"),
        ("r 1 360 4\nother.dat 16 100", r"other\.dat"),
        ("r 1 360 4\n../r.dat 16 100", r"r\.hea, line 2: the signal file is named"),
        ("r 1 360,5 4\nr.dat 16 100", r"r\.hea, line 1"),
        ("r 1 360 4\nr.dat 16 100,5/uV", r"r\.hea, line 2"),
        ("r 1 360 4\nr.dat 16 1e-320", r"r\.hea holds infinite values"),
        ("r 1 360 4\nr.dat 17 100", r"r\.hea, line 2: the signal format is 17"),
        ("r 1 360 4\nr.dat 16 100/mmHg", r"r\.hea has no signal in V.*mmHg"),
        ("r 1 0 4\nr.dat 16 100", r"r\.hea: the sampling rate is 0"),
        ("r 1 360 0\nr.dat 16 100", r"r\.hea states a length of 0"),
        ("r 999999999 360 4\nr.dat 16 100", r"r\.hea announces 999999999 signals"),
        ("r 0 360 4", r"r\.hea describes no signals"),
        ("r/2 1 360 8\na 4\nb 4", r"r\.hea is a multi-segment record"),
        ("# only a comment", r"r\.hea is empty"),
    ],
)
def test_a_lying_header_is_refused_by_name(tmp_path, header, message):
    with pytest.raises(InputError, match=message):
        read(record(tmp_path, header))


def test_a_signal_file_needs_a_header_that_names_it(tmp_path):
    header = record(tmp_path, "r 1 360 4\nr.dat 16 100")
    (tmp_path / "s.dat").write_bytes(bytes(8))
    with pytest.raises(InputError, match=r"without its WFDB header, s\.hea"):
        read(tmp_path / "s.dat")
    header.rename(tmp_path / "s.hea")
    with pytest.raises(InputError, match=r"s\.dat is not one of the signal files"):
        read(tmp_path / "s.dat")


def test_a_header_in_utf_16_is_refused_with_the_cure(tmp_path, plain):
    header = write(plain, tmp_path / "x.hea")[0]
    header.write_bytes(header.read_text().encode("utf-16"))
    with pytest.raises(InputError, match=r"x\.hea is UTF-16 text.*Save it as UTF-8"):
        read(header)
