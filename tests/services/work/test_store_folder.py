"""Every command finds the same reference of a Postgres database, whatever its environment."""

from contextlib import closing

import pytest

from ilmt_services.settings import Settings
from ilmt_services.work import reference
from ilmt_streaks.store.db.database import Database
from tests.store.databases import new_location
from tests.survey.archive import NIGHT, add_night

SETTINGS = Settings(database="postgresql://ilmt:secret@localhost/streaks")
NAME = "reference-070d2d89"  # as release 0.1.0 named it


@pytest.fixture
def machine(tmp_path, monkeypatch):
    monkeypatch.setattr(reference, "STATE_FOLDER", tmp_path / "state")
    monkeypatch.setattr(reference, "OLD_CACHE_FOLDER", tmp_path / "unit-cache")
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    monkeypatch.setenv("ILMT_STREAKS_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path


def test_a_new_store_is_kept_with_the_data_and_never_in_a_cache(machine):
    assert reference.store_folder(SETTINGS) == machine / "data/ilmt-streaks" / NAME
    (machine / "state").mkdir()
    assert reference.store_folder(SETTINGS) == machine / "state" / NAME


@pytest.mark.parametrize("place", ["unit-cache", "cache", "data/ilmt-streaks"])
def test_a_store_that_exists_is_found(machine, place):
    (machine / "state").mkdir()
    (machine / place / NAME).mkdir(parents=True)
    assert reference.store_folder(SETTINGS) == machine / place / NAME


def test_reprocess_refuses_to_do_without_the_reference_that_was_used(cli, tmp_path):
    location = new_location("sqlite", tmp_path)
    cli("db", "upgrade", "--database", location)
    (archive := tmp_path / "archive").mkdir()
    assert cli("reprocess", archive, "--database", location).status == 0
    with closing(Database(location)) as database, database.write() as connection:
        add_night(connection, NIGHT, 1, instrument="ilmt", reference_frames=3)
    reply = cli("reprocess", archive, "--database", location)
    assert (reply.status, "had a reference" in reply.err) == (2, True)
