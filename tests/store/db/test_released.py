"""What users stored with the first release opens whole."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import inspect, text

from ilmt_streaks.store import verdicts
from ilmt_streaks.store.db import schema
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.queue import frame_queue
from ilmt_streaks.store.read.queries import Span, list_detections, list_frames
from tests.store.made_up import frame_result, passage
from tests.store.postgres import postgres
from tests.store.records import store_result

DUMPS = Path(__file__).with_name("released")


@pytest.fixture
def released(location):
    with closing(Database(location)) as database:
        if database.file:
            with closing(sqlite3.connect(database.file)) as connection:
                connection.executescript((DUMPS / "sqlite.sql").read_text(encoding="utf-8"))
        else:
            postgres().psql((DUMPS / "postgres.sql").read_text(encoding="utf-8"), location)
        yield database


def columns_of(database):
    with database.read() as connection:
        found = inspect(connection)
        names = {*found.get_table_names(), *found.get_view_names()} - {schema.VERSION_TABLE}
        return {name: [each["name"] for each in found.get_columns(name)] for name in names}


def cells(database, columns):
    with database.read() as connection:
        return {
            name: sorted(map(repr, connection.execute(text(f"SELECT {','.join(its)} FROM {name}"))))
            for name, its in columns.items()
        }


def test_every_cell_of_every_table_and_view_is_kept(released):
    columns = columns_of(released)
    assert not cells(released, {"identity_changes": ["detection_id"]})["identity_changes"]
    del columns["identity_changes"]
    columns["detections"].remove("superseded_by")  # It has become `passage_id`.
    before = cells(released, columns)
    assert all(before.values())
    schema.upgrade(released)
    assert cells(released, columns) == before


def test_listings_verdicts_and_the_queue_go_on(released):
    schema.upgrade(released)
    with released.write() as connection:
        frames = {row["path"]: row["status"] for row in list_frames(connection, Span())}
        listed = list(list_detections(connection, Span()))
        assert verdicts.history(connection, 6)[0]["note"] == "it's a spike"
        assert frame_queue.claim_next(connection).paths == (Path("/waiting.fits"),)
        [new] = store_result(connection, frame_result("/new.fits", detections=(passage(),)))
    assert sorted(frames.values()) == ["done", "done", "done", "failed", "queued"]
    assert [(row["path"], row["verdict"]) for row in json.loads(json.dumps(listed))] == [
        ("/देवस्थल/a.fits", "artefact"),
        ("/0.fits", "real"),
    ]
    assert new == 8


def test_stored_detections_are_of_unknown_kind_unless_identified(released):
    with released.write() as connection:
        connection.execute(text("UPDATE detections SET correlation = 'ambiguous'"))
        connection.execute(text("UPDATE detections SET correlation = 'correlated' WHERE id = 1"))
    schema.upgrade(released)
    with released.read() as connection:
        kinds = connection.scalars(text("SELECT kind FROM detections ORDER BY id")).all()
    assert kinds == ["orbital"] + ["unknown"] * 6
