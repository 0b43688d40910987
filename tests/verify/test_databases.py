"""References that mark part of a record: LUDB and the QT Database."""

import warnings

import numpy as np
import pytest

from ecgbench import Annotations, InputError
from ecgbench.formats import read_annotations
from ecgbench.verify import verify
from ecgbench.verify.metrics import BOUNDARIES

BEAT = {"(p)": (-50, -38, -25), "(N)": (-10, 0, 12), "(t)": (50, 70, 90)}  # in samples of 4 ms
COLUMNS = {"p_on": -50, "p_peak": -38, "p_off": -25, "qrs_on": -10, "r_peak": 0, "qrs_off": 12}
COLUMNS |= {"t_peak": 70, "t_off": 90}


def marks(seconds, *, late=0, drop=()):
    """The boundaries of the beats in these seconds of a record, less the marks at `drop`."""
    rows = [
        (250 * second + 125 + offset + late, symbol)
        for second in seconds
        for wave, offsets in BEAT.items()
        for symbol, offset in zip(wave, offsets, strict=True)
    ]
    kept = [row for at, row in enumerate(rows) if at not in drop]
    return [sample for sample, _ in kept], "".join(symbol for _, symbol in kept)


def every_beat(recording):
    return Annotations({f"{name}_s": np.arange(0.5, 10) + at / 250 for name, at in COLUMNS.items()})


def counts(total, name):
    return [total[f"{name}_{count}"] for count in ("tp", "fn", "fp")]


def by_wfdb(record, extension):
    """The first mark after each peak and the last before it, as the wfdb package reads them."""
    with warnings.catch_warnings(action="ignore"):
        import wfdb

        file = wfdb.rdann(str(record), extension)
    symbols, times_s = "".join(file.symbol), file.sample / file.fs
    return {
        name: times_s[[at + shift for at in range(len(symbols)) if symbols.startswith(text, at)]]
        for name, text, shift in [
            *[("p_on", "(p", 0), ("p_peak", "p", 0), ("p_off", "p)", 1), ("t_off", "t)", 1)],
            *[("qrs_on", "(N", 0), ("r_peak", "N", 0), ("qrs_off", "N)", 1)],
        ]
    }


def test_extra_marks_count_only_inside_the_marked_span(record):
    """As in LUDB, the marks run from a QRS onset to a QRS end. One beat between is unmarked."""
    ii = marks([2, 3, 5, 6], drop=[0, 1, 2, 33, 34, 35])
    total = verify(record(leads=["II"], atr=None, ii=ii), detector=every_beat).total
    expected = {"qrs": [4, 0, 1], "qrs_on": [4, 0, 1], "p_on": [3, 0, 1], "t_off": [3, 0, 1]}
    assert {name: counts(total, name) for name in expected} == expected
    assert total["pq_fp"] == 0


def test_a_boundary_that_the_reference_leaves_out_of_a_wave_is_not_false(record):
    path = record(leads=["II"], atr=None, ii=marks([2, 3, 4], drop=[12]))
    assert counts(verify(path, detector=every_beat).total, "qrs_on") == [2, 0, 0]


def test_a_peak_marked_before_its_onset_keeps_both_boundaries(record):
    path = record(atr=None, ii=([123, 125, 150, 175, 200, 225], "N()(t)"))
    beat = read_annotations(path, "ii").beats.iloc[0]
    assert (beat["qrs_on_s"], beat["qrs_off_s"], beat["t_off_s"]) == (0.5, 0.6, 0.9)


@pytest.mark.parametrize("prefix", ["", "atr_"])
@pytest.mark.parametrize(
    ("options", "leads_given", "mean_ms"),
    [({}, 2, 0), ({"lead": "II"}, 1, 0), ({"lead": "v1"}, 1, -8), ({"each_lead": True}, 2, -4)],
)
def test_a_leads_own_file_is_the_reference(record, prefix, options, leads_given, mean_ms):
    files = {f"{prefix}ii": marks(range(1, 9)), f"{prefix}v1": marks(range(1, 9), late=2)}
    path = record(leads=["V1", "II"], atr=None, **files)
    result = verify(path, detector=every_beat, **options)
    assert result.total["t_off_mean_ms"] == pytest.approx(mean_ms)
    assert len(result.cases[0].settings["leads"]) == leads_given
    assert not {"veb_tp", "st_count", "blocked_p_tp"} & result.total.keys()


def test_a_lead_without_a_file_is_refused(record):
    path = record(leads=["II", "V1"], atr=None, ii=marks([1]))
    with pytest.raises(InputError, match="no marks for lead V1, only for II"):
        verify(path, detector=every_beat, lead="V1")


@pytest.mark.parametrize(("diagnosis", "has_pq"), [("I degree", True), ("III degree", False)])
def test_ludbs_table_may_lie_above_its_records_and_complete_block_has_no_pq(
    record, tmp_path, diagnosis, has_pq
):
    path = record("7", leads=["II"], folder=tmp_path / "data", atr=None, ii=marks([1, 2]))
    (tmp_path / "ludb.csv").write_text(f'ID,Conduction abnormalities\n7,"{diagnosis} AV-block\n"')
    assert ("pq_ecgs" in verify(path, detector=every_beat).total) == has_pq


def test_chosen_beats_give_no_predictivity_and_lend_none_to_a_total(record):
    chosen = record("a", atr=None, q1c=marks([2, 3, 7]))
    total = verify(chosen, detector=every_beat).total
    for name in ("qrs", *BOUNDARIES):
        figures = [total[f"{name}_{figure}"] for figure in ("se_pct", "fp", "ppv_pct", "f1_pct")]
        assert figures == [100, None, None, None]
    both = verify(
        [chosen, record("b", leads=["II"], atr=None, ii=marks([2, 4]))], detector=every_beat
    )
    assert (counts(both.total, "p_on"), both.total["p_on_ppv_pct"]) == ([5, 0, 1], 200 / 3)


def test_beats_come_from_the_full_reference_and_boundaries_from_the_chosen(record):
    total = verify(record(q1c=marks([2, 3])), detector=every_beat).total
    assert (counts(total, "qrs"), counts(total, "t_off")) == ([10, 0, 0], [2, 0, None])


def test_stored_boundaries_are_scored(record):
    path = record(atr=None, q1c=marks([2, 3]), pu=marks(range(10), late=3))
    assert verify(path, test="pu").total["p_off_mean_ms"] == pytest.approx(12)


def test_a_few_blocked_p_waves_do_not_make_a_reference_of_boundaries(record):
    total = verify(record(atr=([125, 250, 375], "NxN")), detector=every_beat).total
    assert "p_peak_fp" not in total


@pytest.mark.parametrize(("name", "extension"), [("ludb/4", "ii"), ("qtdb/sel116", "q1c")])
def test_real_marks_made_late_come_back_as_late(data, name, extension):
    times = by_wfdb(data / name, extension)
    late = {f"{key}_s": values + 0.006 for key, values in times.items()}
    p_waves = {key: late.pop(key) for key in ("p_on_s", "p_peak_s", "p_off_s")}
    late["t_off_s"] = np.append(late["t_off_s"], np.nan)[: len(late["r_peak_s"])]
    result = verify(data / name, detector=lambda _: Annotations(late, p_waves=p_waves))
    for boundary in times.keys() - {"r_peak"}:
        assert counts(result.total, boundary)[:2] == [len(times[boundary]), 0]
        assert result.total[f"{boundary}_mean_ms"] == pytest.approx(6)
    assert result.verdict == "measured"
    assert {check.name: check.high for check in result.tolerances}["qt_sd_ms"] == 30


def test_ludbs_diagnoses_and_wrong_gains_are_known(data):
    """The header of record 4 lists an incomplete right bundle branch block."""
    result = verify(data / "ludb" / "4", detector=lambda _: Annotations(findings=["rbbb"]))
    assert (result.total["incomplete_rbbb_fn"], result.total["rbbb_fp"]) == (1, 1)
    assert any("gains are wrong" in note for note in result.notes)
