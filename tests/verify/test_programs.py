"""Detectors that are programs."""

import json
import sys

import numpy as np
import pytest

from ecgbench import InputError, Recording, generate
from ecgbench.verify import verify
from ecgbench.verify.algorithms.answers import DetectorError
from ecgbench.verify.algorithms.plugins.beat_csv import read_beat_csv

SHORT = {"duration_s": 2, "leads": ["II", "V1"]}


def python(code, *arguments):
    return [sys.executable, "-S", "-c", f"import json, os, sys\n{code}", *arguments]


def answer(tmp_path, text):
    (tmp_path / "a.csv").write_bytes(text.encode())
    return read_beat_csv(tmp_path / "a.csv", Recording(np.zeros(1000), 100, "II")).beats


def test_a_program_gets_exact_samples_alone_in_a_folder_and_no_shell(tmp_path):
    spy = (
        "near = [f for _, _, fs in os.walk(os.path.dirname(sys.argv[1])) for f in fs]\n"
        "seen = [near, list(map(float, open(sys.argv[1]))), sys.argv[2:4]]\n"
        "json.dump(seen, open(sys.argv[4], 'w'))\nprint('sample,label\\n250,V\\n750,N')"
    )
    command = python(spy, "{input}", "--fs={fs}", "$HOME; *", tmp_path / "seen")
    result = verify(SHORT, command=command)
    assert (result.total["qrs_f1_pct"], "veb_fp" in result.total) == (100, False)
    assert "only its beats were scored" in result.notes[0]
    near, samples, arguments = json.loads((tmp_path / "seen").read_text())
    assert (near, arguments) == (["samples.csv"], ["--fs=500", "$HOME; *"])
    assert samples == generate(SHORT).lead("II").tolist()


def test_a_record_comes_without_its_reference_and_wfdb_annotations_are_an_answer(record):
    path = record(atr=([125, 375], "NV"), mine=([125, 375], "VN"), seconds=2)
    code = (
        "assert sorted(os.listdir(os.path.dirname(sys.argv[1]))) == ['signal.dat', 'signal.hea']\n"
        "open(sys.argv[1] + '.qrs', 'wb').write(bytes.fromhex(sys.argv[2]))"
    )
    marks = path.with_suffix(".mine").read_bytes().hex()
    total = verify(path, command=python(code, "{record_all}", marks)).total
    assert (total["qrs_tp"], total["matrix_nv"], total["matrix_vn"]) == (2, 1, 1)


def test_a_program_that_takes_all_leads_is_scored_on_its_boundaries():
    code = (
        "assert next(open(sys.argv[1])) == 'II,V1\\n'\n"
        "open(sys.argv[2], 'w').write('sample,t_off_s\\n250,0.85\\n750,')"
    )
    total = verify(SHORT, command=python(code, "{input_all}", "{output}")).total
    assert (total["t_off_tp"], total["t_off_fn"]) == (1, 1)


def test_a_program_that_fails_hangs_or_writes_nothing_is_that_cases_error(record):
    code = (
        "seconds = len(open(sys.argv[1]).readlines()) // 250\n"
        "if seconds == 2: sys.exit('no licence')\n"
        "if seconds == 3: import time; time.sleep(600)\n"
        "if seconds == 5: open(sys.argv[2], 'w')"
    )
    records = [record(f"r{seconds}", seconds=seconds) for seconds in (2, 3, 4, 5)]
    cases = verify(records, command=python(code, "{input}", "{output}"), timeout_s=3, jobs=1).cases
    assert "exited with code 1: no licence" in cases[0].error
    assert "no answer within 3 s" in cases[1].error
    assert "wrote no file" in cases[2].error
    assert cases[3].metrics["qrs_fn"] == 5


@pytest.mark.parametrize(
    "text", ["50\n150", "\ufeff150\r\n\r\n 5e1 \r\n", "Sample\n50\n150\n", '"r_peak_s"\n.5\n1.5']
)
def test_the_forms_of_a_csv(tmp_path, text):
    assert answer(tmp_path, text)["r_peak_s"].tolist() == [0.5, 1.5]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("0.5\n1.5", "not a whole number"),
        ("1000", "outside"),
        ("50\ndone", "line 2 holds 'done'"),
        ("50,150", "line 1 has 2 values"),
        ("r_peak_s\n50", "times are seconds"),
        ("r_peak_s,t_of_s\n1,1.3", "Did you mean 't_off_s'"),
        ("sample,label\n50,PVC", "not a beat label"),
    ],
)
def test_nothing_in_a_csv_is_guessed(tmp_path, text, reason):
    with pytest.raises(DetectorError, match=reason):
        answer(tmp_path, text)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("no-such-program {input}", "There is no program"),
        ("detect", "where the signal goes"),
        ("detect {input} {ouput}", "Did you mean 'output'"),
        ("detect {input} > {output}", "no shell"),
        ("detect '{input}", "Cannot split"),
        ("detect {input} {record_all}", "Choose one"),
        ("", "names no program"),
    ],
)
def test_a_bad_command_is_refused(command, message):
    with pytest.raises(InputError, match=message):
        verify(SHORT, command=command)
