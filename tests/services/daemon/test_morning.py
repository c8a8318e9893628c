"""The ILMT's mean solar time is UTC + 5:19, so its 08:00 is 02:41 UTC and its noon 06:41."""

from datetime import UTC, datetime, timedelta

import jsonschema
import pytest
from sqlalchemy import select, update

from ilmt_services.alerts.rules import plan_alerts
from ilmt_services.daemon.morning import Morning
from ilmt_services.settings import Settings
from ilmt_streaks.store.clock_jumps import forget_the_future
from ilmt_streaks.store.db.tables import alerts, frames
from ilmt_streaks.store.queue import outbox
from tests.services.processes import wait_for
from tests.services.servers import SCHEMA
from tests.store.made_up import frame_result, passage
from tests.store.records import store_result

DUSK = datetime(2026, 1, 22, 13, tzinfo=UTC)
DUE = datetime(2026, 1, 23, 2, 42, tzinfo=UTC)
MINUTES, HOUR, DAY = timedelta(minutes=2), timedelta(hours=1), timedelta(days=1)


@pytest.fixture
def set_clock(monkeypatch):
    return lambda now: monkeypatch.setattr("ilmt_services.daemon.morning.utc_now", lambda: now)


@pytest.fixture
def start(database, set_clock, webhook):
    """Returns a daemon's step: from a time to the summaries of all the digests so far."""

    def started(started_utc, **daemon):
        hook = {"webhook": webhook.url}
        destinations = {"all": hook, "operators": hook | {"types": ["health"]}}
        set_clock(started_utc)
        morning = Morning(database, Settings(destinations=destinations, daemon=daemon))

        def step(now, idle=True):
            set_clock(now)
            morning.tell_if_due(idle=idle)
            return [each["digest"]["summary"] for each in queued(database, "digest")]

        return step

    return started


def queued(database, kind):
    with database.read() as connection:
        query = select(alerts.c.payload).filter_by(type=kind).order_by(alerts.c.id)
        return connection.scalars(query).all()


def observe(database, start_utc, *found):
    """An hour of clear sky."""
    times = {"start_utc": start_utc, "end_utc": start_utc + HOUR}
    times |= {"exposure_s": 3600.0, "observed_s": 3600.0}
    with database.write() as connection:
        store_result(connection, frame_result(f"/{start_utc}.fits", detections=found, **times))
        connection.execute(update(frames).values(arrived_utc=DUSK))
        plan_alerts(connection, {})


def test_each_night_has_one_digest_whatever_was_found_and_however_often_it_restarts(
    database, start
):
    step = start(DUSK)
    observe(database, DUSK + HOUR, passage())
    observe(database, DUSK + 11.5 * HOUR, passage())
    assert step(DUE - MINUTES) == []
    first = ["night of 2026-01-22: 0 orbital objects in 2 clear hours; also 2 of unknown kind"]
    assert step(DUE) == step(DUE + HOUR) == start(DUE + HOUR)(DUE + 12 * HOUR) == first
    observe(database, DUSK + DAY + HOUR)
    assert step(DUE + DAY)[1:] == ["night of 2026-01-23: no detections in 1 clear hours"]
    # This daemon was down in the morning.
    late = DUE + 2 * DAY + 9 * HOUR
    assert start(late)(late)[2:] == ["night of 2026-01-24: no frames"]
    for each in queued(database, "digest"):
        jsonschema.validate(each, SCHEMA)


@pytest.mark.parametrize("location", ["sqlite"], indirect=True)
class TestOnOneDatabase:
    def test_backlog_delays_the_digest_until_noon_at_most(self, start):
        step = start(DUSK)
        assert step(DUE + 4 * HOUR - MINUTES, idle=False) == []
        assert len(step(DUE + 4 * HOUR, idle=False)) == 1

    def test_new_installation_says_nothing_of_the_night_before(self, start):
        step = start(DUE + HOUR)
        assert step(DUE + HOUR) == step(DUE + DAY - MINUTES) == []
        assert step(DUE + DAY) == ["night of 2026-01-23: no frames"]

    def test_hour_can_be_moved_or_turned_off(self, start):
        assert start(DUSK, digest_hour=0)(DUE + 5 * HOUR) == []
        assert len(start(DUSK, digest_hour=7)(DUE - HOUR)) == 1

    def test_fault_in_the_statistics_is_told_once(self, start, database, monkeypatch):
        monkeypatch.setattr("ilmt_streaks.survey.report.digest.night_digest", lambda *_: 1 / 0)
        step = start(DUSK)
        assert step(DUE) == step(DUE + HOUR) == []
        kinds = [each["health"]["kind"] for each in queued(database, "health")]
        assert kinds == ["failed_digest"] * 2  # One for each destination.

    def test_daemon_delivers_it_to_people_and_programs(
        self, start_daemon, database, set_clock, webhook, mail
    ):
        observe(database, DUSK + HOUR, passage())
        set_clock(DUE)
        destinations = {
            "hook": {"webhook": webhook.start().url},
            "staff": {"notify": mail.start().url},
        }
        start_daemon(destinations=destinations, digest_hour=8)
        wait_for(lambda: webhook.requests and mail.messages)
        [digest], [message] = (each["digest"] for each in webhook.alerts("digest")), mail.messages
        assert (digest["night"], digest["counts"]["detections"]) == ("2026-01-22", 1)
        assert "night of 2026-01-22: 0 orbital objects " in message["Subject"]
        assert "per hour" in message.get_body().get_content()


def test_clock_that_jumps_ahead_and_back_loses_no_digest_and_blocks_no_cap(
    database, start, monkeypatch
):
    step, route = start(DUSK), outbox.Route("all", "")
    observe(database, DUSK + HOUR)
    monkeypatch.setattr("ilmt_streaks.store.queue.outbox.utc_now", lambda: DUE)
    assert len(step(DUE)) == 1
    monkeypatch.setattr("ilmt_streaks.store.clock_jumps.utc_now", lambda: DUSK + 2 * HOUR)
    with database.write() as connection:
        outbox.record_delivery(connection, outbox.take_next(connection, route))
        assert outbox.count_sent(connection, route, since=DUSK + 3 * HOUR) == 1
        forget_the_future(connection, 60)
        assert outbox.count_sent(connection, route, since=DUSK + 3 * HOUR) == 0
    assert len(step(DUSK + 2 * HOUR)) == 1
    assert len(step(DUE)) == 2
