"""However an exposure's files come, all ends the same. `tests.benchmarks.orders` tries more."""

import pytest

from tests.benchmarks.orders import run_case
from tests.store.passages.orders import CASES


@pytest.mark.parametrize("name", CASES)
def test_order_of_arrival_does_not_matter(tmp_path, name):
    assert run_case(tmp_path, "sqlite", CASES[name], orders=2) == 0
