import pytest

from ecgbench import InputError
from ecgbench.formats.labels import read_labels, read_ludb

PLAIN = "record,findings,note\n007,lbbb av_block_1,é\nb,,\n"
EXPECTED = [{"lbbb": True, "av_block_1": True}, {"lbbb": False, "av_block_1": False}]


@pytest.fixture
def table(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "labels.csv").write_bytes(text.encode(encoding))
        return tmp_path / "labels.csv"

    return write


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t"),
        "sep=;\n" + PLAIN.replace(",", ";"),
        "Our labels,,\n,,\n" + PLAIN + ",,\n\n",
        '"Findings", "Record"\n"LBBB, AV-block-1", "7"\n"none", "B.hea"',
        "findings;record\nlbbb,av_block_1;7,0\n-;./b\n",
        PLAIN + "b,,again\n",
    ],
)
def test_labels_are_read_as_spreadsheets_save_them(table, text, encoding):
    labels = read_labels(table(text, encoding))
    assert [labels.of("007.hea"), labels.of("b.edf"), labels.of("c.hea")] == [*EXPECTED, None]


def test_a_row_may_say_what_was_looked_for(table):
    labels = read_labels(table("record,findings,assessed\na,lbbb,wpw\nb,,wpw\nc,,\n"))
    expected = [{"lbbb": True, "wpw": False}, {"wpw": False}, {"lbbb": False}]
    assert [labels.of(name) for name in "abc"] == expected


def test_some_other_table_is_not_labels(table):
    assert read_labels(table("record,label\na,normal\n")) is None


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,lbb", "line 2: 'lbb' is not a finding. Did you mean 'lbbb'"),
        ("a,lbbb\nA,rbbb", "line 3: 'A' has other findings"),
        ("a,lbbb,wpw", "line 2: it has more cells"),
        (",lbbb", "line 2: the record's name is empty"),
        ('a,"lbbb\nb,wpw', "Check the quotes"),
    ],
)
def test_a_row_that_could_be_misread_is_refused(table, rows, message):
    with pytest.raises(InputError, match=message):
        read_labels(table(f"record,findings\n{rows}\n"))


def test_a_finding_that_spilled_into_the_next_column_is_refused(table):
    with pytest.raises(InputError, match=r"line 2: .*'wpw'"):
        read_labels(table("record,findings,\na,lbbb,wpw\n"))


def test_ludbs_table_agrees_with_the_diagnoses_in_its_headers(data):
    labels = read_ludb(data / "ludb" / "ludb.csv")
    phrases = {
        "lbbb": "#complete left bundle",
        "incomplete_rbbb": "#incomplete right bundle",
        "av_block_1": "#i degree av",
        "av_block_3": "#iii degree av",
        "ivcd": "conduction delay",
    }
    for header in (data / "ludb").glob("*.hea"):
        text, rulings = header.read_text().casefold(), labels.of(header.name)
        assert {n: rulings[n] for n in phrases} == {n: p in text for n, p in phrases.items()}
    assert "st_elevation" not in labels.findings
