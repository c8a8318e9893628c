"""Workers and databases that break, with real processes and servers."""

import os
import signal
from contextlib import closing

import pytest
from sqlalchemy import text

from ilmt_services.work import worker
from ilmt_streaks.store.db import database as database_module
from ilmt_streaks.store.db.database import Database
from tests.services import standin
from tests.services.fits_bytes import fits_bytes
from tests.services.processes import count_done, stored, wait_for
from tests.store.postgres import postgres

# What a worker does never reaches the database but as a message, so one kind will do.
on_sqlite = pytest.mark.parametrize("location", ["sqlite"], indirect=True)
on_postgres = pytest.mark.parametrize("location", ["postgres"], indirect=True)


def misbehaving(folder, name):
    path = folder / f"{name}.fits"
    path.write_bytes(fits_bytes(0))
    standin.marker(path).touch()
    return standin.marker(path)


def kill_worker(marker, how=signal.SIGKILL):
    pid = int(wait_for(marker.read_text))
    marker.write_text("")
    os.kill(pid, how)


def test_crashing_frame_fails_after_its_attempts_and_can_be_retried(
    folder, location, start_daemon, webhook, cli
):
    marker = misbehaving(folder, "crash")
    (folder / "good.fits").write_bytes(fits_bytes(1))
    start_daemon(max_attempts=2, destinations={"hook": {"webhook": webhook.start().url}})
    [alert] = wait_for(lambda: webhook.alerts("health"))
    assert alert["health"]["message"] == f"{folder}/crash.fits: the worker crashed: Bus error"
    wait_for(lambda: count_done(location) == 1)
    assert sorted(frame["attempts"] for frame in stored(location)[0]) == [1, 2]
    assert cli("status", "--database", location).status == 1
    marker.unlink()
    assert cli("retry", "--database", location).out == "1 frame queued again\n"
    wait_for(lambda: count_done(location) == 2)
    assert cli("status", "--database", location).status == 0


@on_sqlite
@pytest.mark.parametrize(
    ("name", "limits", "cause"),
    [
        ("hang", {"timeout_s": 1.5}, "took over 1.5 s"),
        ("greedy", {"worker_memory_mb": 300}, "ran out of memory"),
        ("bug", {}, "ZeroDivisionError: a bug"),
    ],
)
def test_fault_in_a_worker_is_stated(name, limits, cause, folder, location, start_daemon):
    misbehaving(folder, name)
    assert not start_daemon(once=True, max_attempts=1, **limits).result()
    [frame] = stored(location)[0]
    assert frame["status"] == "failed"
    assert cause in frame["error"]


@on_sqlite
def test_kill_by_the_kernel_counts_against_the_frame(
    tmp_path, folder, location, start_daemon, monkeypatch
):
    monkeypatch.setattr(worker, "VMSTAT", tmp_path / "vmstat")
    worker.VMSTAT.write_text("oom_kill 4\n")
    marker = misbehaving(folder, "slow")
    run = start_daemon(once=True, max_attempts=1)
    wait_for(marker.read_text)
    worker.VMSTAT.write_text("oom_kill 5\n")
    kill_worker(marker)
    assert not run.result()
    assert "ran out of memory" in stored(location)[0][0]["error"]


def test_kills_from_outside_never_fail_a_frame(
    tmp_path, folder, location, start_daemon, monkeypatch
):
    monkeypatch.setattr(worker, "VMSTAT", tmp_path / "none")
    marker = misbehaving(folder, "slow")
    run = start_daemon(once=True, max_attempts=1)
    kill_worker(marker, signal.SIGKILL)
    kill_worker(marker, signal.SIGTERM)
    marker.unlink()
    assert run.result()
    assert [(frame["status"], frame["attempts"]) for frame in stored(location)[0]] == [("done", 3)]


@pytest.fixture
def held_frame(folder, location, start_daemon, webhook, caplog):
    """A frame whose search ends when told, and a check that the outage cost nothing."""
    marker = misbehaving(folder, "slow")
    start_daemon(max_attempts=1, destinations={"hook": {"webhook": webhook.start().url}})
    wait_for(marker.read_text)

    def work_during_outage():
        marker.unlink()
        (folder / "new.fits").write_bytes(fits_bytes(1))
        wait_for(lambda: "work waits" in caplog.text)

    def outcome():
        wait_for(lambda: len(webhook.alerts()) >= 2)
        frames, detections = stored(location)
        return [(frame["status"], frame["attempts"]) for frame in frames], len(detections)

    return work_during_outage, outcome


@pytest.fixture
def short_lock_wait(monkeypatch):
    monkeypatch.setattr(database_module, "LOCK_WAIT_S", 0.5)


def test_locked_database_only_delays(short_lock_wait, location, held_frame):
    work_during_outage, outcome = held_frame
    with closing(Database(location)) as other, other.engine.begin() as connection:
        if other.file:
            connection.execute(text("PRAGMA busy_timeout = 60000"))
        lock = "BEGIN IMMEDIATE" if other.file else "SET lock_timeout = 0; LOCK TABLE frames"
        connection.exec_driver_sql(lock)
        work_during_outage()
    assert outcome() == ([("done", 1)] * 2, 2)


@on_postgres
def test_restarted_postgres_only_delays(location, held_frame):
    work_during_outage, outcome = held_frame
    postgres().stop()
    try:
        work_during_outage()
    finally:
        postgres().start()
    assert outcome() == ([("done", 1)] * 2, 2)


@on_postgres
def test_postgres_that_reports_a_full_disk_only_delays(location, held_frame):
    work_during_outage, outcome = held_frame
    with closing(Database(location)) as other:
        with other.write() as connection:
            connection.exec_driver_sql(
                "CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql "
                "AS 'BEGIN RAISE disk_full; END';"
                "CREATE TRIGGER no_room BEFORE INSERT ON alerts EXECUTE FUNCTION no_room()"
            )
        work_during_outage()
        assert stored(location)[1] == [], "a detection was stored without its alert"
        with other.write() as connection:
            connection.exec_driver_sql("DROP TRIGGER no_room ON alerts")
    assert outcome() == ([("done", 1)] * 2, 2)
