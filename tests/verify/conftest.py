import numpy as np
import pytest

import ecgbench

FS = 250
CODES = {"N": 1, "V": 5, "~": 14, "|": 16, "p": 24, "t": 27, "+": 28, "x": 37, "(": 39, ")": 40}
INTERVALS = ["rr_ms", "pq_ms", "qrs_ms", "qt_ms"]


def annotation_bytes(samples, symbols):
    """The MIT format: six bits of code above ten of time since the last mark, then a zero."""
    steps = np.diff(samples, prepend=0)
    words = [CODES[symbol] << 10 | step for symbol, step in zip(symbols, steps, strict=True)]
    return np.array([*words, 0], dtype="<u2").tobytes()


@pytest.fixture
def record(tmp_path):
    """Write a WFDB record with a spike in the middle of each second, and give its path."""

    def write(name="r1", *, leads=("MLII",), seconds=10, folder=tmp_path, **marks):
        folder.mkdir(exist_ok=True)
        signal = np.zeros((seconds * FS, len(leads)), dtype="<i2")
        signal[FS // 2 :: FS] = 1000 * (1 + np.arange(len(leads)))
        (folder / f"{name}.dat").write_bytes(signal.tobytes())
        lines = [f"{name} {len(leads)} {FS} {len(signal)}"]
        lines += [f"{name}.dat 16 1000/mV 16 0 0 0 0 {lead}" for lead in leads]
        (folder / f"{name}.hea").write_text("\n".join(lines) + "\n")
        for extension, given in {"atr": range(FS // 2, len(signal), FS), **marks}.items():
            if given is not None:
                labelled = given if isinstance(given, tuple) else (given, "N" * len(given))
                (folder / f"{name}.{extension}").write_bytes(annotation_bytes(*labelled))
        return folder / name

    return write


@pytest.fixture
def spikes():
    """A detector that is exact on those records."""
    return lambda signal, fs: np.flatnonzero(signal > 0.5)


@pytest.fixture
def echo():
    """Make an analyser that answers with the truth of these scenarios, after `spoil` changed it.

    `spoil` gets a dict of the arguments of Annotations, and the number of the scenario.
    """

    def make(*scenarios, spoil=lambda answer, number: None):
        recordings = [ecgbench.generate(scenario) for scenario in scenarios]

        def analyser(given):
            lead = given.leads[-1]
            number, truth = next(
                (number, each.truth)
                for number, each in enumerate(recordings)
                if np.array_equal(each.lead(lead), given.lead(lead))
            )
            alone = len(given.leads) == 1
            tables = {name: truth.lead(name) for name in given.leads}
            answer = {
                "beats": (tables[lead] if alone else truth.beats).drop(columns=INTERVALS),
                "by_lead": {name: table.drop(columns=INTERVALS) for name, table in tables.items()},
                "p_waves": truth.p_waves.copy(),
                "episodes": truth.episodes.copy(),
                "findings": set(truth.findings),
                "evidence": {"lbbb": "Looked for"},
            }
            spoil(answer, number)
            return ecgbench.Annotations(**answer)

        return analyser

    return make
