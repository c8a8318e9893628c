from contextlib import ExitStack, closing

import pytest

from ilmt_streaks.store.db import schema
from ilmt_streaks.store.db.database import Database
from tests.services.web.consoles import TOKEN, console_thread
from tests.store.databases import new_location


@pytest.fixture
def sqlite(tmp_path):
    """For tests in which the kind of database plays no part."""
    with closing(Database(new_location("sqlite", tmp_path))) as opened:
        schema.upgrade(opened)
        yield opened


@pytest.fixture
def start_console():
    with ExitStack() as stack:
        yield lambda store, **settings: stack.enter_context(console_thread(store, **settings))


@pytest.fixture
def client(database, start_console):
    return start_console(database, web={"token": TOKEN})
