"""Other people's EDF, WAV and CSV files, and broken files of any format."""

import contextlib

import edfio
import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from ecgbench import Annotations, EcgBenchWarning, InputError, Recording, read, write

SINE = np.sin(np.arange(500) / 10)


def csv_file(folder, text, encoding="utf-8"):
    (folder / "x.csv").write_bytes(text.encode(encoding))
    return folder / "x.csv"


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
        ({"path": __file__}, r"not known\. Allowed: \.hea"),
        ({"path": "x.csv", "fs": -1}, "fs is -1"),
        ({"path": "x.csv", "units": "mm"}, "units is 'mm'; it must be V, mV"),
    ],
)
def test_a_wrong_argument_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        read(**arguments)


@pytest.mark.parametrize("kept", [0, 0.001, 0.5, 0.9999])
def test_a_cut_file_is_refused_by_name(path, plain, kept):
    cut = write(plain, path)[-1]
    raw = cut.read_bytes()
    cut.write_bytes(raw[: int(len(raw) * kept)].rstrip(b"\n")[:-1])
    with pytest.raises(InputError, match=cut.name):
        read(path)


@pytest.mark.filterwarnings("ignore::ecgbench.EcgBenchWarning")
@pytest.mark.parametrize("name", ["x.hea", "x.atr", "x.edf", "x.csv", "x.wav"])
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
    path = edf_file(tmp_path, ("II", "", 250, SINE))
    with pytest.raises(InputError, match="--units"):
        read(path)
    np.testing.assert_allclose(read(path, units="V").lead("II"), SINE * 1000, atol=0.02)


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
        (0, b"\xffBIOSEMI", "does not start with an EDF header"),
        (236, b"99999999", "is cut short"),
        (236, b"-1      ", "never finished"),
        (244, b"0       ", "holds no samples"),
        (252, b"9999", "lacks the header of a signal"),
        (464, b"32      ", "II has no scale"),
        (464, b"-32,5   ", "is damaged"),
    ],
)
def test_a_lying_edf_is_refused_by_name(tmp_path, at, text, message):
    path = write(Recording(SINE, 500, "II"), tmp_path / "x.edf")[0]
    patch(path, at, text)
    with pytest.raises(InputError, match=rf"x\.edf.*{message}"):
        read(path)


def test_an_edf_with_a_jump_in_time_is_refused(tmp_path):
    path = edf_file(tmp_path, ("II", "mV", 250, SINE))
    patch(path, 192, b"EDF+D")
    assert read(path).n_samples == 500
    patch(path, path.read_bytes().index(b"+1\x14\x14"), b"+7")
    with pytest.raises(InputError, match="has interruptions"):
        read(path)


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


def test_a_bare_column_asks_for_its_rate_and_unit(data):
    path = data / "ec13" / "aami3a.csv"
    with pytest.raises(InputError, match="--fs"):
        read(path, units="mV")
    with pytest.raises(InputError, match="--units"):
        read(path, fs=720)
    np.testing.assert_array_equal(read(path, fs=720, units="mV").signal[:, 0], np.loadtxt(path))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "time_s,II_mV\n0,1\n0.004,\n0.008,-2.5\n",
        "time_s,II_mV\r\n0,1\r\n\r\n0.004,NaN\r\n0.008,-2.5\r\n,\r\n",
        'ii (µV), Time [ms]\n"1000",100\n,104\n-2500,108',
        "T_S,II_V\n7,1e-3\n7.004,\n7.008,-0.0025\n",
    ],
)
def test_a_csv_may_be_spelled_in_several_ways(tmp_path, text, encoding):
    found = read(csv_file(tmp_path, text, encoding))
    assert (found.fs, found.leads) == (250, ("II",))
    np.testing.assert_allclose(found.lead("II"), [1, np.nan, -2.5])


@pytest.mark.parametrize("fs", [128, 250, 360, 257.5])
def test_times_rounded_to_milliseconds_give_the_rate(tmp_path, fs):
    rows = "".join(f"{n / fs:.3f},0\n" for n in range(3001))
    assert read(csv_file(tmp_path, f"time_s,II_mV\n{rows}")).fs == fs


def test_a_comma_at_the_end_of_each_line_makes_no_lead(tmp_path):
    assert read(csv_file(tmp_path, "time_s,II,\n0,1,\n1,0,\n"), units="mV").leads == ("II",)


def test_a_lead_named_v_is_not_taken_for_volts(tmp_path):
    with pytest.raises(InputError, match="unit of ECG_V"):
        read(csv_file(tmp_path, "time_s,ECG_V\n0,1\n1,0\n"))


def test_an_unnamed_clock_is_not_taken_for_a_lead(tmp_path):
    rows = "".join(f"{n * 4},{value:.3f}\n" for n, value in enumerate(SINE))
    with pytest.raises(InputError, match="column 'stamp' rises like a clock"):
        read(csv_file(tmp_path, f"stamp,II\n{rows}"), fs=250, units="mV")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_s,II_mV\n", "holds no samples"),
        ("time_s,II_mV\n0,1\n1,1\n3,1\n4,1\n", "go from 1 to 3 s in data row 3"),
        ("time_s,II_mV\n2,1\n1,1\n0,1\n", "must rise in even steps"),
        ("time_s,II_mV\n0,1\n,1\n2,1\n", "data row 2 has no time"),
        ("time_s,II_mV\n0,1\n1,1,5\n", "line 3: it has 3 cells"),
        ("time_s,I_mV,II_mV\n0,1,1\n1,1\n", "line 3: it has 2 cells"),
        ('time_s,II_mV\n0,"1,5"\n', "line 2: '1,5' is not a number"),
        ("time_s,II_mV\n0,1.25\n1,1.50\n2,1.7", "line 4: the last line is cut short"),
        ("time_s,II_mV\n0,inf\n1,0\n", "holds infinite values"),
        ("time_s;II_mV\n0;1\n", "separated by ';'"),
        ("0,1\n1,2\n", "line 1: it must name the columns"),
        ("II_mV\n1\n\n2\n", "line 3: it is empty"),
        ("time_s,time_ms\n0,0\n", "2 time columns"),
        ("time_s\n0\n1\n", "no signal in V"),
        pytest.param("1," * 600_000, "a line of over", id="endless line"),
    ],
)
def test_a_csv_that_could_be_misread_is_refused_by_name(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"x\.csv.*{message}"):
        read(csv_file(tmp_path, text))
