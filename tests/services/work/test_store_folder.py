"""Every command finds the same reference of a Postgres database, whatever its environment."""

import pytest

from ilmt_services.settings import Settings
from ilmt_services.work import reference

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
