"""The sd_notify protocol: one datagram for each message."""

import logging
import os
import socket

log = logging.getLogger(__name__)


def notify(message: str) -> None:
    """Tell systemd; does nothing when not started by it."""
    address = os.environ.get("NOTIFY_SOCKET")
    if not address:
        return
    if address.startswith("@"):
        address = "\0" + address[1:]
    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.sendto(message.encode(), socket.MSG_DONTWAIT, address)
    except OSError as error:
        log.warning("cannot notify systemd: %s", error)


def watchdog_period_s() -> float:
    """Return a quarter of the time that systemd allows between signs of life, at most 5 s."""
    allowed_us = os.environ.get("WATCHDOG_USEC", "")
    return min(int(allowed_us) / 4e6, 5) if allowed_us.isdecimal() else 5
