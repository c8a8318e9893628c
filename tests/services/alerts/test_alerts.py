import hashlib
import hmac
import socket
from datetime import UTC, datetime, timedelta

import jsonschema
import pytest
from sqlalchemy import select

from ilmt_services.alerts.delivery import deliver
from ilmt_services.alerts.rules import health_payload
from ilmt_services.alerts.sender import Sender
from ilmt_services.daemon.monitor import frames_overdue
from ilmt_services.settings import Destination, Settings
from ilmt_streaks.store.db.tables import alerts
from tests.services import standin
from tests.services.alerts.sending import PNG, announce, errors, send_until
from tests.services.fits_bytes import fits_bytes
from tests.services.processes import wait_for
from tests.services.servers import SCHEMA
from tests.store.made_up import passage


def test_mail_and_json_arrive_after_their_servers_were_down(database, mail, webhook):
    destinations = {
        "staff": Destination(notify=f"{mail.url}&format=html"),
        "hook": Destination(webhook=webhook.url, secret="key"),
    }
    name = "x\r\nBcc: spy@example.org\n<b>bold.fits"
    found = passage(pictures={"track": PNG}, object_name="<img src=x>\nFlags: forged")
    announce(database, destinations, found, path=f"/{name}")
    sender = Sender(database, destinations, lambda: None)
    send_until(sender, lambda: all(errors(database).values()))
    mail.start(), webhook.start()
    send_until(sender, lambda: not errors(database))

    [request], [message] = webhook.requests, mail.messages
    jsonschema.validate(request["json"], SCHEMA)
    assert request["json"]["detection"]["path"] == f"/{name}"
    signature = hmac.new(b"key", request["body"], hashlib.sha256).hexdigest()
    assert request["headers"]["X-ILMT-Signature"] == f"sha256={signature}"
    assert message["Subject"] == r"Track of S/N 20.0 in x\r\nBcc: spy@example.org\n<b>bold.fits"
    assert message["Bcc"] is None
    html = message.get_body(["html"]).get_content()
    assert "&lt;img" in html and "<img" not in html and "<b>" not in html
    assert request["json"]["alert_id"] in html
    pictures = [part for part in message.walk() if part.get_content_type() == "image/png"]
    assert [part.get_content() for part in pictures] == [PNG]


def test_destination_that_hangs_holds_up_no_other(database, webhook, monkeypatch):
    monkeypatch.setattr("ilmt_services.alerts.webhook._TIMEOUT_S", 3600)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        destinations = {
            "mute": Destination(webhook=f"http://127.0.0.1:{mute.getsockname()[1]}"),
            "hook": Destination(webhook=webhook.start().url),
        }
        announce(database, destinations, passage(), passage(), passage())
        sender = Sender(database, destinations, lambda: None)
        send_until(sender, lambda: sender.undelivered() == ["mute"])
    sender.finish(60)
    assert len(webhook.alerts()) == 3


def test_rules_choose_by_snr_flags_and_type(database, webhook):
    rules = {
        "strong": {"min_snr": 15},
        "wide": {"with_flags": ["wide"]},
        "narrow": {"without_flags": ["wide"]},
        "health": {"types": ["health"]},
    }
    destinations = {name: Destination(webhook=webhook.url, **rule) for name, rule in rules.items()}
    announce(database, destinations, passage(snr=20), passage(snr=8, flags=("wide",)))
    with database.read() as connection:
        rows = connection.execute(select(alerts.c.destination, alerts.c.detection_id)).all()
    assert sorted(rows) == [("narrow", 1), ("strong", 1), ("wide", 2)]


def test_meteors_reach_programs_and_only_the_people_who_ask(database, webhook, mail):
    destinations = {
        "hook": Destination(webhook=webhook.start().url),
        "staff": Destination(notify=mail.url),
        "meteors": Destination(notify=mail.start().url, kinds=["meteor"]),
    }
    announce(database, destinations, passage(kind="meteor", defocus_range_km=95.0))
    sender = Sender(database, destinations, lambda: None)
    send_until(sender, lambda: not sender.undelivered())
    [message], [alert] = mail.messages, webhook.alerts()
    jsonschema.validate(alert, SCHEMA)
    assert message["Subject"].startswith("Meteor of") and "95 km" in message.get_content()
    with database.read() as connection:
        assert set(connection.scalars(select(alerts.c.destination))) == {"hook", "meteors"}


def test_cap_folds_a_flood_into_one_message(database, webhook, mail):
    destinations = {
        "hook": Destination(webhook=webhook.start().url, cap=2),
        "staff": Destination(notify=mail.start().url),
    }
    sender = Sender(database, destinations, lambda: None)
    for path, count in [("/lone", 1), ("/flood", 30)]:
        announce(database, destinations, *[passage()] * count, path=path)
        send_until(sender, lambda: not sender.undelivered())
    announce(database, destinations, passage(), passage(), path="/held")
    send_until(sender, lambda: sender.undelivered() == ["hook"])
    assert [request["json"]["type"] for request in webhook.requests] == ["initial", "digest"]
    assert "30 alerts" in mail.messages[1]["Subject"]
    wait_for(lambda: sender.step(flush=True) or not sender.undelivered())
    digests = webhook.alerts("digest")
    jsonschema.validate(digests[0], SCHEMA)
    folded = [each["detection"]["id"] for digest in digests for each in digest["digest"]["alerts"]]
    assert folded == list(range(2, 34))


def test_no_secret_reaches_a_log_or_the_database(database, webhook, mail, caplog):
    webhook.start().status = 500
    hook = webhook.url.replace("//", "//user:hunter2@") + "/hunter2?token=hunter2"
    destinations = {
        "hook": Destination(webhook=hook, secret="hunter2"),
        "json": Destination(notify=hook.replace("http", "json")),
        "mail": Destination(notify=mail.url.replace("//", "//user:hunter2@")),
    }
    announce(database, destinations, passage())
    sender = Sender(database, destinations, lambda: None)
    send_until(sender, lambda: all(errors(database).values()))
    sender.finish(60)
    ours = [record.getMessage() for record in caplog.records if record.name.startswith("ilmt")]
    with database.read() as connection:
        rows = connection.execute(select(alerts)).all()
    assert errors(database)["hook"] == "HTTP status 500"
    assert ours and "hunter2" not in f"{ours} {rows} {destinations}"


def test_secret_that_a_library_quotes_is_hidden(monkeypatch, webhook):
    def quote(address, *_):
        raise ValueError(f"cannot use {address} or the password p@ss")

    monkeypatch.setattr("ilmt_services.alerts.webhook.post", quote)
    destination = Destination(webhook=webhook.url.replace("//", "//me:p%40ss@") + "/T0KEN123")
    error = deliver(destination, "", health_payload("test", "")).message
    assert error.startswith("ValueError: cannot use http://***:***@")
    assert not any(secret in error for secret in ("p@ss", "p%40ss", "T0KEN123"))


def test_backlog_and_low_disk_are_each_told_once(folder, start_daemon, webhook, cli, location):
    (folder / "slow.fits").write_bytes(fits_bytes(0))
    standin.marker(folder / "slow.fits").touch()
    start_daemon(
        health={"backlog_s": 0.5, "min_free_gb": 1e9},
        destinations={"hook": {"webhook": webhook.start().url}},
    )
    wait_for(lambda: len(webhook.alerts("health")) >= 2)
    reply = cli("status", "--database", location)
    assert reply.status == 1 and "GB are free" in reply.out
    standin.marker(folder / "slow.fits").unlink()
    wait_for(webhook.alerts)
    told = webhook.alerts("health")
    jsonschema.validate(told[0], SCHEMA)
    assert sorted(alert["health"]["kind"] for alert in told) == ["backlog", "low_disk"]


@pytest.mark.parametrize("location", ["sqlite"], indirect=True)
def test_overdue_frames_are_told_in_the_dark(start_daemon, webhook, monkeypatch):
    monkeypatch.setattr("ilmt_services.daemon.monitor.is_dark", lambda *_: True)
    start_daemon(health={"overdue_s": 0.2}, destinations={"hook": {"webhook": webhook.start().url}})
    assert wait_for(lambda: webhook.alerts("health"))[0]["health"]["kind"] == "overdue"


@pytest.mark.parametrize(
    ("hour_utc", "silence_h", "overdue"),
    [(19, 1, True), (19, 0.2, False), (7, 9, False), (13.7, 14, False), (24.5, 1, False)],
    ids=["midnight", "short gap", "noon", "just after dusk", "dawn"],
)
def test_frames_are_overdue_only_at_night(hour_utc, silence_h, overdue):
    now = datetime(2024, 1, 22, tzinfo=UTC) + timedelta(hours=hour_utc)
    assert frames_overdue(Settings(), now - timedelta(hours=silence_h), now) == overdue


def test_once_ends_and_keeps_the_alerts_of_a_dead_destination(folder, start_daemon, webhook):
    (folder / "a.fits").write_bytes(fits_bytes(0))
    settings = {"destinations": {"hook": {"webhook": webhook.url}}, "once": True}
    assert not start_daemon(health={"undelivered_s": 0.2}, **settings).result()
    webhook.start()
    assert start_daemon(**settings).result()
    assert len(webhook.alerts()) == 1
