import os
import subprocess
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import text

from ilmt_streaks.store.db import mounts, schema
from ilmt_streaks.store.db.backup import back_up
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.db.errors import (
    DatabaseInUseError,
    DatabaseSetupError,
    DatabaseUnavailableError,
)
from ilmt_streaks.store.db.ownership import own
from ilmt_streaks.store.db.tables import metadata
from ilmt_streaks.store.read import summary
from tests.store.databases import new_location
from tests.store.made_up import frame_result, passage
from tests.store.postgres import postgres
from tests.store.records import store_result


def test_migrations_give_the_tables_of_the_code(database):
    with database.read() as connection:
        context = MigrationContext.configure(
            connection, opts={"version_table": schema.VERSION_TABLE}
        )
        differences = [(each[0], each[1].name) for each in compare_metadata(context, metadata)]
    assert differences == ([] if database.file else [("add_index", "ix_detections_flags")])


def test_file_names_give_the_revisions_that_alembic_knows():
    scripts = ScriptDirectory(str(schema.MIGRATIONS)).walk_revisions()
    assert schema.known_revisions() == [script.revision for script in scripts][::-1]


def test_database_from_a_later_version_is_refused(database):
    with database.write() as connection:
        connection.execute(text(f"UPDATE {schema.VERSION_TABLE} SET version_num = '9999'"))
    with pytest.raises(DatabaseSetupError, match="later version"):
        schema.upgrade(database)


def test_query_of_a_missing_database_creates_nothing(tmp_path):
    with (
        pytest.raises(DatabaseSetupError, match="no database"),
        schema.open_current(str(tmp_path / "typo.sqlite")),
    ):
        pass
    assert list(tmp_path.iterdir()) == []


def test_file_that_is_no_database_is_named(tmp_path):
    path = tmp_path / "notes.txt"
    path.write_text("not a database " * 100)
    with closing(Database(str(path))) as database, pytest.raises(DatabaseSetupError, match="notes"):
        schema.upgrade(database)


def test_sqlite_on_a_network_mount_is_refused_with_advice(tmp_path, monkeypatch):
    table = tmp_path / "mounts"
    table.write_text(
        f"/dev/sda1 / ext4 rw 0 0\nserver:/data {tmp_path}/my\\040data nfs4 rw 0 0\n"
        f"/dev/sdb1 {tmp_path}/my\\040data/local ext4 rw 0 0\n"
    )
    monkeypatch.setattr(mounts, "MOUNT_TABLE", table)
    with pytest.raises(DatabaseSetupError, match=r"network mount \(nfs4\).*local disk"):
        Database(str(tmp_path / "my data/night/db.sqlite"))
    assert Database(str(tmp_path / "my data/local/db.sqlite")).file


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://user:hunter2@/db?host={folder}",
        "postgresql://user@/db?host={folder}&password=hunter2",
        "postgresql://user:x@hunter2@localhost/db",
        "postgresql://user:hunter2@localhost:port/db",
        "mysql://user:hunter2@localhost/db",
    ],
)
def test_error_holds_no_password(url, tmp_path):
    with pytest.raises((DatabaseSetupError, DatabaseUnavailableError)) as caught:
        schema.stored_revision(Database(url.format(folder=tmp_path)))
    assert "hunter2" not in str(caught.value)


def test_second_owner_is_refused_until_the_first_has_gone(location):
    with own(location) as first:
        schema.upgrade(first)
        with pytest.raises(DatabaseInUseError), own(location) as second:
            schema.stored_revision(second)
    with own(location) as third:
        assert schema.stored_revision(third)


def test_backup_during_a_write_holds_what_was_committed(database, tmp_path, monkeypatch):
    if not database.file:
        monkeypatch.setenv("PATH", str(postgres().bin_path), prepend=os.pathsep)
    target = tmp_path / "backup"
    with database.write() as connection:
        store_result(connection, frame_result("/a.fits", detections=(passage(),)))
    with database.write() as connection:
        store_result(connection, frame_result("/b.fits", detections=(passage(),)))
        back_up(database, target)
    with pytest.raises(DatabaseSetupError, match="never overwrites"):
        back_up(database, target)
    restored = str(target) if database.file else new_location("postgres", tmp_path)
    if not database.file:
        subprocess.run(["pg_restore", "--dbname", restored, target], check=True)
    with schema.open_current(restored) as copy, copy.read() as connection:
        assert summary.count_detections(connection) == 1
