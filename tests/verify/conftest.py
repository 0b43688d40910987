import numpy as np
import pytest

FS = 250
CODES = {"N": 1, "V": 5, "~": 14, "|": 16, "+": 28}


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
