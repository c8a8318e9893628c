"""Put alerts in the outbox, for the destinations that want them."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection

from ilmt_services.settings import AlertType, Destination
from ilmt_streaks.store.db.columns import storable, utc_now
from ilmt_streaks.store.queue import outbox
from ilmt_streaks.store.read.queries import get_detection, plain
from ilmt_streaks.store.verdicts import alerted_destinations

Destinations = Mapping[str, Destination]


def announce_detection(
    connection: Connection,
    destinations: Destinations,
    kind: AlertType,
    detection_id: int,
    *,
    replaces: Sequence[int] = (),
) -> None:
    """Call this in the transaction that stores or changes the detection."""
    detection = get_detection(connection, detection_id)
    if detection["verdict"] == "artefact":
        if not replaces:
            return
        kind = "retraction"  # Its pieces may not all have been retracted.
    told = alerted_destinations(connection, detection_id)
    audiences: dict[AlertType, list[str]] = {}
    for name, destination in destinations.items():
        if due := _kind_due(destination, kind, detection, told=name in told):
            audiences.setdefault(due, []).append(name)
    content = {"detection": detection} | ({"replaces": list(replaces)} if replaces else {})
    for due, names in audiences.items():
        outbox.add(connection, names, outbox.new_payload(due, content), detection_id=detection_id)


def announce_problem(
    connection: Connection,
    destinations: Destinations,
    kind: str,
    message: str,
    subject: str | None = None,
) -> None:
    outbox.add(
        connection, takers(destinations, "health"), health_payload(kind, message), subject=subject
    )


def health_payload(kind: str, message: str) -> outbox.Payload:
    health = {"kind": kind, "message": storable(message), "utc": plain(utc_now())}
    return outbox.new_payload("health", {"health": health})


def takers(destinations: Destinations, kind: AlertType) -> list[str]:
    return [name for name, destination in destinations.items() if _takes(destination, kind)]


def _kind_due(
    destination: Destination, kind: AlertType, detection: Mapping[str, Any], *, told: bool
) -> AlertType | None:
    """Who was told hears of each change, whatever its rules say now. To others it is news."""
    if not told:
        if kind == "retraction" or not _selects(destination, detection):
            return None
        if _takes(destination, "initial"):
            return "initial"
    return kind if _takes(destination, kind) else None


def _takes(destination: Destination, kind: AlertType) -> bool:
    return destination.types is None or kind in destination.types


def _selects(destination: Destination, detection: Mapping[str, Any]) -> bool:
    flags = set(detection["flags"])
    return (
        detection["snr"] >= destination.min_snr
        and detection["kind"] in destination.wanted_kinds
        and destination.with_flags <= flags
        and not destination.without_flags & flags
        and (destination.correlation is None or detection["correlation"] in destination.correlation)
    )
