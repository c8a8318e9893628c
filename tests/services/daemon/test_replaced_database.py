"""The database is deleted or restored under a running daemon."""

import shutil
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from ilmt_streaks.store.db import schema
from ilmt_streaks.store.db.backup import back_up
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.db.errors import DatabaseUnavailableError
from ilmt_streaks.store.read import summary
from tests.benchmarks.kills import CHECKOUT, QUICK_COMMAND
from tests.services.fits_bytes import fits_bytes
from tests.services.processes import count_done, daemon_process, stored, wait_for
from tests.store.made_up import frame_result, passage
from tests.store.postgres import postgres
from tests.store.records import store_result

on_sqlite = pytest.mark.parametrize("location", ["sqlite"], indirect=True)


@pytest.fixture
def mishaps(folder, location, webhook):
    """Runs the daemon. Gives a function that adds a frame, and one that awaits the next mishap."""
    told = []

    def add_frame(seed):
        (folder / f"{seed}.fits").write_bytes(fits_bytes(seed))
        # By name: after a mishap, the alert of the frame before may be sent a second time.
        wait_for(lambda: alerts_of(webhook, f"{seed}.fits"))

    def next_mishap():
        wait_for(lambda: len(webhook.alerts("health")) > len(told))
        told.append(webhook.alerts("health")[-1]["health"])
        assert told[-1]["kind"] == "database_replaced"
        return told[-1]["message"]

    flags = ("--workers", "1", "--webhook", webhook.start().url)
    with daemon_process(folder, location, *flags, command=QUICK_COMMAND, cwd=CHECKOUT) as daemon:
        yield add_frame, next_mishap
        assert daemon.poll() is None


@on_sqlite
def test_deleted_file_is_put_back_with_frames_that_have_left_the_folder(
    mishaps, folder, location, cli
):
    add_frame, next_mishap = mishaps
    for seed, suffixes in enumerate([[""], ["-wal"], ["", "-wal", "-shm", ".lock"]]):
        add_frame(seed)
        (folder / f"{seed}.fits").unlink()
        for suffix in suffixes:
            Path(location + suffix).unlink()
        assert "nothing is lost" in next_mishap()
        assert count_done(location) == seed + 1
    status = cli("status", "--database", location)
    assert (status.status, "put it back" in status.out + status.err) == (1, True)


@on_sqlite
def test_backup_moved_or_copied_over_the_file_is_taken_up(mishaps, location, tmp_path, webhook):
    add_frame, next_mishap = mishaps
    add_frame(0)
    with closing(Database(location)) as database:
        back_up(database, tmp_path / "backup")
    add_frame(1)
    shutil.copyfile(tmp_path / "backup", location)
    assert "overwritten" in next_mishap()
    wait_for(lambda: count_done(location) == 2)
    (tmp_path / "backup").replace(location)
    rescued = next_mishap().rpartition(" saved as ")[2]
    wait_for(lambda: count_done(location) == 2)
    assert count_done(rescued) == 2
    wait_for(lambda: len(alerts_of(webhook, "1.fits")) == 3)
    keys = {each["detection"]["track_key"] for each in alerts_of(webhook, "1.fits")}
    assert len(keys) == 1 and alerts_of(webhook, "0.fits")[0]["detection"]["track_key"] not in keys
    with closing(Database(location)) as database, database.read() as connection:
        assert connection.exec_driver_sql("PRAGMA integrity_check").scalar() == "ok"


def alerts_of(webhook, name):
    named = [each for each in webhook.alerts() if each["detection"]["path"].endswith(name)]
    return list({each["alert_id"]: each for each in named}.values())


@pytest.mark.parametrize("location", ["postgres"], indirect=True)
def test_postgres_that_went_back_gets_its_frames_again(mishaps, location):
    add_frame, next_mishap = mishaps
    add_frame(0)
    dump = subprocess.check_output([postgres().bin_path / "pg_dump", location], text=True)
    add_frame(1)
    name = Database(location).url.database
    postgres().psql(f"CREATE DATABASE {name}_old")
    postgres().psql(dump, postgres().url(f"{name}_old"))
    postgres().psql(
        f"DROP DATABASE {name} WITH (FORCE); ALTER DATABASE {name}_old RENAME TO {name}"
    )
    assert "earlier state" in next_mishap()
    wait_for(lambda: count_done(location) == 2)
    assert len(stored(location)[1]) == 2


@on_sqlite
def test_reader_follows_the_file_and_creates_none(database, tmp_path):
    with closing(Database(str(tmp_path / "other"))) as other:
        schema.upgrade(other)
        with other.write() as connection:
            store_result(connection, frame_result("/a.fits", detections=(passage(),)))
    for path in tmp_path.glob("test.sqlite*"):
        path.unlink()
    with pytest.raises(DatabaseUnavailableError, match="has gone"), database.read():
        pass
    assert not database.file.exists()
    (tmp_path / "other").rename(database.file)
    with database.read() as connection:
        assert summary.count_detections(connection) == 1
