import importlib
import os
import subprocess
import sys

import numpy as np
import pytest

SOURCE = """
from ilmt_streaks.compiled import compiled

@compiled
def total(values):
    result = 0.0
    for value in values:
        result += value
    return result
"""


@pytest.fixture
def total(tmp_path, monkeypatch):
    """Imports the loop afresh, as a new process would, and calls it."""
    monkeypatch.setenv("ILMT_STREAKS_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.syspath_prepend(tmp_path)
    sys.modules.pop("a_loop", None)
    (tmp_path / "a_loop.py").write_text(SOURCE)
    return lambda: importlib.reload(importlib.import_module("a_loop")).total(np.arange(5.0))


def test_a_read_only_program_keeps_its_code_in_the_cache_folder(total, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)
    assert total() == 10
    [kept] = tmp_path.rglob("*.nbc")
    assert kept.is_relative_to(tmp_path / "cache")


def flip_a_byte(content):
    """In the machine code, which numba would run."""
    place = content.index(b"\x7fELF") + 100
    return content[:place] + bytes([content[place] ^ 255]) + content[place + 1 :]


@pytest.mark.parametrize("spoil", [lambda _: b"", lambda whole: whole[:-99], flip_a_byte])
def test_damaged_code_is_never_run_and_is_renewed(total, tmp_path, spoil):
    assert total() == 10
    [kept] = tmp_path.rglob("*.nbc")
    kept.write_bytes(spoilt := spoil(kept.read_bytes()))
    assert total() == 10
    renewed = kept.read_bytes(), kept.stat().st_ino
    assert renewed[0] != spoilt
    assert total() == 10
    assert (kept.read_bytes(), kept.stat().st_ino) == renewed


def test_a_changed_loop_is_compiled_again(total, tmp_path):
    assert total() == 10
    (tmp_path / "a_loop.py").write_text(SOURCE.replace("0.0", "100.0"))
    assert total() == 110


def test_two_processes_that_compile_at_once_keep_both_variants(total, tmp_path):
    def start(kind):
        call = f"import a_loop, numpy; assert a_loop.total(numpy.arange(5, dtype='{kind}')) == 10"
        return subprocess.Popen([sys.executable, "-c", call], cwd=tmp_path)

    assert [process.wait() for process in [start("f8"), start("i2")]] == [0, 0]
    kept = {file: file.stat().st_ino for file in tmp_path.rglob("*.nbc")}
    assert (len(kept), total()) == (2, 10)
    assert {file: file.stat().st_ino for file in tmp_path.rglob("*.nbc")} == kept
