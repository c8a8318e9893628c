"""Injections in the daemon's idle time. The frames' own search is the stand-in's."""

import numpy as np
import pebble
import pytest
from sqlalchemy import select

from ilmt_streaks.simulation.files import write_frame
from ilmt_streaks.store.db.tables import chores, injections
from tests.services import standin
from tests.services.fits_bytes import fits_bytes
from tests.services.processes import count_done, stored, wait_for, write_track_frame


@pytest.fixture(autouse=True)
def _short_lull(monkeypatch):
    monkeypatch.setattr("ilmt_services.daemon.idle.IDLE_S", 0.1)


def rows(database, table):
    with database.read() as connection:
        return connection.execute(select(table)).all()


def test_injected_tracks_are_stored_apart_and_alert_nobody(
    start_daemon, folder, database, location, webhook, monkeypatch
):
    monkeypatch.setattr("ilmt_services.daemon.idle.NICENESS", 0)  # Other tests would starve it.
    write_track_frame(frame := folder / "a.fits", seed=1)
    before = frame.read_bytes()
    write_frame(folder / "blank.fits", np.full((256, 256), np.nan, np.float32))
    start_daemon(
        survey={"inject_every": 1, "injected_tracks": 4},
        destinations={"hook": {"webhook": webhook.start().url}},
    )
    wait_for(lambda: sorted(each.status for each in rows(database, chores)) == ["done", "failed"])
    wait_for(lambda: len(webhook.alerts()) == 2)
    outcomes = rows(database, injections)
    assert len(outcomes) == 4 and any(each.found_snr for each in outcomes)
    assert (len(stored(location)[1]), len(webhook.requests)) == (2, 2)
    assert frame.read_bytes() == before


@pytest.mark.parametrize("location", ["sqlite"], indirect=True)
def test_frame_never_waits_for_an_injection_even_one_that_will_not_end(
    start_daemon, folder, database, location, monkeypatch
):
    monkeypatch.setattr("ilmt_services.work.jobs.inject_file", standin.stubborn_injection)
    monkeypatch.setattr(pebble.CONSTS, "term_timeout", 3600)
    (folder / "a.fits").write_bytes(fits_bytes(0))
    note = standin.marker(folder / "a.fits")
    start_daemon(survey={"inject_every": 100})
    try:
        wait_for(lambda: note.exists() and note.read_text() == "nice 19")
        monkeypatch.setattr("ilmt_services.daemon.idle.IDLE_S", 3600)
        (folder / "b.fits").write_bytes(fits_bytes(1))
        wait_for(lambda: count_done(location) == 2 and note.read_text() == "told to end")
        wait_for(lambda: [each.status for each in rows(database, chores)] == ["queued"])
    finally:
        note.unlink(missing_ok=True)
