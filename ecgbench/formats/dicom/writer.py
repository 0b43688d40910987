"""Write a DICOM 12-lead ECG, or a general ECG where the signal is beyond that class."""

import hashlib
from typing import Any

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.formats.faults import warn
from ecgbench.formats.job import FINE_STEP_MV, Job
from ecgbench.formats.names import LEAD_CODES
from ecgbench.formats.protocol import Written

RATES_HZ = (200, 1000)
MAX_TWELVE_LEAD_SAMPLES, MAX_TWELVE_LEAD_CHANNELS = 16_384, 13
MAX_GENERAL_CHANNELS = 24
MAX_DATA_BYTES = 1 << 30

_TWELVE_LEAD, _GENERAL = "1.2.840.10008.5.1.4.1.1.9.1.1", "1.2.840.10008.5.1.4.1.1.9.1.2"
_GAP, _LARGEST_COUNT = -32_768, 32_767
_LARGEST_MV = 1e9
_LONGEST_LABEL = 16
_DATE, _TIME = "19850101", "000000"  # fixed, so that one signal always gives the same bytes
_CODES = {lead: code for code, lead in LEAD_CODES.items()}
_UNKNOWN = (
    *("PatientBirthDate", "PatientSex", "ReferringPhysicianName", "AccessionNumber"),
    "AcquisitionContextSequence",
)


def write_dicom(job: Job) -> Written:
    """Write one multiplex group of 16-bit samples, in steps of 1 µV where they fit."""
    source = job.source
    _check(job)
    job.reserve(2 * source.n_samples * len(source.leads))
    signal = np.concatenate(list(job.blocks()))
    peaks_mv = np.fmax.reduce(np.abs(signal), initial=0)
    if peaks_mv.max() > _LARGEST_MV:
        raise job.refusal(f"the signal goes beyond ±{_LARGEST_MV:g} mV. Is it really in mV?")
    steps_uv = np.maximum(np.ceil(peaks_mv / FINE_STEP_MV / (_LARGEST_COUNT + 0.49)), 1)
    job.warn_of_coarse_steps(steps_uv * FINE_STEP_MV)
    counts = np.nan_to_num(np.rint(signal / (steps_uv * FINE_STEP_MV)), nan=_GAP).astype("<i2")
    is_twelve_lead = (
        source.n_samples <= MAX_TWELVE_LEAD_SAMPLES
        and len(source.leads) <= MAX_TWELVE_LEAD_CHANNELS
    )
    if not is_twelve_lead:
        warn(
            f"{job.path} is written as a General ECG, which some programs do not import. A 12-lead "
            f"ECG holds {MAX_TWELVE_LEAD_CHANNELS} leads and {MAX_TWELVE_LEAD_SAMPLES:,} samples: "
            f"{MAX_TWELVE_LEAD_SAMPLES / source.fs:g} s at this rate."
        )
    group = _group(job, counts, steps_uv)
    identity = (
        repr((source.fs, tuple(source.leads), steps_uv.tolist())).encode() + group.WaveformData
    )
    dataset = _dataset(
        _TWELVE_LEAD if is_twelve_lead else _GENERAL, hashlib.sha256(identity).digest()
    )
    dataset.WaveformSequence = [group]
    dataset.save_as(job.stand_in, enforce_file_format=True)
    return Written((job.stand_in,))


def _check(job: Job) -> None:
    source, instead = job.source, "Write .hea or .edf instead."
    if not RATES_HZ[0] <= source.fs <= RATES_HZ[1]:
        raise job.refusal(
            f"a DICOM ECG has {RATES_HZ[0]} to {RATES_HZ[1]} Hz, and fs is {source.fs:g}. {instead}"
        )
    if len(source.leads) > MAX_GENERAL_CHANNELS:
        raise job.refusal(f"a DICOM ECG has at most {MAX_GENERAL_CHANNELS} leads. {instead}")
    if 2 * source.n_samples * len(source.leads) > MAX_DATA_BYTES:
        raise job.refusal(f"DICOM is written up to {MAX_DATA_BYTES / 1e9:.2f} GB. {instead}")
    job.require_ascii_leads("DICOM")
    for lead in source.leads:
        if len(lead) > _LONGEST_LABEL or "\\" in lead:
            raise job.refusal(
                f"a lead name in DICOM has at most {_LONGEST_LABEL} characters and no backslash, "
                f"and one is {lead!r}."
            )


def _item(**attributes: Any) -> Any:
    from pydicom import Dataset

    item = Dataset()
    for keyword, value in attributes.items():
        setattr(item, keyword, value)
    return item


def _dataset(sop_class: str, identity: bytes) -> Any:
    """The modules that both classes require. The UIDs follow from the signal."""
    from pydicom.dataset import FileMetaDataset
    from pydicom.uid import ExplicitVRLittleEndian

    def uid(role: bytes) -> str:
        return f"2.25.{int.from_bytes(hashlib.sha256(role + identity).digest()[:16])}"

    dataset = _item(
        SOPClassUID=sop_class,
        SOPInstanceUID=uid(b"instance"),
        StudyInstanceUID=uid(b"study"),
        SeriesInstanceUID=uid(b"series"),
        PatientName="Test^Signal",
        PatientID="ECGBENCH",
        Modality="ECG",
        Manufacturer="ecgbench",
        StudyID="1",
        SeriesNumber=1,
        InstanceNumber=1,
        StudyDate=_DATE,
        StudyTime=_TIME,
        ContentDate=_DATE,
        ContentTime=_TIME,
        AcquisitionDateTime=_DATE + _TIME,
        **dict.fromkeys(_UNKNOWN),
    )
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
    return dataset


def _group(job: Job, counts: Any, steps_uv: Floats) -> Any:
    leads = job.source.leads
    group = _item(
        MultiplexGroupTimeOffset="0",
        MultiplexGroupLabel="RHYTHM",
        WaveformOriginality="ORIGINAL",
        NumberOfWaveformChannels=len(leads),
        NumberOfWaveformSamples=len(counts),
        SamplingFrequency=f"{job.source.fs:.15g}",
        ChannelDefinitionSequence=[_channel(*each) for each in zip(leads, steps_uv, strict=True)],
        WaveformBitsAllocated=16,
        WaveformSampleInterpretation="SS",
    )
    if (counts == _GAP).any():
        group.add_new("WaveformPaddingValue", "OW", _GAP.to_bytes(2, "little", signed=True))
    group.add_new("WaveformData", "OW", counts.tobytes())
    return group


def _channel(lead: str, step_uv: float) -> Any:
    source = _item(
        CodeValue=f"5.6.3-9-{_CODES.get(lead, 0)}",
        CodingSchemeDesignator="SCPECG",
        CodingSchemeVersion="1.3",
        CodeMeaning=f"Lead {lead}" if lead in _CODES else "Unspecified lead",
    )
    return _item(
        ChannelLabel=lead,
        ChannelSourceSequence=[source],
        ChannelSensitivity=f"{step_uv:.0f}",
        ChannelSensitivityUnitsSequence=[
            _item(CodeValue="uV", CodingSchemeDesignator="UCUM", CodeMeaning="microvolt")
        ],
        ChannelSensitivityCorrectionFactor="1",
        ChannelBaseline="0",
        ChannelSampleSkew="0",
        WaveformBitsStored=16,
    )
