"""One attempt to deliver one alert. No secret gets out of here."""

import re
from dataclasses import replace
from urllib.parse import unquote

from ilmt_services.alerts.failures import Failure
from ilmt_services.errors import SettingsError
from ilmt_services.settings import Destination
from ilmt_streaks.store.queue.outbox import Payload


def check_address(name: str, destination: Destination) -> None:
    """Refuse an address that can never work. Nothing is sent."""
    if destination.webhook is not None:
        from ilmt_services.alerts import webhook

        if not webhook.is_valid(_address(destination)):
            raise SettingsError(f"destinations.{name}.webhook is no http or https URL")
    else:
        from ilmt_services.alerts import people

        if not people.is_valid(_address(destination)):
            raise SettingsError(f"destinations.{name}.notify is no URL that Apprise accepts")


def server_of(destination: Destination) -> tuple[str, int] | None:
    """Return the host and port that take the alerts, where the address tells them."""
    if destination.webhook is not None:
        from ilmt_services.alerts import webhook

        return webhook.server_of(_address(destination))
    from ilmt_services.alerts import people

    return people.server_of(_address(destination))


def recipients(destination: Destination) -> list[str]:
    """Name those who are each served on their own. A webhook has one, whose name is empty."""
    if destination.webhook is not None:
        return [""]
    from ilmt_services.alerts import people

    return people.recipients(_address(destination))


def deliver(
    destination: Destination, recipient: str, payload: Payload, picture: bytes | None = None
) -> Failure | None:
    """Send an alert. Return why that failed, with the recipient's name in front, or None."""
    try:
        failure = _send(destination, recipient, payload, picture)
    except Exception as unexpected:  # Apprise has over a hundred plugins; the alert is kept.
        failure = Failure(f"{type(unexpected).__name__}: {unexpected}")
    if failure is None:
        return None
    message = _redacted(failure.message, _address(destination))
    return replace(failure, message=f"{recipient}: {message}" if recipient else message)


def _send(
    destination: Destination, recipient: str, payload: Payload, picture: bytes | None
) -> Failure | None:
    if destination.webhook is not None:
        from ilmt_services.alerts import webhook

        secret = destination.secret.get_secret_value() if destination.secret else None
        return webhook.post(_address(destination), payload, secret)
    from ilmt_services.alerts import people

    return people.notify(_address(destination), recipient, payload, picture)


def _address(destination: Destination) -> str:
    address = destination.notify if destination.webhook is None else destination.webhook
    return address.get_secret_value().strip() if address else ""


def _redacted(message: str, address: str) -> str:
    """Hide each part of the URL, since any may be its token, even what looks like the host."""
    parts = set(re.split(r"[?&]\w+=|[:/@?&,#]", address.partition("://")[2]))
    parts |= {unquote(part) for part in parts}
    for part in sorted(filter(None, parts), key=len, reverse=True):
        # A short part is hidden only where it stands alone, or little would be left to read.
        pattern = re.escape(part) if len(part) > 5 else rf"(?<!\w){re.escape(part)}(?!\w)"
        message = re.sub(pattern, "***", message)
    return message
