"""Files from devices and other programs, against an independent reading of each."""

import shutil
import warnings

import edfio
import numpy as np
import pydicom
import pytest
from ecgdatakit import FileParser

from ecgbench import EcgBenchWarning, InputError, read
from ecgbench.core.leads import STANDARD_LEADS

RESTING = {
    "aecg/ecg_hl7.xml": ("HL7 aECG", 500, 10),
    "scp/example.scp": ("SCP-ECG", 500, 10),
    "dicom/anonymous_ecg.dcm": ("DICOM", 1000, 10),
    "muse/example1.xml": ("GE MUSE XML", 500, 10),
    "philips/3191723_ZZDEMOPTONLY_1-04_orig.xml": ("Philips XML", 500, 10.6),
}


@pytest.mark.parametrize("name", RESTING)
def test_a_resting_ecg_is_known_by_content_and_obeys_einthoven(data, tmp_path, name):
    found = read(shutil.copy(data / "formats" / name, tmp_path / "export"))
    assert (found.account.split(";")[0], found.fs, found.duration_s) == RESTING[name]
    assert sorted(found.leads) == sorted(STANDARD_LEADS)
    one, two, three, right = map(found.lead, ("I", "II", "III", "aVR"))
    assert 0.3 < np.ptp(two) < 3
    assert np.abs(two - one - three).max() < 0.016
    assert np.abs(right + (one + two) / 2).max() < 0.016


@pytest.mark.parametrize("name", [name for name in RESTING if name.endswith(".xml")])
def test_xml_has_the_samples_that_ecgdatakit_reads(data, name):
    found = read(data / "formats" / name)
    with warnings.catch_warnings(action="ignore"):
        leads = FileParser().parse(data / "formats" / name, auto_scale=False).leads
    assert len(leads) >= 8
    for lead in leads:
        assert lead.resolution_unit == "uV"
        expected = (lead.samples * lead.resolution + lead.offset)[: found.n_samples] / 1000
        np.testing.assert_allclose(found.lead(lead.label), expected, atol=1e-9)


def test_the_same_ecg_is_the_same_in_scp_and_aecg(data):
    scp, aecg = (read(data / "formats" / name) for name in ("scp/example.scp", "aecg/ecg_hl7.xml"))
    assert scp.leads == aecg.leads
    np.testing.assert_allclose(scp.signal, aecg.signal, atol=1e-9)


def test_dicom_has_the_samples_that_pydicom_reads(data):
    path = data / "formats" / "dicom" / "anonymous_ecg.dcm"
    np.testing.assert_allclose(read(path).signal, pydicom.dcmread(path).waveform_array(0) / 1000)


@pytest.mark.parametrize(("index", "fs"), [(0, None), (1, 800), (3, 975)])
def test_bdf_has_the_samples_that_edfio_reads(data, index, fs):
    path = data / "formats" / "edf" / "test_generator.bdf"
    expected = edfio.read_bdf(path).signals[index]
    with pytest.warns(EcgBenchWarning, match="--fs picks"):
        found = read(path, fs=fs)
    assert (found.fs, found.leads) == (expected.sampling_frequency, (expected.label,))
    np.testing.assert_allclose(found.signal[:, 0], expected.data / 1000, atol=1e-9)


def test_a_bare_column_asks_for_its_rate_and_unit(data):
    path = data / "ec13" / "aami3a.csv"
    with pytest.raises(InputError, match="--fs"):
        read(path, units="mV")
    with pytest.raises(InputError, match="--units"):
        read(path, fs=720)
    np.testing.assert_array_equal(read(path, fs=720, units="mV").signal[:, 0], np.loadtxt(path))


def test_biosppys_text_states_its_rate_and_holds_counts(data):
    path = data / "formats" / "text" / "ecg.txt"
    found = read(path, units="counts")
    assert (found.fs, found.leads, found.calibrated) == (1000, ("ECG",), False)
    np.testing.assert_array_equal(found.signal[:, 0], np.loadtxt(path))


def test_a_log_with_a_wrapping_clock_and_broken_rows_keeps_every_whole_row(data):
    path = data / "formats" / "simulator" / "L2_E_0.4.txt"
    with pytest.warns(EcgBenchWarning):
        found = read(path, fs=250, units="counts")
    whole = [line for line in path.read_text().splitlines() if "," in line]
    values = found.signal[:, 0]
    np.testing.assert_array_equal(
        values[np.isfinite(values)], np.loadtxt(whole, delimiter=",")[:, 0]
    )
    assert np.isnan(values).sum() == (172 - 44) // 4 - 1


def test_labview_files_give_their_voltages_and_nothing_else(data):
    folder = data / "formats" / "lvm"
    with pytest.warns(EcgBenchWarning, match=r"Left out: Acceleration \(g, 51200 Hz\)"):
        found = read(folder / "multi_time_column.lvm")
    np.testing.assert_allclose(found.lead("Voltage"), [-35.229, -34.882, -34.191])
    found = read(folder / "with_empty_fields.lvm", units="V")
    assert (found.fs, found.leads) == (1000, ("Dev0/Ai0", "Dev0/Ai2", "Dev0/Ai0 1"))
    for name, has in [
        ("short", "Newtons, 25600"),
        ("no_decimal_separator", "g, 4000"),
        ("with_comments", "°C"),
    ]:
        with pytest.raises(InputError, match=f"no signal in V.*{has}"):
            read(folder / f"{name}.lvm")


@pytest.mark.parametrize(
    "name", ["mitdb/116", "mitdb/207", "nstdb/118e_6", "ptbxl/00229_hr", "chapman/JS00770"]
)
def test_real_records_with_flat_tops_or_heavy_noise_raise_no_alarm(data, name):
    assert read(data / name).calibrated
