"""What each service's refusals mean. All of them are imitated on loopback."""

import json
import socketserver
import threading
from contextlib import ExitStack, closing

import apprise
import pytest

from ilmt_services.alerts.delivery import deliver
from ilmt_services.alerts.failures import Cause
from ilmt_services.alerts.rules import health_payload
from ilmt_services.settings import Destination
from tests.services.alerts.sending import PNG
from tests.services.servers import ScriptedServer

SLACK_BOT = "slack://xoxb-1234-1234-4ddbc191d40ee098cbaae6f3523ada2d/#alerts"
TELEGRAM = "tgram://123456789:abcdefg_hijklmnop/100"


@pytest.fixture
def serve(monkeypatch):
    def start(answer):
        server = stack.enter_context(closing(ScriptedServer(answer))).start()
        slack, telegram = (type(apprise.Apprise.instantiate(url)) for url in (SLACK_BOT, TELEGRAM))
        monkeypatch.setattr(slack, "api_url", server.root + "/{}")
        monkeypatch.setattr(telegram, "notify_url", server.root + "/bot")
        for service in (slack, telegram):
            monkeypatch.setattr(service, "request_rate_per_sec", 0)
        return server

    with ExitStack() as stack:
        yield start


def send(url, picture=None):
    return deliver(Destination(notify=url), "", health_payload("test", "Hello"), picture)


def test_a_redirect_is_no_delivery(serve):
    moved = 301, "", {"Location": "/new"}
    server = serve(lambda request: (200, "") if request.path == "/new" else moved)
    failure = send(server.url.replace("http", "json"))
    assert (failure.message, failure.cause) == ("HTTP status 301", Cause.ADDRESS)
    assert len(server.requests) == 1


def test_telegram_gets_the_text_when_it_refuses_the_photo(serve):
    refusal = 400, '{"ok": false, "description": "Bad Request: not enough rights to send photos"}'
    server = serve(lambda request: (200, '{"ok": true}') if "Message" in request.path else refusal)
    assert send(TELEGRAM, PNG) is None
    [taken] = [request for request in server.requests if request.status == 200]
    assert b"Hello" in taken.body


@pytest.mark.parametrize(
    ("word", "cause"),
    [
        ("not_in_channel", Cause.ADDRESS),
        ("msg_too_long", Cause.REFUSED),
        ("internal_error", Cause.PASSING),
    ],
)
def test_slack_says_why_in_a_reply_of_status_200(serve, word, cause):
    server = serve(lambda _: (200, json.dumps({"ok": False, "error": word})))
    failure = send(SLACK_BOT, PNG)
    assert (word in failure.message, failure.cause, len(server.requests)) == (True, cause, 1)


def test_slack_bot_that_may_not_upload_posts_once(serve):
    posted, refused = '{"ok": true, "channel": "C1"}', '{"ok": false, "error": "missing_scope"}'
    server = serve(lambda request: (200, posted if "postMessage" in request.path else refused))
    assert send(SLACK_BOT, PNG) is None
    assert sum("postMessage" in request.path for request in server.requests) == 1


class RefusingMailer(socketserver.StreamRequestHandler):
    def handle(self):
        self.say("greeting", "220 ready")
        for line in self.rfile:
            command = line[:4].decode().upper().replace("EHLO", "HELO")
            if command == "DATA":
                self.say("", "354 go on")
                while self.rfile.readline() != b".\r\n":
                    pass
            self.say(command, "250 ok")

    def say(self, stage, usual):
        self.wfile.write(f"{self.server.refusals.get(stage, usual)}\r\n".encode())


@pytest.mark.parametrize(
    ("stage", "reply", "cause"),
    [
        ("greeting", "554 No SMTP service here", Cause.ADDRESS),
        ("HELO", "550 Bad name", Cause.ADDRESS),
        ("MAIL", "553 5.7.1 Address not owned by user", Cause.ADDRESS),
        ("RCPT", "554 5.7.1 Relay access denied", Cause.ADDRESS),
        ("RCPT", "550 5.1.1 No such user", Cause.REFUSED),
        ("DATA", "550 5.4.5 Daily user sending limit exceeded", Cause.ADDRESS),
        ("DATA", "554 5.7.1 Message content rejected", Cause.REFUSED),
        ("DATA", "451 Try later", Cause.PASSING),
    ],
)
def test_mail_is_given_up_only_for_its_recipient_or_its_content(stage, reply, cause):
    with socketserver.TCPServer(("127.0.0.1", 0), RefusingMailer) as server:
        server.refusals = {stage: reply}
        threading.Thread(target=server.handle_request).start()
        port = server.server_address[1]
        failure = send(f"mailto://127.0.0.1:{port}?from=ilmt@example.org&to=staff@example.org")
    assert (failure.message, failure.cause) == (f"SMTP {reply}", cause)
