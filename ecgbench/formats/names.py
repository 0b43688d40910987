"""What the name of a channel says about it."""

import re
from collections import Counter
from collections.abc import Sequence

from ecgbench.core.leads import CHEST_LEADS, FRANK_LEADS, KNOWN_LEADS, canonical_lead

LEAD_CODES = {
    **dict(enumerate(("I", "II", *CHEST_LEADS, "V7"), start=1)),
    **{8 + number: f"V{number}R" for number in range(2, 8)},
    **dict(enumerate((*FRANK_LEADS, "CC5", "CM5"), start=16)),
    **dict(enumerate(("III", "aVR", "aVL", "aVF", "-aVR", "V8", "V9", "V8R", "V9R"), start=61)),
}
"""The numbers that SCP-ECG gives the leads, and that DICOM and ISO/IEEE 11073 share."""

_ECG_WORD = re.compile(r"ecg|ekg|экг", re.IGNORECASE)
_OTHER_LEAD = re.compile(
    r"ml ?i{1,3}|mcl\d?|(mod\.?)?v\d?r?|c[cmsh]\d|-avr|(lead|отведение|chest)([\W_].*|\d+)?",
    re.IGNORECASE,
)
_OTHER_SIGNAL = re.compile(
    r"(?<![^\W\d_])(eeg|emg|eog|erg|eda|gsr|ppg|abp|art|bp|pap|cvp|icp|spo|sao|co|hr|rr|bpm|id|age"
    r"|acc[xyz]?|temp|loc|roc|sync|trig|ээг|эмг|чсс|(fp|af|f|t|p|o|c)[\dz]-(a|m|ref|le|[fcpot])"
    r"|(resp|pleth|accel|gyro|temperat|press|flow|airflow|snor|thora|abdo|chin|puls|heart.?rate"
    r"|marker|event|annot|label|status|quality|trigger|batt|patient|subject|дыхан)[^\W\d_]*"
    r")(?![^\W\d_])",
    re.IGNORECASE,
)


def says_ecg(name: str) -> bool:
    """Whether the name has the word, as in `ECG 2` and unlike `ECG status`."""
    return bool(_ECG_WORD.search(name)) and not is_other_signal(name)


def is_ecg(name: str) -> bool:
    """Whether the name is that of a lead, or says ECG."""
    bare = re.split(r"[(\[]", name)[0].strip()
    return (
        canonical_lead(bare) in KNOWN_LEADS or bool(_OTHER_LEAD.fullmatch(bare)) or says_ecg(name)
    )


def is_other_signal(name: str) -> bool:
    """Whether the name is that of something that is often recorded beside an ECG."""
    return bool(_OTHER_SIGNAL.search(name))


def lead_names(names: Sequence[str]) -> tuple[str, ...]:
    """Distinct names: a channel with none, or with one that is used twice, gets its number."""
    spelled = [canonical_lead("".join(map(_printable, name))) for name in names]
    uses = Counter(spelled)
    return tuple(
        name if name and uses[name] == 1 else f"{name} ch{number}".strip()
        for number, name in enumerate(spelled, start=1)
    )


def _printable(character: str) -> str:
    return character if character.isprintable() else " "
