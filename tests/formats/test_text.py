"""Text and spreadsheets: every way of saving a table gives what the clean file gives."""

from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgbench import EcgBenchWarning, InputError, read

N = 300
MV = np.random.default_rng(7).normal(size=(N, 2)).round(3)
START = datetime(2024, 3, 1, 23, 59, 59, 700_000)


def saved(folder, text, encoding="utf-8"):
    (folder / "x.csv").write_bytes(text.encode(encoding))
    return folder / "x.csv"


def rows(form, count=N):
    def row(n):
        return form.format(
            n=n,
            s=n / 250,
            ms=n * 4,
            at=START + timedelta(milliseconds=4 * n),
            a=MV[n, 0],
            b=MV[n, 1],
            ua=round(MV[n, 0] * 1000),
            ub=round(MV[n, 1] * 1000),
        )

    return "".join(f"{row(n)}\n" for n in range(count))


def commas(text):
    return text.replace(".", ",")


def assert_clean(found, leads=("I", "II")):
    assert (found.fs, found.leads) == (250, leads)
    np.testing.assert_allclose(found.signal, MV[:, -len(leads) :], atol=1e-12)


TWO_LEADS = {
    "units in brackets": "Time [ms],Lead I (uV),ECG ii (µV)\n" + rows("{ms},{ua},{ub}"),
    "units row": "time;I;II\ns;mV;mV\n" + commas(rows("{s};{a};{b}")),
    "russian": '"Время, мс";"I, мкВ";"II, мВ"\n' + commas(rows("{ms};{ua};{b}")),
    "time last": "I_mV\tII_mV\tseconds\n" + rows("{a}\t{b}\t{s}"),
    "time with no unit": "time,I_mV,II_mV\n" + rows("{s},{a},{b}"),
    "spaces": "Time (s)  Lead I (mV)  Lead II (mV)\n" + rows("  {s:8.3f} {a:8.3f} {b:8.3f}"),
    "savetxt": "# time_s I_mV II_mV\n" + rows("{s:.18e} {a:.18e} {b:.18e}"),
    "quoted commas": "time_s,I_mV,II_mV\n" + commas(rows('"{s}"|"{a}"|"{b}"')).replace("|", ","),
    "iso stamps": "timestamp,I (mV),II (mV)\n" + rows("{at:%Y-%m-%dT%H:%M:%S.%f}Z,{a},{b}"),
    "date and time": "Date;Time;I mV;II mV\n" + rows("{at:%d.%m.%Y};{at:%H:%M:%S,%f};{a};{b}"),
    "rdsamp": "'Elapsed time','i','ii'\n'hh:mm:ss.mmm','mV','mV'\n" + rows("'0:{s:06.3f}',{a},{b}"),
    "odd units row": "time_s,I_mV,II_mV\nunit,-,x1\n" + rows("{s},{a},{b}"),
    "pandas index": ",time_s,I_mV,II_mV\n" + rows("{n},{s},{a},{b}"),
    "labels": "time_s,I_mV,II_mV,note\n" + rows("{s},{a},{b},lead on"),
    "trailing separator": "time_s,I_mV,II_mV,\n" + rows("{s},{a},{b},"),
    "empty rows": "time_s,I_mV,II_mV\n\n" + rows("{s},{a},{b}\n,,\n"),
    "logger": "Logger 2.1\n2024\nSample rate, 250 Hz\nHeart rate, 72\nUnits: uV\n\nSample,I,II\n"
    + rows("{n},{ua},{ub}"),
    "interval": "# sampling interval = 4 ms\n# unit = mV\nI,II\n" + rows("{a},{b}"),
    "whole numbers": "fs=250\nI (uV),II (uV)\n" + rows("{ua},{ub}"),
    "thousands": "time_s\tI_uV\tII_uV\n" + rows("{s}\t{ua:,.1f}\t{ub:,.1f}"),
    "minus signs": "time_s,I_mV,II_mV\n" + rows("{s},{a},{b}").replace("-", "\u2212"),
}
WATCH = (
    'Name,Jane Roe\nDate of Birth,"May 4, 1970"\nSample Rate,250 hertz\n\nLead,Lead II\nUnit,µV\n\n'
)
ONE_LEAD = {
    "watch": WATCH + rows("{ub:.3f}"),
    "watch with commas": WATCH + commas(rows("{ub:.3f}")),
    "watch with quotes": WATCH + commas(rows('"{ub:.3f}"')),
    "russian": "Частота дискретизации: 250 Гц\nII, мВ\n" + commas(rows("{b}")),
    "lead as a key": "Units,mV\nSample rate,250.000 Hz\nLead,Lead II\n\n" + rows("{b}"),
    "json": '# {"sampling rate": 250, "unit": "mV"}\n# Lead: II\n' + rows("{b}"),
    "x for time": "Unit: mV\nfs = 250\nx,II\n" + rows("{s},{b}"),
    "two whole numbers": "ms,II_uV\n" + rows("{ms},{ub}"),
}


@pytest.mark.parametrize("form", TWO_LEADS)
def test_a_table_gives_the_same_signal_in_any_form(tmp_path, form):
    assert_clean(read(saved(tmp_path, TWO_LEADS[form])))


@pytest.mark.parametrize("form", ONE_LEAD)
def test_one_column_gives_the_same_signal_in_any_form(tmp_path, form):
    assert_clean(read(saved(tmp_path, ONE_LEAD[form])), ("II",))


@pytest.mark.parametrize("ending", ["\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    ("form", "encoding"),
    [
        *(("russian", each) for each in ("cp1251", "cp866", "utf-8-sig", "utf-16", "utf-16-be")),
        ("units in brackets", "cp1252"),
    ],
)
def test_any_common_encoding_and_line_end_is_read(tmp_path, form, encoding, ending):
    assert_clean(read(saved(tmp_path, TWO_LEADS[form].replace("\n", ending), encoding)))


@given(
    separator=st.sampled_from([",", ";", "\t", "|", " ", ", "]),
    has_commas=st.booleans(),
    order=st.permutations([("t_ms", "{ms}"), ("i_uV", "{ua}"), ("II_mV", "{b}")]),
    above=st.lists(st.sampled_from(["", "# note 1", "Export", "Age,51", "Filter: 50 Hz", "7"])),
    count=st.integers(12, N),
)
def test_forms_may_be_combined(tmp_path_factory, separator, has_commas, order, above, count):
    titles, cells = (separator.join(each) for each in zip(*order, strict=True))
    body = rows(cells, count)
    body = commas(body) if has_commas and "," not in separator else body
    found = read(saved(tmp_path_factory.mktemp("any"), "\n".join([*above[:4], titles, body])))
    assert found.fs == 250
    np.testing.assert_allclose(np.c_[found.lead("I"), found.lead("II")], MV[:count], atol=1e-12)


@pytest.mark.parametrize(
    "text",
    [rows("{a},{b}"), commas(rows("{a};{b}")), "0,1,2\n" + rows("{s:.3f},{a},{b}")],
    ids=["commas", "semicolons", "numbered"],
)
def test_columns_without_titles_are_numbered(tmp_path, text):
    assert_clean(read(saved(tmp_path, text), fs=250, units="mV"), ("ch1", "ch2"))


def test_a_clock_without_a_title_is_not_a_lead_and_its_unit_is_not_guessed_silently(tmp_path):
    path = saved(tmp_path, rows("{b},{ms}"))
    with pytest.warns(EcgBenchWarning, match="column 2 is taken as time in ms.*--fs"):
        assert_clean(read(path, units="mV"), ("ch1",))
    with pytest.raises(InputError, match="sampled at 250 Hz, but fs is 500"):
        read(path, fs=500, units="mV")


@pytest.mark.parametrize(
    ("text", "option"),
    [
        (rows("{b}"), "--fs.*--units"),
        ("time,II_mV\n" + rows("{n},{b}"), "--fs"),
        ("Mains frequency, 50 Hz\nPulse rate, 60\nII_mV\n" + rows("{b}"), "--fs"),
        ("time_s,II\n" + rows("{s},{b}"), "--units"),
        ("Resolution 4.88 uV\nfs=250\n" + rows("{ub}"), "--units"),
        ("fs=250\nSensitivity,10 mm/mV\n" + rows("{a},{b}"), "--units"),
        ("time_s,ECG_V\n" + rows("{s},{b}"), "--units"),
        ("time_s,II (?V)\n" + rows("{s},{b}"), "--units"),
        ("time_s,I_mV,II\n" + rows("{s},{a},{b}"), "--units"),
        ("Unit: 4.88 uV\ntime_s,II\n" + rows("{s},{ub}"), "--units"),
    ],
    ids=range(10),
)
def test_what_the_file_does_not_state_is_asked_for_by_name(tmp_path, text, option):
    with pytest.raises(InputError, match=option):
        read(saved(tmp_path, text))


def test_empty_cells_missing_rows_and_broken_lines_become_gaps(tmp_path):
    lines = rows("{s},{a},{b}").splitlines()
    lines[10], lines[200] = "0.04,,N/A", "0.8,1.2 ~"
    del lines[50:75]
    with pytest.warns(EcgBenchWarning) as said:
        found = read(saved(tmp_path, "\n".join(["time_s,I_mV,II_mV", *lines, ""])))
    expected = MV.copy()
    expected[[10, *range(50, 75), 200]] = np.nan
    np.testing.assert_array_equal(found.signal, expected)
    assert "line 177: it has 2 cells" in str(said[0].message)
    assert "3 gaps of 0.108 s in all, the first at 0.04 s" in str(said[1].message)


@pytest.mark.parametrize("last", ["1.200,0.5", "1.200,0.512,0.3", "1.", "End of export\n"])
def test_a_cut_last_line_or_a_footer_is_left_out(tmp_path, last):
    text = "time_s,I_mV,II_mV\n" + rows("{s:.3f},{a:.3f},{b:.3f}") + last
    with pytest.warns(EcgBenchWarning, match="line 302: .* left out"):
        assert_clean(read(saved(tmp_path, text)))


def test_a_damaged_first_row_is_never_taken_for_a_title(tmp_path):
    with pytest.raises(InputError, match="line 2: a cell is not a number"):
        read(saved(tmp_path, "I_mV,II_mV\nabout 1,2\n" + rows("{a},{b}")), fs=250)
    text = "I_mV,II_mV\n#DIV/0!,2\n" + rows("{a},{b}") + "#VALUE!,3\n"
    with pytest.warns(EcgBenchWarning, match="2 gaps"):
        found = read(saved(tmp_path, text), fs=250)
    np.testing.assert_array_equal(found.signal, [[np.nan, 2], *MV, [np.nan, 3]])


def test_a_counter_that_wraps_is_not_a_lead_and_empty_first_rows_are_a_gap(tmp_path):
    text = "".join(f"{n % 16}\t{value}\n" for n, value in enumerate(MV[:, 1]))
    assert_clean(read(saved(tmp_path, text), fs=250, units="mV"), ("ch1",))
    with pytest.warns(EcgBenchWarning, match=r"a gap of 0\.036 s at 0 s"):
        read(saved(tmp_path, "I_mV,II_mV\n" + ",\n" * 9 + rows("{a},{b}")), fs=250)


def test_a_time_series_is_not_a_clock(tmp_path):
    text = "t,ECG time series\n" + rows("{s},{b}")
    assert_clean(read(saved(tmp_path, text), units="mV"), ("ECG time series",))


def test_times_that_are_not_understood_are_not_dropped_silently(tmp_path):
    with pytest.warns(EcgBenchWarning, match="column 1 are not understood"):
        assert_clean(read(saved(tmp_path, "time,I_mV,II_mV\n" + rows("{s} s,{a},{b}")), fs=250))


def test_in_one_column_a_lone_empty_line_is_skipped_and_a_run_is_a_gap(tmp_path):
    with pytest.warns(EcgBenchWarning) as said:
        found = read(saved(tmp_path, "II_mV\n1\n\n2\n" + "\n" * 6 + "3\n\n"), fs=250)
    np.testing.assert_array_equal(found.lead("II"), [1, 2, *[np.nan] * 6, 3])
    assert "line 3: empty lines (1 in all) are skipped" in str(said[0].message)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_s,II_mV\n", "holds no samples"),
        ("time_s,II_mV\n2,1\n1,1\n0,1\n", "runs backwards"),
        ("time_s,II_mV\n0,1\n,1\n2,1\n", "data row 2 has no time"),
        ("time_s,II_mV\n0,1\n1,1,5\n2,1\n", "line 3: it has 3 cells"),
        ("time_s,II_mV\n0,inf\n1,0\n", "holds infinite values"),
        ("time_s,II_mV\n0,1\n0.002,1\n0.004,1\n9e6,1\n", "jump so far"),
        ("time_s\n0\n1\n", "no signal in V"),
        ("I_mV,II_mV\n1,2\n1,2\n1,2\n1\n1,2\n", "line 5: it has 1 cell"),
        ("time_s,II_mV\n" + commas(rows("{s:.3f},{b:.3f}")), "2 titles above rows of 4 cells"),
        (commas(rows("{s:.3f},{b:.3f}")), "commas both between"),
        ("512,431\n498,522\n503,517\n", "may be a decimal comma"),
        ("time_ms\tII_uV\n" + rows("{ms}\t{ub:,}"), "decimals or thousands"),
        ("time_s,II_mV\n" + rows("{s},{b} mV"), "column 2 holds text"),
        ("fs: 500\ntime_s,II_mV\n" + rows("{s},{b}"), "states 500 Hz, but its times show 250"),
        ("time_s,I_mV,time_s,II_mV\n" + rows("{s},{a},{n},{b}"), "time columns that disagree"),
        ("1," * 600_000, "a line of over"),
        ("1.5," * 5000, "a row for each sample"),
    ],
    ids=range(17),
)
def test_a_table_that_could_be_misread_is_refused_by_name(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"x\.csv.*{message}"):
        read(saved(tmp_path, text))


@pytest.mark.filterwarnings("ignore::ecgbench.EcgBenchWarning")
@pytest.mark.parametrize(
    "above", ["Jane Roe", "ECG Roe", "Roe,Jane", "Name,Jane Roe", "# Patient: Roe", "Roe;ECG;1970"]
)
@pytest.mark.parametrize("form", ["{b}", "{s},{b}", "{a},{b}\nRoe,{n}"])
def test_a_name_above_or_among_the_rows_is_never_repeated(tmp_path, above, form):
    try:
        said = read(saved(tmp_path, f"{above}\n{rows(form, 20)}"), fs=250, units="mV").account
    except InputError as error:
        said = str(error)
    assert "Roe" not in said


@pytest.mark.filterwarnings("ignore::ecgbench.EcgBenchWarning")
@given(
    st.lists(
        st.sampled_from([*'0123456789,,;.\t\n\n\n -:"e#', "time_s", "II_mV", "nan"]), max_size=60
    )
)
def test_any_text_is_read_or_refused_but_never_crashes(tmp_path_factory, pieces):
    path = saved(tmp_path_factory.mktemp("any"), "".join(pieces))
    try:
        assert read(path, units="mV", fs=250).fs == 250
    except InputError as error:
        assert "x.csv" in str(error)  # noqa: PT017


@pytest.mark.parametrize("clock", ["seconds", "stamps", "text"])
def test_a_workbook_gives_what_the_text_gives(tmp_path, clock):
    book = openpyxl.Workbook()
    book.active.append(["Patient", "Jane Roe"])
    sheet = book.create_sheet("Roe")
    for row in (["ECG export"], [], ["Время", "I", "II"], ["s", "мкВ", "мВ"]):
        sheet.append(row)
    for n, (first, second) in enumerate(MV.tolist()):
        time = START + timedelta(milliseconds=4 * n) if clock == "stamps" else n / 250
        sheet.append(
            [time, round(first * 1000), commas(str(second)) if clock == "text" else second]
        )
    book.save(tmp_path / "x.bin")
    found = read(tmp_path / "x.bin")
    assert_clean(found)
    assert found.account.startswith("Excel, sheet 2; 250 Hz")
