import importlib
import os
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


@pytest.mark.parametrize("remains", [b"", b"\0" * 100])
def test_a_cache_that_a_power_cut_has_spoilt_costs_only_time(total, tmp_path, remains):
    assert total() == 10
    [index] = tmp_path.rglob("*.nbi")
    index.write_bytes(remains)
    assert total() == 10
    assert index.read_bytes() != remains
