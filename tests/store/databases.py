"""Empty databases of both kinds. Postgres is a real server, started once for each process."""

import uuid
from contextlib import closing

import pytest

from ilmt_streaks.store.db import schema
from ilmt_streaks.store.db.database import Database
from tests.store.postgres import postgres

KINDS = ("sqlite", "postgres")


def new_location(kind, folder):
    if kind == "sqlite":
        return str(folder / "test.sqlite")
    name = f"test_{uuid.uuid4().hex}"
    postgres().psql(f"CREATE DATABASE {name};")
    return postgres().url(name)


@pytest.fixture(params=KINDS)
def location(request, tmp_path):
    return new_location(request.param, tmp_path)


@pytest.fixture
def database(location):
    with closing(Database(location)) as opened:
        schema.upgrade(opened)
        yield opened
