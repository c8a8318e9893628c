"""Refusals, limits and the outbox's commands. Slack and Discord are imitated on loopback."""

import json
import time
from contextlib import ExitStack, closing
from email.utils import formatdate

import apprise
import pytest

from ilmt_services.alerts.sender import Sender
from ilmt_services.configuration import load_settings
from ilmt_services.errors import SettingsError
from ilmt_services.settings import Destination
from ilmt_services.vetting import vet_detection
from tests.services.alerts.sending import PNG, announce, errors, send_until
from tests.services.servers import ScriptedServer
from tests.store.made_up import passage

GOOD, GONE = "good@example.org", "gone@example.org"
DISCORD = f"discord://{'1' * 18}/{'a' * 64}"
SLACK = "slack://T0000000/B0000000/XXXXXXXXXXXXXXXXXXXXXXXX"
on_sqlite = pytest.mark.parametrize("location", ["sqlite"], indirect=True)


@pytest.fixture
def serve(monkeypatch):
    """Starts a server, which also takes the place of Slack's and Discord's."""

    def start(answer):
        server = stack.enter_context(closing(ScriptedServer(answer))).start()
        for url, attribute in {DISCORD: "notify_url", SLACK: "webhook_url"}.items():
            monkeypatch.setattr(type(apprise.Apprise.instantiate(url)), attribute, server.url)
            assert getattr(apprise.Apprise.instantiate(url), attribute) == server.url
        return server

    with ExitStack() as stack:
        yield start


@pytest.fixture
def command(cli, location):
    return lambda *words: cli(*words, "--database", location)


def listed(command, *flags):
    return json.loads(command("alerts", "list", "--format", "json", *flags).out)


def to_staff(mail, recipients=f"{GOOD},{GONE}", **settings):
    url = mail.url.replace("staff@example.org", recipients)
    return {"staff": Destination(notify=url, **settings)}


def send_all(database, destinations):
    sender = Sender(database, destinations, lambda: None)
    send_until(sender, lambda: sender.settled(float("inf")))
    return sender


def send_for(sender, seconds):
    """For what must not happen: a slow machine can only let the test pass."""
    end = time.monotonic() + seconds
    send_until(sender, lambda: time.monotonic() > end)
    sender.finish(60)


@pytest.mark.parametrize(
    "recipients", [f"{GOOD},{GONE}", f"{GOOD}&cc={GONE}", f"{GONE}&bcc={GOOD}"]
)
def test_unknown_address_is_tried_once_and_named(database, mail, command, recipients):
    mail.start().refusals[GONE] = "550 5.1.1 No such user"
    announce(database, to_staff(mail, recipients), passage())
    sender = send_all(database, to_staff(mail, recipients))
    assert (len(mail.mailboxes[GOOD]), mail.refused) == (1, [GONE])
    assert sender.undelivered() == ["staff"]
    status = command("status")
    assert status.status == 1 and f"{GONE}: SMTP 550 5.1.1 No such user" in status.out
    assert GOOD not in status.out


def test_full_mailbox_is_retried_alone_and_each_recipient_has_its_own_cap(database, mail):
    mail.start().refusals[GONE] = "452 4.2.2 Mailbox full"
    destinations = to_staff(mail, cap=3)
    announce(database, destinations, passage())
    sender = Sender(database, destinations, lambda: None)
    send_until(sender, lambda: len(mail.refused) >= 2 and mail.mailboxes[GOOD])
    with database.write() as connection:
        vet_detection(connection, destinations, 1, "artefact", None, None)
    send_until(sender, lambda: len(mail.mailboxes[GOOD]) == 2)
    mail.refusals.clear()
    send_until(sender, lambda: not sender.undelivered())
    for address in (GOOD, GONE):
        assert [each["Subject"][:5] for each in mail.mailboxes[address]] == ["Track", "Retra"]


@pytest.mark.parametrize("count", [1, 12], ids=["alone", "in a flood"])
def test_resent_alert_goes_to_the_mended_address_alone(database, mail, command, count):
    mail.start().refusals[GONE] = "550 No such user"
    announce(database, to_staff(mail), *[passage()] * count)
    send_all(database, to_staff(mail))
    assert [(each["recipient"], each["status"]) for each in listed(command)] == [(GONE, "refused")]
    assert command("alerts", "resend").out == "1 alert queued again\n"
    send_all(database, to_staff(mail, f"{GOOD},here@example.org"))
    received = {address: len(box) for address, box in mail.mailboxes.items()}
    assert received == {GOOD: 1, "here@example.org": 1}
    assert (listed(command), command("status").status) == ([], 0)


@on_sqlite
def test_test_alert_names_the_address_that_is_refused(cli, mail, location):
    mail.start().refusals[GONE] = "550 No such user"
    reply = cli("test-alert", "--notify", to_staff(mail)["staff"].notify.get_secret_value())
    assert reply.status == 1 and f"{GONE}: SMTP 550" in reply.out and mail.mailboxes[GOOD]


@on_sqlite
@pytest.mark.parametrize(("status", "left"), [(422, "refused"), (500, "pending")])
def test_alert_that_is_never_taken_blocks_no_other(
    database, serve, command, monkeypatch, status, left
):
    server = serve(lambda request: (status if b"poison" in request.body else 200, ""))
    destinations = {"hook": Destination(webhook=server.url)}
    announce(database, destinations, passage(), path="/poison")
    sender = Sender(database, destinations, lambda: None)
    send_until(sender, lambda: errors(database)["hook"])
    monkeypatch.setattr("ilmt_services.alerts.sender._OUTAGE_BACKOFF_S", (3600, 3600))
    send_until(sender, lambda: status == 422 or len(server.requests) == 2)
    announce(database, destinations, passage(), passage())
    send_until(sender, lambda: len(listed(command, "--status", "sent")) == 2)
    sender.finish(60)
    assert [each["status"] for each in listed(command)] == [left]


@on_sqlite
@pytest.mark.parametrize("kind", ["seconds", "date", "slack"])
def test_retry_after_holds_back_new_alerts_too(database, serve, kind):
    wait = formatdate(time.time() + 3600, usegmt=True) if kind == "date" else "3600"
    server = serve(lambda _: (429, "rate_limited", {"Retry-After": wait}))
    address = {"notify": SLACK} if kind == "slack" else {"webhook": server.url}
    destinations = {"hook": Destination(**address)}
    announce(database, destinations, passage(), passage())
    sender = Sender(database, destinations, lambda: None)
    send_until(sender, lambda: errors(database)["hook"])
    send_for(sender, 1.3)
    assert len(server.requests) == 1


@on_sqlite
def test_delivery_follows_when_retry_after_has_passed(database, serve):
    server = serve(lambda _: (200, "") if server.requests[1:] else (503, "", {"Retry-After": "2"}))
    destinations = {"hook": Destination(webhook=server.url)}
    announce(database, destinations, passage())
    send_all(database, destinations)
    first, second = server.requests
    assert second.time - first.time >= 2 and first.body == second.body


@on_sqlite
def test_revoked_slack_hook_is_told_as_such_and_its_alerts_wait_for_a_new_one(database, serve):
    server = serve(lambda _: (404, "no_service"))
    destinations = {"slack": Destination(notify=SLACK)}
    announce(database, destinations, passage(pictures={"track": PNG}))
    sender = Sender(database, destinations, lambda: None)
    send_until(sender, lambda: errors(database)["slack"])
    send_for(sender, 1.3)
    assert (errors(database), len(server.requests)) == (
        {"slack": "HTTP status 404 (no_service)"},
        1,
    )
    server.answer = lambda _: (200, "ok")
    assert not send_all(database, destinations).undelivered()


@on_sqlite
def test_archived_slack_channel_costs_the_other_no_repeat(database, serve):
    server = serve(
        lambda asked: (410, "channel_is_archived") if b"#old" in asked.body else (200, "ok")
    )
    destinations = {"slack": Destination(notify=f"{SLACK}/#new/#old")}
    announce(database, destinations, passage())
    for _restart in range(2):
        asked = len(server.requests)
        sender = Sender(database, destinations, lambda: None)
        send_until(sender, lambda asked=asked: len(server.requests) > asked)
        sender.finish(60)
    assert sorted(each.status for each in server.requests) == [200, 410, 410]
    assert errors(database)["slack"].startswith("#old: HTTP status 410")


def discord(request):
    """At most 2000 characters. Here it takes no picture either."""
    if b"payload_json" in request.body:
        return 413, '{"message": "Request entity too large", "code": 40005}'
    too_long = len(json.loads(request.body)["content"]) > 2000
    return (400, '{"content": ["Must be 2000 or fewer in length."]}') if too_long else (204, "")


@on_sqlite
@pytest.mark.parametrize(
    ("count", "name"), [(40, "a" * 60), (1, "a" * 3000)], ids=["flood", "name"]
)
def test_message_fits_discord_and_keeps_its_id(database, serve, count, name):
    server = serve(discord)
    destinations = {"chat": Destination(notify=DISCORD)}
    announce(database, destinations, *[passage()] * count, path=f"/{name}/{name[:60]}.fits")
    assert not send_all(database, destinations).undelivered()
    [request] = server.requests
    *_, more, last = json.loads(request.body)["content"].splitlines()
    assert more.startswith("... and ") and last.startswith("Alert ")


@on_sqlite
def test_alert_goes_without_a_picture_that_is_refused(database, serve):
    serve(discord)
    destinations = {"chat": Destination(notify=DISCORD)}
    announce(database, destinations, passage(pictures={"track": PNG}))
    assert not send_all(database, destinations).undelivered()


@pytest.mark.parametrize(
    ("setting", "complaint"),
    [
        ({"secret": ""}, "`secret` is empty"),
        ({"secret": " "}, "`secret` is empty"),
        ({"with_flags": ["varaible"]}, "known are: curved, variable"),
        ({"without_flags": ["varaible"]}, "known are: curved, variable"),
    ],
)
def test_setting_that_would_silently_do_nothing_is_refused(webhook, setting, complaint):
    with pytest.raises(SettingsError, match=complaint):
        load_settings(destinations={"hook": {"webhook": webhook.url, **setting}})


def test_empty_secret_in_the_environment_is_refused(webhook, monkeypatch):
    monkeypatch.setenv("ILMT_STREAKS_DESTINATIONS__HOOK__SECRET", "")
    with pytest.raises(SettingsError, match="SECRET is empty"):
        load_settings(destinations={"hook": {"webhook": webhook.url}})


def test_alerts_are_dropped_by_id_or_destination_and_never_by_default(database, webhook, command):
    destinations = {name: Destination(webhook=webhook.url) for name in ("kept", "removed")}
    announce(database, destinations, passage(), passage())
    assert command("alerts", "drop").status == 2
    mistyped = command("alerts", "drop", "--destination", "remvoed")
    assert mistyped.status == 2 and "kept, removed" in mistyped.err
    assert command("alerts", "drop", "--destination", "removed").out == "2 alerts dropped\n"
    reply = command("alerts", "drop", 1, 99)
    assert (reply.status, reply.out, "99" in reply.err) == (1, "1 alert dropped\n", True)
    assert "pending" in command("alerts", "list").out
    webhook.start()
    send_all(database, destinations)
    assert [each["detection"]["id"] for each in webhook.alerts()] == [2]


def test_retraction_follows_an_alert_that_is_sent_again(database, webhook, command):
    destinations = {"hook": Destination(webhook=webhook.start().url)}
    announce(database, destinations, passage())
    with database.write() as connection:
        vet_detection(connection, destinations, 1, "artefact", None, None)
    send_all(database, destinations)
    assert command("alerts", "resend", 1).out == "2 alerts queued again\n"
    send_all(database, destinations)
    bodies = [request["body"] for request in webhook.requests]
    assert bodies[:2] == bodies[2:] and b'"retraction"' in bodies[-1]
