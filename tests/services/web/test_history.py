import re
from datetime import timedelta

from sqlalchemy import update

from ilmt_services.health import keep_history
from ilmt_services.settings import HealthSettings
from ilmt_streaks.store import heartbeat
from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.tables import alerts, daemon
from tests.services.web.consoles import BEARER
from tests.services.web.records import add_detections
from tests.store.made_up import passage


def beat(database, **problems):
    with database.write() as connection:
        keep_history(connection, HealthSettings())
        heartbeat.beat(connection, problems)


def episodes(client):
    return re.findall(r"number[^>]*>([^<]*?)\s*<td[^>]*>(\w+)", client.get("/problems").text)


def test_problem_that_returns_is_listed_each_time(database, client):
    for problems in ({"folder": "gone"}, {"folder": "still gone"}, {}, *[{"folder": "gone"}] * 2):
        beat(database, **problems)
    [(lasting, kind), (ended, same)] = episodes(client)
    assert (lasting, kind, same) == ("not over", "folder", "folder") and ended.endswith("s")


def test_daemon_that_comes_back_records_how_long_it_was_away(database, client):
    beat(database)
    with database.write() as connection:
        connection.execute(update(daemon).values(heartbeat_utc=utc_now() - timedelta(hours=5)))
    beat(database)
    beat(database)
    assert episodes(client) == [("5\N{NO-BREAK SPACE}h", "silent")]


def test_deliveries_are_listed_with_their_errors(database, client):
    add_detections(database, passage(), told=["staff", "hook"])
    with database.write() as connection:
        connection.execute(update(alerts).filter_by(destination="staff").values(status="sent"))
        connection.execute(update(alerts).filter_by(destination="hook").values(error="HTTP 503"))

    def listed(address):
        cells = re.findall(r'>(\w+)<td class="text">(\w+)', client.get(address).text)
        return sorted((destination, status) for status, destination in cells)

    assert listed("/alerts") == listed("/detections/1") == [("hook", "pending"), ("staff", "sent")]
    assert (
        listed("/alerts?status=sent") == listed("/alerts?destination=staff") == [("staff", "sent")]
    )
    assert "HTTP 503" in client.get("/detections/1").text


def test_problems_follows_a_message_and_is_not_green_without_a_daemon(sqlite, start_console):
    client = start_console(sqlite)
    page = client.get("/problems").text
    assert "daemon is stopped" in page and "Nothing needs" not in page
    assert client.head("/healthz").status_code == 200
    for message in ("4 GB are left", "2 GB are left", "2 GB are left"):
        beat(sqlite, low_disk=message)
    assert "4 GB" not in client.get("/problems").text


def test_a_refused_alert_is_resent(database, client):
    add_detections(database, passage(), told=["staff"])
    with database.write() as connection:
        connection.execute(update(alerts).values(status="refused", error="SMTP 550"))
    address = re.search(r'data-post="(/api[^"]*)', client.get("/alerts", headers=BEARER).text)[1]
    assert client.post(address).status_code == 401
    assert client.post(address, headers=BEARER).status_code == 204
    assert "1 to 1 of 1" in client.get("/alerts?status=pending").text
