"""What users stored with an earlier release opens whole."""

import json
import sqlite3
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from sqlalchemy import inspect, text

from ilmt_streaks.store import verdicts
from ilmt_streaks.store.db import schema
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.queue import frame_queue
from ilmt_streaks.store.queue.arrivals import source_of
from ilmt_streaks.store.read.queries import Span, list_detections, list_frames
from tests.store.made_up import frame_result, passage
from tests.store.passages.service import Service
from tests.store.postgres import postgres
from tests.store.records import store_result

DUMPS = Path(__file__).with_name("released")


@contextmanager
def restored(location, suffix):
    with closing(Database(location)) as database:
        dump = DUMPS / f"{'sqlite' if database.file else 'postgres'}{suffix}.sql"
        if database.file:
            with closing(sqlite3.connect(database.file)) as connection:
                connection.executescript(dump.read_text(encoding="utf-8"))
        else:
            postgres().psql(dump.read_text(encoding="utf-8"), location)
        yield database


@pytest.fixture
def released(location):
    with restored(location, "") as database:
        yield database


@pytest.fixture
def second_release(location):
    with restored(location, "-0005") as database:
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
        assert source_of(connection, frame_queue.claim_next(connection).id).paths == (
            Path("/waiting.fits"),
        )
        [new] = store_result(connection, frame_result("/new.fits", detections=(passage(),)))
    assert sorted(frames.values()) == ["done", "done", "done", "failed", "queued"]
    assert [(row["path"], row["verdict"]) for row in json.loads(json.dumps(listed))] == [
        ("/देवस्थल/a.fits", "artefact"),
        ("/0.fits", "real"),
    ]
    assert new == 8


def test_retraction_reaches_what_the_first_release_had_alerted(released):
    schema.upgrade(released)
    service = Service(released)
    assert list(service.received()) == [3]
    service.vet("artefact", 3)
    assert service.received() == {}


def test_second_release_keeps_its_listings_verdicts_and_waiting_alerts(second_release):
    kept = ("v_frames", "v_detections", "v_rejected_lines", "v_undelivered_alerts", "alerts")
    columns = {name: its for name, its in columns_of(second_release).items() if name in kept}
    by_verdict = ("kind", "meteor_probability", "correlation", "correlation_reason", "norad_id")
    columns["v_detections"] = [name for name in columns["v_detections"] if name not in by_verdict]
    before = cells(second_release, columns)
    schema.upgrade(second_release)
    assert cells(second_release, columns) == before and all(before.values())

    service = Service(second_release)
    listed = {row["path"]: row for row in service.listed()}
    whole, meteor = listed["/0.fits"], listed["/meteor.fits"]
    assert (meteor["kind"], meteor["norad_id"]) == ("meteor", None)
    with second_release.read() as connection:
        assert [each["note"] for each in verdicts.history(connection, whole["id"])] == [
            "seen in the raw strip"
        ]
    told = len(service.types())
    service.recorder.plan_alerts()  # A new identity was still to be announced.
    service.vet("real", meteor["id"])
    service.vet("real", listed["/mended.fits"]["id"])
    service.vet("artefact", whole["id"])
    assert service.types()[told:] == ["update"] * 3 + ["retraction"]
    assert service.listed(norad_id=5)[0]["kind"] == "orbital"
    assert service.received().keys() == {row["id"] for row in listed.values()} - {whole["id"]}
    service.store(frame_result("/new.fits", detections=(passage(),)))
    assert len({row["passage_id"] for row in service.listed()}) == 5


def test_stored_detections_are_of_unknown_kind_unless_identified(released):
    with released.write() as connection:
        connection.execute(text("UPDATE detections SET correlation = 'ambiguous'"))
        connection.execute(text("UPDATE detections SET correlation = 'correlated' WHERE id = 1"))
    schema.upgrade(released)
    with released.read() as connection:
        kinds = connection.scalars(text("SELECT kind FROM detections ORDER BY id")).all()
    assert kinds == ["orbital"] + ["unknown"] * 6
