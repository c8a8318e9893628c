"""Alerts for people: mail, Slack and the rest, through Apprise."""

import logging
import threading

import apprise
from apprise.attachment.memory import AttachMemory

from ilmt_services.alerts import wording
from ilmt_streaks.store.queue.outbox import Payload

# Apprise loads its plugins on first use, and destinations send from several threads.
_LOADING = threading.Lock()


def is_valid(address: str) -> bool:
    return _service(address) is not None


def server_of(address: str) -> tuple[str, int] | None:
    """Known for mail alone: in other URLs, what looks like a host may be a token."""
    service = _service(address)
    host, port = getattr(service, "smtp_host", None), getattr(service, "port", None)
    return (host, port) if host and port else None


def notify(address: str, payload: Payload, picture_png: bytes | None) -> str | None:
    """Returns why the delivery failed, or None."""
    service = _service(address)
    if service is None:
        return "Apprise does not know this kind of URL"
    picture = None
    if picture_png and service.attachment_support:
        picture = AttachMemory(content=picture_png, name="track.png", mimetype="image/png")  # type: ignore[no-untyped-call]
    result = apprise.Apprise(service).notify(
        title=wording.title(payload),
        body=wording.body(payload),
        body_format=apprise.NotifyFormat.TEXT,  # So that markup is escaped for HTML mail.
        notify_type=apprise.NotifyType.WARNING if "health" in payload else apprise.NotifyType.INFO,
        attach=picture,
        log_level=logging.WARNING,
    )
    if result:
        return None
    return next((entry.message for entry in result.logs()), "the service did not take it")


def _service(address: str) -> apprise.NotifyBase | None:
    with _LOADING:
        return apprise.Apprise.instantiate(address)
