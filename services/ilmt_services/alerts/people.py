"""Alerts for people: mail, Slack and the rest, through Apprise."""

import logging
import re
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from http import HTTPStatus
from smtplib import SMTPRecipientsRefused, SMTPResponseException
from typing import Any

import apprise
from apprise.attachment.memory import AttachMemory
from requests import Response
from requests.adapters import HTTPAdapter

from ilmt_services.alerts import wording
from ilmt_services.alerts.failures import Cause, Failure, http_failure, slack_failure, smtp_failure
from ilmt_streaks.store.queue.outbox import Payload

# Apprise loads its plugins on first use, and destinations send from several threads.
_LOADING = threading.Lock()
_MARKUP_CHARACTERS = 50  # what Apprise puts round the title and between it and the body

# A redirected POST becomes a GET without its body, which would pass for a delivery.
_ASSET = apprise.AppriseAsset(http_redirects=False)
_PICTURE_STATUSES = (400, 403, 413, 415, 422)
_SMTP_TOO_LARGE = 552


@dataclass
class _Exchange:
    """What the servers said during one delivery. Apprise itself tells only whether it worked."""

    replies: list[Response] = field(default_factory=list)
    mail_refusal: SMTPResponseException | SMTPRecipientsRefused | None = None


_exchange: ContextVar[_Exchange | None] = ContextVar("exchange", default=None)
_build_response = HTTPAdapter.build_response


def _note_reply(adapter: HTTPAdapter, *arguments: Any) -> Response:
    reply = _build_response(adapter, *arguments)
    if exchange := _exchange.get():
        exchange.replies.append(reply)
    return reply


def _note_mail_refusal(_record: logging.LogRecord) -> bool:
    """Keep smtplib's error, which Apprise is handling while it writes its log."""
    error, exchange = sys.exception(), _exchange.get()
    if exchange and isinstance(error, SMTPResponseException | SMTPRecipientsRefused):
        exchange.mail_refusal = error
    return True


# Apprise offers no hook for either of these.
HTTPAdapter.build_response = _note_reply  # type: ignore[assignment,method-assign]
logging.getLogger("apprise").addFilter(_note_mail_refusal)
# Its debug records hold secrets, so no handler may get them.
logging.getLogger("apprise").setLevel(logging.DEBUG)
logging.getLogger("apprise").propagate = False


def is_valid(address: str) -> bool:
    return _service(address) is not None


def server_of(address: str) -> tuple[str, int] | None:
    """Return a mail server's host and port. In other URLs, a host may really be a token."""
    service = _service(address)
    host, port = getattr(service, "smtp_host", None), getattr(service, "port", None)
    return (host, port) if host and port else None


def recipients(address: str) -> list[str]:
    """Name those whom the URL reaches. If they cannot be told apart, give one empty name."""
    return list(_targets(_service(address))) or [""]


def notify(
    address: str, recipient: str, payload: Payload, picture_png: bytes | None
) -> Failure | None:
    """Send to one of the `recipients`. Return why the delivery failed, or None."""
    service = _service(address)
    if service is None:
        return Failure("Apprise does not know this kind of URL", Cause.ADDRESS)
    if recipient:
        _narrow(service, recipient)
    picture_png = picture_png if service.attachment_support else None
    exchange = _Exchange()
    token = _exchange.set(exchange)
    try:
        with _send(service, payload, picture_png) as result:
            failure = None if result else _failure(list(result.logs()), exchange)
    finally:
        _exchange.reset(token)
    if failure is None or picture_png is None:
        return failure
    if len(service) == 1 and _took_text(exchange, payload):
        return None  # Only the picture is lost, and another try would repeat the text.
    if _may_be_about_picture(failure, exchange):
        return notify(address, recipient, payload, None)
    return failure


def _service(address: str) -> Any:
    with _LOADING:
        return apprise.Apprise.instantiate(address, asset=_ASSET)


def _targets(service: Any) -> dict[str, Any]:
    """Name a service's targets. Those that may be tokens are named by their position."""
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
    return apprise.Apprise(service, asset=_ASSET).notify(
        title=title,
        body=wording.body(payload, room),
        body_format=apprise.NotifyFormat.TEXT,  # So that markup is escaped for HTML mail.
        notify_type=apprise.NotifyType.WARNING if "health" in payload else apprise.NotifyType.INFO,
        attach=picture,
        log_level=logging.DEBUG,
    )


def _failure(logs: Sequence[Any], exchange: _Exchange) -> Failure:
    """Tell why by the last word, since earlier warnings may not have stopped the delivery."""
    if exchange.mail_refusal:
        return smtp_failure(exchange.mail_refusal)
    if exchange.replies and (failure := _failure_in(exchange.replies[-1])):
        return failure
    warnings = [entry.message for entry in logs if entry.level in ("WARNING", "ERROR")]
    return Failure(warnings[-1] if warnings else "the service did not take it")


def _failure_in(reply: Response) -> Failure | None:
    if reply.status_code >= HTTPStatus.MULTIPLE_CHOICES:
        failure = http_failure(reply.status_code, reply.headers.get("Retry-After"))
        # Slack names the cause in a word, such as `no_service` or `channel_is_archived`.
        is_word = re.fullmatch(r"[a-z_]{1,60}", reply.text)
        return replace(failure, message=f"{failure.message} ({reply.text})") if is_word else failure
    with suppress(ValueError, TypeError, KeyError):
        if (answer := reply.json())["ok"] is False:
            return slack_failure(str(answer["error"])[:60])
    return None


def _took_text(exchange: _Exchange, payload: Payload) -> bool:
    """Tell whether a request that held the alert's id, which ends its text, was accepted."""
    accepted = (reply for reply in exchange.replies if _failure_in(reply) is None)
    return any(payload["alert_id"] in str(reply.request.body) for reply in accepted)


def _may_be_about_picture(failure: Failure, exchange: _Exchange) -> bool:
    if failure.wait_s:
        return False
    if exchange.replies:
        return exchange.replies[-1].status_code in _PICTURE_STATUSES
    return getattr(exchange.mail_refusal, "smtp_code", None) == _SMTP_TOO_LARGE
