import errno

import pytest

from ecgbench import BenchError, InputError
from ecgbench.core.files import staged
from ecgbench.core.settings import read_toml


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_settings_are_read_as_any_editor_saves_them(tmp_path, encoding):
    (path := tmp_path / "мой сценарий.toml").write_bytes('a = "мВ"\r\nb = 1\r\n'.encode(encoding))
    assert read_toml(path) == {"a": "мВ", "b": 1}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a = 1\nb = 1,000\n", "line 2.*decimal point"),
        (b"kind = sinus\n", "straight quotes"),
        (b"Seed = 1\nseed = 2\n", "'seed' twice"),
        (b"PK\x03\x04\x14\x00\x00\x00", "not a text file"),
        (b"a." * 40 + b"a = 1", "over 32 levels"),
        (b"a = " + b"[" * 5000, "nested too deeply"),
        (b"#" * 1_000_001, "larger than"),
    ],
    ids=["comma", "no quotes", "two cases", "binary", "dotted", "nesting", "size"],
)
def test_broken_settings_are_refused_with_the_cure(tmp_path, content, message):
    (path := tmp_path / "s.toml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_toml(path)


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(OSError(errno.ENOSPC, "No space"), BenchError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_write_that_fails_leaves_the_old_file_and_nothing_else(tmp_path, fault, raised):
    (path := tmp_path / "a.csv").write_text("old")

    def write_half():
        with staged(path) as stand_in:
            stand_in.write_text("new")
            stand_in.with_suffix(".truth").write_text("new")
            raise fault

    with pytest.raises(raised):
        write_half()
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a.csv", "old")]
