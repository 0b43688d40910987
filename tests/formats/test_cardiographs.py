"""DICOM, SCP-ECG and XML, in forms that the real samples do not have."""

import base64
import binascii
import contextlib
import struct
import warnings
from copy import deepcopy

import numpy as np
import pydicom
import pytest
from ecgdatakit import FileParser
from hypothesis import given
from hypothesis import strategies as st

import ecgbench
from ecgbench import EcgBenchWarning, InputError, Recording, read, write

COUNTS = np.random.default_rng(6).integers(-400, 400, size=(100, 2)).astype("<i2")
NAME = "Roe"


def dicom(folder, change=lambda dataset, group: None):
    path = write(Recording(COUNTS / 200, 360, ["I", "aVR"]), folder / "x.dcm")[0]
    dataset = pydicom.dcmread(path)
    dataset.PatientName = NAME
    change(dataset, dataset.WaveformSequence[0])
    dataset.save_as(path)
    return path


def scp(folder, first=1, last=100, checksums=True):
    def sealed(rest):
        return struct.pack("<H", binascii.crc_hqx(rest, 0xFFFF) * checksums) + rest

    def section(number, body):
        return sealed(struct.pack("<HIBB6s", number, 16 + len(body), 20, 20, b"SCPECG") + body)

    parts = {
        1: section(1, b"\0\xff\x7f" + NAME.encode()),  # a name whose length is wrong
        3: section(3, b"\2\x14" + b"".join(struct.pack("<IIB", first, last, c) for c in (1, 62))),
        6: section(6, struct.pack("<HHBBHH", 5000, 2778, 0, 0, 200, 200) + COUNTS.T.tobytes()),
    }
    pointers, at = struct.pack("<HII", 0, 56, 7), 63
    for number, part in parts.items():
        pointers, at = pointers + struct.pack("<HII", number, len(part), at), at + len(part)
    record = struct.pack("<I", at - 1) + section(0, pointers) + b"".join(parts.values())
    (folder / "x.scp").write_bytes(sealed(record))
    return folder / "x.scp"


def xml(folder, text):
    (folder / "x.xml").write_text(f'<?xml version="1.0" encoding="utf-16"?>{text}', "utf-8")
    return folder / "x.xml"


def aecg(folder):
    leads = "".join(
        f'<component><sequence><code code="MDC_ECG_LEAD_{lead}"/><value>'
        f'<origin value="-50" unit="uV"/><scale value="0.005" unit="mV"/>'
        f"<digits>{' '.join(map(str, counts + 10))}</digits></value></sequence></component>"
        for lead, counts in zip(("I", "AVR"), COUNTS.T, strict=True)
    )
    return xml(
        folder,
        f'<AnnotatedECG xmlns="urn:hl7-org:v3"><name>{NAME}</name><component><series><component>'
        '<sequenceSet><component><sequence><code code="TIME_RELATIVE"/><value>'
        f'<increment value="2.778" unit="ms"/></value></sequence></component>{leads}'
        "</sequenceSet></component></series></component></AnnotatedECG>",
    )


def muse(folder, extra=""):
    leads = "".join(
        f"<LeadData><LeadID>{lead}</LeadID><LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits>"
        f"<LeadAmplitudeUnitsPerBit>5,00</LeadAmplitudeUnitsPerBit>{extra}"
        f"<WaveFormData>{base64.b64encode(counts.tobytes()).decode()}</WaveFormData></LeadData>"
        for lead, counts in zip(("I", "AVR"), COUNTS.T, strict=True)
    )
    return xml(
        folder,
        f"<RestingECG><PatientLastName>{NAME}</PatientLastName><Waveform><SampleBase>36</SampleBase>"
        f"<SampleExponent>1</SampleExponent><WaveformType>Rhythm</WaveformType>{leads}"
        "</Waveform></RestingECG>",
    )


def philips(folder):
    return xml(
        folder,
        f"<restingecgdata><lastname>{NAME}</lastname><dataacquisition><signalcharacteristics>"
        "<samplingrate>360</samplingrate><signalresolution>5</signalresolution>"
        '</signalcharacteristics></dataacquisition><waveforms><parsedwaveforms leadlabels="I aVR" '
        f'dataencoding="Plain" durationperchannel="278">{" ".join(map(str, COUNTS.T.ravel()))}'
        "</parsedwaveforms></waveforms></restingecgdata>",
    )


MAKERS = [dicom, scp, aecg, muse, philips]


def assert_clean(found):
    assert (found.fs, found.leads) == (360, ("I", "aVR"))
    np.testing.assert_allclose(found.signal, COUNTS * 0.005, atol=1e-9)
    assert NAME not in repr(vars(found))


@pytest.mark.parametrize("make", MAKERS)
def test_every_format_gives_the_signal_and_not_the_patient(tmp_path, make):
    assert_clean(read(make(tmp_path)))


@pytest.mark.filterwarnings("ignore::ecgbench.EcgBenchWarning")
@pytest.mark.parametrize("make", MAKERS)
@given(share=st.floats(0, 1), junk=st.binary(max_size=4) | st.just(NAME.encode()))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path_factory, make, share, junk):
    path = make(tmp_path_factory.mktemp("damaged"))
    raw = path.read_bytes()
    at = int(share * len(raw))
    path.write_bytes(raw[:at] + junk + raw[at + len(junk) :] if junk else raw[:at])
    with contextlib.suppress(InputError):
        assert read(path).n_samples > 0


def test_what_a_library_quotes_from_a_file_is_not_passed_on(tmp_path):
    path = dicom(tmp_path)
    path.write_bytes(path.read_bytes().replace(b"360 ", f"{NAME} ".encode()))
    with pytest.raises(InputError, match="damaged") as caught:
        read(path)
    assert NAME not in str(caught.value)


def test_scp_that_counts_from_zero_or_has_no_checksums_is_read(tmp_path):
    assert_clean(read(scp(tmp_path, first=0, last=99)))
    with pytest.warns(EcgBenchWarning, match="no valid checksums"):
        assert_clean(read(scp(tmp_path, checksums=False)))


def test_samples_that_contradict_their_count_or_checksum_are_refused(tmp_path):
    with pytest.raises(InputError, match="claims more samples"):
        read(scp(tmp_path, last=4_000_000_000))
    path = scp(tmp_path)
    path.write_bytes(path.read_bytes()[:-1] + b"\x55")
    with pytest.raises(InputError, match="do not match their checksum"):
        read(path)
    with pytest.raises(InputError, match="LeadDataCRC32"):
        read(muse(tmp_path, "<LeadDataCRC32>5</LeadDataCRC32>"))
    with pytest.raises(InputError, match="samples that it announces"):
        read(muse(tmp_path, "<LeadSampleCountTotal>5000</LeadSampleCountTotal>"))
    with pytest.raises(InputError, match="announces 4,000,000,000 samples"):
        read(dicom(tmp_path, lambda _, group: setattr(group, "NumberOfWaveformSamples", 4 * 10**9)))


def test_dicom_applies_sensitivity_correction_and_baseline_as_pydicom_does(tmp_path):
    def change(dataset, group):
        dataset.file_meta.TransferSyntaxUID = pydicom.uid.DeflatedExplicitVRLittleEndian
        for channel, code in zip(group.ChannelDefinitionSequence, ("2:2", "2:3"), strict=True):
            channel.ChannelSourceSequence[0].CodeValue = code
            channel.ChannelSensitivity, channel.ChannelBaseline = "0.002", "-0.3"
            channel.ChannelSensitivityCorrectionFactor = "1.05"
            channel.ChannelSensitivityUnitsSequence[0].CodeValue = "mV"

    found = read(path := dicom(tmp_path, change))
    assert found.leads == ("II", "V1")
    np.testing.assert_allclose(found.signal, pydicom.dcmread(path).waveform_array(0))


def test_dicom_with_empty_optional_values_has_no_nan_and_without_a_scale_is_counts(tmp_path):
    def emptied(keyword):
        return lambda _, group: [setattr(c, keyword, None) for c in group.ChannelDefinitionSequence]

    assert_clean(read(dicom(tmp_path, emptied("ChannelSensitivityCorrectionFactor"))))
    assert not read(dicom(tmp_path, emptied("ChannelSensitivity"))).calibrated


def test_dicom_leads_that_were_recorded_in_turn_keep_their_times(tmp_path):
    def change(dataset, group):
        later, median = deepcopy(group), deepcopy(group)
        later.MultiplexGroupTimeOffset, median.MultiplexGroupLabel = "500", "MEDIAN BEAT"
        later.ChannelDefinitionSequence[1].ChannelSourceSequence[0].CodeValue = "5.6.3-9-3"
        median.WaveformData = bytes(400)
        dataset.WaveformSequence = [median, group, later]

    found = read(dicom(tmp_path, change))
    expected = np.full((280, 3), np.nan)
    expected[:100, :2] = expected[180:, ::2] = COUNTS * 0.005
    assert found.leads == ("I", "aVR", "V1")
    np.testing.assert_allclose(found.signal, expected)


def test_other_programs_read_our_dicom_as_a_12_lead_ecg(tmp_path):
    made = ecgbench.generate("normal")
    path = write(made, tmp_path / "x.dcm")[0]
    dataset = pydicom.dcmread(path)
    assert dataset.SOPClassUID == pydicom.uid.TwelveLeadECGWaveformStorage
    np.testing.assert_allclose(dataset.waveform_array(0), made.signal * 1000, atol=0.5001)
    with warnings.catch_warnings(action="ignore"):
        leads = FileParser().parse(path).leads
    assert [(lead.label, lead.sampling_rate) for lead in leads] == [(n, 500) for n in made.leads]
    assert len(read(path).truth.beats) == len(made.truth.beats)
    assert write(made, tmp_path / "y.dcm")[0].read_bytes() == path.read_bytes()


def test_dicom_says_what_it_cannot_hold(tmp_path):
    with pytest.warns(EcgBenchWarning, match=r"General ECG.*32\.768 s"):
        write(Recording(np.zeros(16_385), 500, "II"), tmp_path / "x.dcm")
    assert pydicom.dcmread(tmp_path / "x.dcm").SOPClassUID == pydicom.uid.GeneralECGWaveformStorage
    with pytest.warns(EcgBenchWarning, match="One step is 22 µV in II"):
        write(Recording([0, 700], 500, "II"), tmp_path / "x.dcm")
    np.testing.assert_allclose(read(tmp_path / "x.dcm").lead("II"), [0, 700], atol=0.011)
    with pytest.raises(InputError, match="200 to 1000 Hz"):
        write(Recording([0, 1], 2000, "II"), tmp_path / "y.dcm")
