import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def samples():
    """The folder of real frames and orbits, which the project may not carry itself."""
    folder = os.environ.get("ILMT_STREAKS_SAMPLES")
    if not folder:
        pytest.skip("ILMT_STREAKS_SAMPLES is not set")
    return Path(folder).resolve()
