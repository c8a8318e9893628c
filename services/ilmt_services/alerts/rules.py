"""Put alerts in the outbox, for the destinations that want them."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection

from ilmt_services.settings import AlertType, Destination
from ilmt_streaks.store import outbox
from ilmt_streaks.store.columns import storable, utc_now
from ilmt_streaks.store.queries import get_detection, plain

Destinations = Mapping[str, Destination]


def announce_detection(
    connection: Connection, destinations: Destinations, kind: AlertType, detection_id: int
) -> None:
    """Call this in the transaction that stores or changes the detection."""
    detection = get_detection(connection, detection_id)
    names = [
        name
        for name, destination in destinations.items()
        if _takes(destination, kind) and _selects(destination, detection)
    ]
    payload = outbox.new_payload(kind, {"detection": detection})
    outbox.add(connection, names, payload, detection_id=detection_id)


def announce_problem(
    connection: Connection,
    destinations: Destinations,
    kind: str,
    message: str,
    subject: str | None = None,
) -> None:
    names = [name for name, destination in destinations.items() if _takes(destination, "health")]
    outbox.add(connection, names, health_payload(kind, message), subject=subject)


def health_payload(kind: str, message: str) -> outbox.Payload:
    health = {"kind": kind, "message": storable(message), "utc": plain(utc_now())}
    return outbox.new_payload("health", {"health": health})


def _takes(destination: Destination, kind: AlertType) -> bool:
    return destination.types is None or kind in destination.types


def _selects(destination: Destination, detection: Mapping[str, Any]) -> bool:
    flags = set(detection["flags"])
    return (
        detection["snr"] >= destination.min_snr
        and destination.with_flags <= flags
        and not destination.without_flags & flags
    )
