import os
import subprocess
import sys

import pytest

from ilmt_streaks.transform.fftw import fast_length

SUM_OF_ONES = (
    "import numpy, ilmt_streaks as s; print(s.radon(numpy.ones((512, 512))).sums[0].sum())"
)


def transform_with_cache(folder):
    environment = os.environ | {"ILMT_STREAKS_CACHE_DIR": str(folder)}
    return float(subprocess.check_output([sys.executable, "-c", SUM_OF_ONES], env=environment))


def test_corrupt_wisdom_is_replaced(tmp_path):
    (tmp_path / "fftw-wisdom").write_bytes(b"(fftw-3.3 \xff\x00 cut")
    assert transform_with_cache(tmp_path) == pytest.approx(512**2, rel=1e-4)
    assert b"fftwf_wisdom" in (tmp_path / "fftw-wisdom").read_bytes()


def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path):
    (tmp_path / "file").touch()
    assert transform_with_cache(tmp_path / "file" / "cache") == pytest.approx(512**2, rel=1e-4)


def test_fast_lengths_are_even_and_waste_little():
    for wanted in range(10, 9000, 7):
        assert wanted <= fast_length(wanted) < 1.29 * wanted
        assert fast_length(wanted) % 2 == 0
