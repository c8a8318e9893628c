from contextlib import closing

import pytest

from ilmt_streaks.store.db import schema
from ilmt_streaks.store.db.database import Database
from tests.services.conftest import cli  # noqa: F401
from tests.store.databases import database, location  # noqa: F401


@pytest.fixture
def sqlite(tmp_path):
    """For what does not depend on the kind of database."""
    with closing(Database(str(tmp_path / "survey.sqlite"))) as opened:
        schema.upgrade(opened)
        yield opened
