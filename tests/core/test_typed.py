"""Settings and lead names as people type them."""

import tomllib

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from ecgbench import InputError, stream
from ecgbench.core.leads import canonical_lead
from ecgbench.core.settings import read_toml
from ecgbench.core.typed import tidied
from ecgbench.synth.overrides import parse_assignments


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a = 0,2  # was 0,3", {"a": 0.2}),
        ("a = {b = -1,25, c = 0,500}", {"a": {"b": -1.25, "c": 0.5}}),
        ("a = [1,2]", {"a": [1, 2]}),
        ('a\xa0=\u202f\u22120.5\u200b\nb = "x\xa0= 0,2"', {"a": -0.5, "b": "x\xa0= 0,2"}),
        ("a = “sinus”\nb = \u2018x\u2019\nc = «да»", {"a": "sinus", "b": "x", "c": "да"}),
        ('a = "the “best” one"  # it\u2019s “so”', {"a": "the “best” one"}),
        ("[ST]\nLevel_mV = {aVR = 1}\nOn = True", {"st": {"level_mv": {"aVR": 1}, "on": True}}),
        (r'file = "C:\new\test.hea"', {"file": r"C:\new\test.hea"}),
        (r'file = "data\t 1.hea"', {"file": r"data\t 1.hea"}),
        (r'file = "C:\\new\\test.hea"', {"file": r"C:\new\test.hea"}),
    ],
)
def test_what_can_mean_one_thing_is_accepted(tmp_path, text, expected):
    (path := tmp_path / "s.toml").write_text(text, encoding="utf-8")
    assert read_toml(path) == expected


@pytest.mark.parametrize(
    ("encoding", "words"),
    [("cp1251", "Запись, мВ"), ("cp866", "Запись пациента"), ("cp1252", "Größe à 5 µV, déjà")],
)
def test_a_legacy_code_page_is_known_by_its_words(tmp_path, encoding, words):
    (path := tmp_path / "s.toml").write_bytes(f'# {words}\r\na = "{words}"\r\n'.encode(encoding))
    assert read_toml(path) == {"a": words}


_WORDS = st.text("ab ,.=#'\"“”\u2212\xa0\\0123\n", max_size=12)
_VALUES = _WORDS | st.integers() | st.booleans() | st.floats(allow_nan=False)


@given(st.dictionaries(_WORDS, _VALUES | st.lists(_VALUES), max_size=5), st.booleans())
def test_valid_toml_keeps_its_meaning(table, multiline):
    assert tomllib.loads(tidied(tomli_w.dumps(table, multiline_strings=multiline))) == table


def test_assignments_take_a_decimal_comma_and_any_letter_case():
    texts = ["ST.Level_mV=\u22120,2", "Rhythm.Kind=“Mobitz 1”"]
    scenario = stream({"st": {"level_mv": 1}}, overrides=parse_assignments(texts)).scenario
    assert (scenario["st"]["level_mv"], scenario["rhythm"]["kind"]) == (-0.2, "mobitz-1")


def test_a_comma_that_may_set_off_thousands_is_refused():
    with pytest.raises(InputError, match=r"fs is '1,000'.*decimal point"):
        stream({}, overrides=parse_assignments(["fs=1,000"]))


@pytest.mark.parametrize(
    ("lead", "spellings"),
    [
        ("II", "ii|Lead II|ECG II|ECG_Lead_II|LeadII|ECG (II)|DII|Отведение II|II lead|\u2161"),
        ("aVR", "avr|AVR|ECG-aVR|MDC_ECG_LEAD_AVR|\u0430VR"),
        ("V1", "v1|V 1|ECG V1|lead_v1"),
        ("X", "vx|Frank X"),
        ("I", "Lead I (Einthoven)"),
    ],
)
def test_a_lead_is_known_in_any_spelling(lead, spellings):
    assert {canonical_lead(name) for name in spellings.split("|")} == {lead}


@pytest.mark.parametrize(
    "name", ["MLII", "-aVR", "Lead -aVR", "Lead 2", "ECG 1", "V", "V4R", "V10"]
)
def test_another_name_is_kept(name):
    assert canonical_lead(name) == name
