"""Servers and libraries that are not the usual ones, and which errors are outages."""

import os
import sqlite3
import subprocess
from contextlib import closing

import pytest

from ilmt_streaks.store.db import schema
from ilmt_streaks.store.db.backup import back_up
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.db.errors import DatabaseSetupError
from ilmt_streaks.store.queue import arrivals
from ilmt_streaks.store.read.queries import Span, list_frames
from tests.store.made_up import frame_result
from tests.store.postgres import postgres
from tests.store.records import store_result


def test_sqlite_without_returning_is_refused_at_the_start(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with pytest.raises(DatabaseSetupError, match=r"SQLite 3\.34\.1.*3\.35"):
        Database(str(tmp_path / "a.sqlite"))


@pytest.mark.parametrize(
    "statement", ["SELEKT 1", "SELECT * FROM dropped", "SELECT no FROM frames"]
)
def test_lasting_error_is_no_outage(database, statement):
    with pytest.raises(DatabaseSetupError), database.write() as connection:
        connection.exec_driver_sql(statement)


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_any_name_comes_back_from_postgres_in_any_encoding(encoding):
    name = encoding.lower()
    postgres().psql(f"CREATE DATABASE {name} ENCODING {encoding} TEMPLATE template0")
    paths = {"/देवस्थल/café.fits", "/&#2342;.fits", "/द.fits", os.fsdecode(b"/\xe9.fits")}
    with closing(Database(postgres().url(name))) as database:
        schema.upgrade(database)
        with database.write() as connection:
            for path in paths:
                store_result(connection, frame_result(path, warnings=("तारे नहीं",)))
            assert {state.path for state in arrivals.known_files(connection)} == paths
            assert {row["warnings"][0] for row in list_frames(connection, Span())} == {"तारे नहीं"}


def test_backup_takes_a_url_with_quoted_spaces(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(postgres().bin_path), prepend=os.pathsep)
    postgres().psql('CREATE DATABASE "two words"')
    url = postgres().url("two%20words") + "&options=-c%20search_path%3Dpublic"
    with closing(Database(url)) as database:
        schema.upgrade(database)
        back_up(database, tmp_path / "backup")
    assert b"v_detections" in subprocess.check_output(["pg_restore", "-l", tmp_path / "backup"])
