"""NumPy, MATLAB, and LabVIEW's two formats."""

import contextlib
import io
import struct
import tracemalloc
import zipfile
import zlib

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

from ecgbench import EcgBenchWarning, InputError, read

MV = np.random.default_rng(5).normal(size=(120, 2)).round(3)
TIMES_S = np.arange(120) / 360
SAVERS = {
    "npz": lambda file, variables: np.savez_compressed(file, **variables),
    "mat": savemat,
    "compressed mat": lambda file, variables: savemat(file, variables, do_compression=True),
    "struct": lambda file, variables: savemat(file, {"roe": variables}),
}


def saved(folder, variables, how="npz"):
    with (folder / "x.bin").open("wb") as file:
        SAVERS[how](file, variables)
    return folder / "x.bin"


def assert_clean(found, leads=("I", "II")):
    assert (found.fs, found.leads) == (360, leads)
    np.testing.assert_allclose(found.signal, MV, atol=1e-9)


def tdms_file(folder, channels, pieces=2):
    with TdmsWriter(folder / "x.tdms") as writer:
        for piece in np.split(np.arange(120), pieces):
            writer.write_segment(
                [ChannelObject("Roe", name, values[piece], own) for name, values, own in channels]
            )
    return folder / "x.tdms"


@pytest.mark.parametrize("how", SAVERS)
@pytest.mark.parametrize(
    "variables",
    [
        {"signal": MV, "fs": 360, "leads": ["i", "Lead II"], "units": "mV"},
        {
            "roe": MV.T * 1000,
            "Fs": 360.0,
            "labels": "I II",
            "unit": "uV",
            "beats": [5, 60],
            "fft": MV * 1j,
        },
        {"I_mV": MV[:, 0], "II_mV": MV[:, 1], "time_s": TIMES_S},
    ],
    ids=["matrix", "on its side", "vectors"],
)
def test_named_arrays_give_signal_rate_unit_and_leads(tmp_path, variables, how):
    assert_clean(read(saved(tmp_path, variables, how)))


def test_matlab_may_hold_lead_names_in_cells_or_be_of_version_4(tmp_path):
    cells = np.array(["I", "II"], dtype=object)
    assert_clean(read(saved(tmp_path, {"val": MV, "leads": cells}, "mat"), fs=360, units="mV"))
    savemat(tmp_path / "old.mat", {"val": MV, "fs": 360}, format="4")
    assert_clean(read(tmp_path / "old.mat", units="mV"), ("ch1", "ch2"))


def test_a_bare_array_asks_for_its_rate_and_unit(tmp_path):
    np.save(tmp_path / "x.npy", (MV.T * 1000).round().astype(">i2"))
    with pytest.raises(InputError, match=r"--fs.*--units"):
        read(tmp_path / "x.npy")
    assert_clean(read(tmp_path / "x.npy", fs=360, units="uV"), ("ch1", "ch2"))


def test_the_fields_of_an_array_are_its_columns(tmp_path):
    np.save(tmp_path / "x.npy", np.rec.fromarrays([TIMES_S, *MV.T], names="t_s,I_mV,II_mV"))
    assert_clean(read(tmp_path / "x.npy"))


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"a": MV, "b": MV}, "2 arrays that could be the ECG"),
        ({"a": np.zeros((9, 9, 9))}, "more than two dimensions"),
        ({"a": MV * 1j}, "no array of real numbers"),
        ({"a": MV, "fs": [250, 500]}, "must be one number"),
        ({"a": MV, "fs": 360, "units": "mV", "gain": 200}, "--units"),
        ({"a": np.array([{"ecg": MV}])}, "pickled"),
    ],
    ids=range(6),
)
def test_arrays_that_could_be_misread_are_refused(tmp_path, variables, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, variables))


def test_tdms_waveforms_give_their_rate_and_unit(tmp_path):
    def wave(unit):
        return {"wf_increment": 1 / 360, "unit_string": unit}

    channels = [("I", MV[:, 0] / 1000, wave("Volts")), ("II", MV[:, 1], wave("mV"))]
    with pytest.warns(EcgBenchWarning, match="Left out: Force"):
        assert_clean(read(tdms_file(tmp_path, [*channels, ("Force", TIMES_S, wave("N"))])))


def test_tdms_without_timing_needs_a_time_channel_or_a_rate(tmp_path):
    channels = [("I (mV)", MV[:, 0], {"wf_increment": 1.0}), ("II (mV)", MV[:, 1], {})]
    with pytest.raises(InputError, match="--fs"):
        read(tdms_file(tmp_path, channels))
    path = tdms_file(tmp_path, [*channels, ("Time", TIMES_S, {"unit_string": "s"})])
    assert_clean(read(path))
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="cut short"):
        read(path)


def lvm_file(folder, *, has_times, second_start_s=60 / 360):
    lines = ["LabVIEW Measurement\t", "Separator\tTab", "Operator\tRoe", "***End_of_Header***\t"]
    for first, start_s in ((0, 0), (60, second_start_s)):
        lines += ["\t", "Channels\t2\t", "Y_Unit_Label\tVolts\tmV\t", "X_Dimension\tTime\tTime\t"]
        lines += ["***Start_Special***", "1\t2\t3", "***End_Special***"]
        lines += [f"X0\t{start_s:.16E}\t{start_s:.16E}\t", "Delta_X\t0.002778\t0.002778\t"]
        lines += ["***End_of_Header***\t\t\t", "X_Value\tI\tII\tComment"]
        for n, (one, two) in enumerate(MV[first : first + 60]):
            lines.append(f"{start_s + n / 360:.6f}" * has_times + f"\t{one / 1000:.6f}\t{two:.6f}")
    (folder / "x.lvm").write_text("\n".join([*lines, ""]).replace(".", ","), newline="\r\n")
    return folder / "x.lvm"


@pytest.mark.parametrize("has_times", [True, False])
def test_the_segments_of_an_lvm_file_follow_their_own_clocks(tmp_path, has_times):
    assert_clean(read(lvm_file(tmp_path, has_times=has_times)))
    with pytest.warns(EcgBenchWarning, match="a gap of 0.833333 s"):
        found = read(lvm_file(tmp_path, has_times=has_times, second_start_s=1))
    np.testing.assert_allclose(found.signal[360:], MV[60:])


def workbook_with(folder, name, chunks):
    openpyxl.Workbook().save(folder / "plain.xlsx")
    with zipfile.ZipFile(folder / "plain.xlsx") as plain:
        parts = {each: [plain.read(each)] for each in plain.namelist()}
    return archive(folder / "x.xlsx", parts | {name: chunks})


def archive(path, parts):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed:
        for name, chunks in parts.items():
            with packed.open(name, "w") as part:
                part.writelines(chunks)
    return path


def written(path, raw):
    path.write_bytes(raw)
    return path


def lying_npy(folder):
    header = io.BytesIO()
    claim = {"descr": "<f8", "fortran_order": False, "shape": (400_000_000,)}
    np.lib.format.write_array_header_1_0(header, claim)
    return written(folder / "x.npy", header.getvalue() + bytes(80))


def lying_cells(folder):
    raw = saved(folder, {"a": np.array([[1.0, 2.0], "b"], dtype=object)}, "mat").read_bytes()
    return written(folder / "x.mat", raw[:160] + struct.pack("<ii", 20_000, 20_000) + raw[168:])


def inflating_mat(folder):
    packed = zlib.compress(struct.pack("<II", 14, 3_000_000_000) + bytes(1000))
    header = saved(folder, {"a": MV}, "mat").read_bytes()[:128]
    return written(folder / "x.mat", header + struct.pack("<II", 15, len(packed)) + packed)


def nested_mat(folder):
    inner = {"a": MV}
    for _ in range(70):
        inner = {"a": inner}
    return saved(folder, inner, "mat")


SHEET = "xl/worksheets/sheet1.xml"
ZEROS = [bytes(1_000_000)] * 101
ENTITIES = b'<!DOCTYPE a [<!ENTITY b "bb"><!ENTITY c "&b;&b;">]><a>&c;</a>'
HOSTILE = {
    "npy header": (lying_npy, "claims 3,200,000,000 bytes"),
    "npz bomb": (lambda folder: archive(folder / "x.npz", {"a.npy": ZEROS}), "unpacks to"),
    "mat cells": (lying_cells, "damaged"),
    "mat bomb": (inflating_mat, "unpacks to"),
    "mat nesting": (nested_mat, "more than 64 levels"),
    "mat 7.3": (lambda folder: written(folder / "x.mat", b"MATLAB 7.3 MAT-file"), "'-v7'"),
    "xlsx bomb": (lambda folder: workbook_with(folder, SHEET, ZEROS), "unpacks to"),
    "xlsx entities": (lambda folder: workbook_with(folder, SHEET, [ENTITIES]), "entities"),
    "xml entities": (lambda folder: written(folder / "x.xml", ENTITIES), "entities"),
    "xml nesting": (lambda folder: written(folder / "x.xml", b"<a>" * 9999), "more than 64 levels"),
}


@pytest.mark.parametrize("case", HOSTILE)
def test_a_file_that_claims_too_much_is_refused_in_bounded_memory(tmp_path, case):
    make, message = HOSTILE[case]
    path = make(tmp_path)
    tracemalloc.start()
    with pytest.raises(InputError, match=message):
        read(path)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 20_000_000


@pytest.mark.filterwarnings("ignore::ecgbench.EcgBenchWarning")
@pytest.mark.parametrize("how", ["npz", "struct", "tdms", "lvm"])
@given(at=st.integers(0, 700), junk=st.binary(min_size=1, max_size=4))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path_factory, how, at, junk):
    folder = tmp_path_factory.mktemp("damaged")
    if how == "tdms":
        path = tdms_file(folder, [("II", MV[:, 0], {"wf_increment": 0.002})])
    elif how == "lvm":
        path = lvm_file(folder, has_times=False)
    else:
        path = saved(folder, {"fs": 360, "leads": ["I", "II"], "signal": MV}, how)
    raw = path.read_bytes()
    path.write_bytes(raw[:at] + junk + raw[at + len(junk) :])
    with contextlib.suppress(InputError):
        assert read(path, units="counts").n_samples > 0
