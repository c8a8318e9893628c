"""Alerts for people: mail, Slack and the rest, through Apprise."""

import logging
import re
import threading
from collections.abc import Sequence
from contextvars import ContextVar
from dataclasses import replace
from http import HTTPStatus
from typing import Any

import apprise
from apprise.attachment.memory import AttachMemory
from requests import Response
from requests.adapters import HTTPAdapter

from ilmt_services.alerts import wording
from ilmt_services.alerts.failures import Cause, Failure, http_failure, smtp_failure
from ilmt_streaks.store.queue.outbox import Payload

# Apprise loads its plugins on first use, and destinations send from several threads.
_LOADING = threading.Lock()
# How smtplib's errors quote the server's reply. Apprise passes them on in its debug log alone.
_SMTP_REPLY = re.compile(r"""\(([45]\d\d), b?(['"])(.{0,300}?)(?:\2[,)]|(?<=.{300}))""")
_MARKUP_CHARACTERS = 50  # what Apprise puts round the title and between it and the body

_replies: ContextVar[list[Response] | None] = ContextVar("replies", default=None)
_build_response = HTTPAdapter.build_response


def _note_reply(adapter: HTTPAdapter, *arguments: Any) -> Response:
    reply = _build_response(adapter, *arguments)
    if (replies := _replies.get()) is not None:
        replies.append(reply)
    return reply


# Apprise tells neither a reply's status nor its Retry-After, and offers no hook for them.
HTTPAdapter.build_response = _note_reply  # type: ignore[assignment,method-assign]
# Its debug records, which hold a mail server's reply, also hold secrets: no handler may get them.
logging.getLogger("apprise").setLevel(logging.DEBUG)
logging.getLogger("apprise").propagate = False


def is_valid(address: str) -> bool:
    return _service(address) is not None


def server_of(address: str) -> tuple[str, int] | None:
    """Known for mail alone: in other URLs, what looks like a host may be a token."""
    service = _service(address)
    host, port = getattr(service, "smtp_host", None), getattr(service, "port", None)
    return (host, port) if host and port else None


def recipients(address: str) -> list[str]:
    """The names of those whom the URL reaches; one empty name if they cannot be told apart."""
    return list(_targets(_service(address))) or [""]


def notify(
    address: str, recipient: str, payload: Payload, picture_png: bytes | None
) -> Failure | None:
    """Send to one of the `recipients`. Returns why the delivery failed, or None."""
    service = _service(address)
    if service is None:
        return Failure("Apprise does not know this kind of URL", Cause.ADDRESS)
    if recipient:
        _narrow(service, recipient)
    picture_png = picture_png if service.attachment_support else None
    replies: list[Response] = []
    token = _replies.set(replies)
    try:
        with _send(service, payload, picture_png) as result:
            failure = None if result else _failure(list(result.logs()), replies)
    finally:
        _replies.reset(token)
    if failure and picture_png and _is_about_picture(failure, replies):
        return notify(address, recipient, payload, None)
    return failure


def _service(address: str) -> Any:
    with _LOADING:
        return apprise.Apprise.instantiate(address)


def _targets(service: Any) -> dict[str, Any]:
    """By name. Other services' targets go by position, since they may be tokens."""
    if hasattr(service, "smtp_host"):
        copies = [(service.names.get(each), each) for each in sorted(service.cc | service.bcc)]
        return {target[1]: target for target in [*service.targets, *copies]}
    targets = getattr(service, _target_list(service), None)
    # Apprise counts a service's recipients of all kinds: the list must hold every one.
    if not isinstance(targets, list) or not 1 < len(targets) == len(service):
        return {}
    return {
        target if str(target).startswith("#") else f"recipient {number}": target
        for number, target in enumerate(targets, start=1)
    }


def _target_list(service: Any) -> str:
    return "targets" if hasattr(service, "targets") else "channels"


def _narrow(service: Any, recipient: str) -> None:
    setattr(service, _target_list(service), [_targets(service)[recipient]])
    if hasattr(service, "smtp_host"):
        service.cc, service.bcc = set(), set()


def _send(service: Any, payload: Payload, picture_png: bytes | None) -> apprise.AppriseResult:
    title = wording.title(payload)
    room = service.body_maxlen - len(title) - _MARKUP_CHARACTERS
    if service.overflow_mode == apprise.OverflowMode.SPLIT:
        room = None
    else:  # Escaping can still take a body that was made to fit past the limit.
        service.overflow_mode = apprise.OverflowMode.TRUNCATE
    picture = None
    if picture_png:
        picture = AttachMemory(content=picture_png, name="track.png", mimetype="image/png")  # type: ignore[no-untyped-call]
    return apprise.Apprise(service).notify(
        title=title,
        body=wording.body(payload, room),
        body_format=apprise.NotifyFormat.TEXT,  # So that markup is escaped for HTML mail.
        notify_type=apprise.NotifyType.WARNING if "health" in payload else apprise.NotifyType.INFO,
        attach=picture,
        log_level=logging.DEBUG,
    )


def _failure(logs: Sequence[Any], replies: Sequence[Response]) -> Failure:
    """The last word counts: warnings before it may be of things that did not stop the delivery."""
    if replies and replies[-1].status_code >= HTTPStatus.MULTIPLE_CHOICES:
        last = replies[-1]
        failure = http_failure(last.status_code, last.headers.get("Retry-After"))
        # Slack names the cause in a word, such as `no_service` or `channel_is_archived`.
        is_word = re.fullmatch(r"[a-z_]{1,60}", last.text)
        return replace(failure, message=f"{failure.message} ({last.text})") if is_word else failure
    for entry in logs:
        if entry.message.startswith("Socket Exception") and (
            reply := _SMTP_REPLY.search(entry.message)
        ):
            return smtp_failure(int(reply[1]), reply[3])
    warnings = [entry.message for entry in logs if entry.level in ("WARNING", "ERROR")]
    return Failure(warnings[-1] if warnings else "the service did not take it")


def _is_about_picture(failure: Failure, replies: Sequence[Response]) -> bool:
    """The message is too large, or its text went through and every retry would repeat it."""
    too_large = failure.message.startswith(("HTTP status 413", "SMTP 552"))
    return not failure.wait_s and (too_large or any(reply.ok for reply in replies[:-1]))
