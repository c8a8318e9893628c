"""Alerts that wait to be sent: one row for each alert and destination."""

import uuid
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, exists, func, insert, select, update

from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.tables import alerts, pictures

SCHEMA_VERSION = 1
Payload = dict[str, Any]


@dataclass(frozen=True)
class Alert:
    """One alert on its way to one destination."""

    row_id: int
    payload: Payload
    picture_png: bytes | None = None


def new_payload(kind: str, content: Mapping[str, Any]) -> Payload:
    return {"schema": SCHEMA_VERSION, "alert_id": str(uuid.uuid4()), "type": kind, **content}


def add(
    connection: Connection,
    destinations: Collection[str],
    payload: Payload,
    *,
    detection_id: int | None = None,
    subject: str | None = None,
) -> None:
    """Queue an alert. Of those with one `subject`, a destination gets only the first."""
    row = {"alert_id": payload["alert_id"], "type": payload["type"], "payload": payload}
    row |= {"detection_id": detection_id, "subject": subject, "created_utc": utc_now()}
    for destination in destinations:
        told = exists().where(alerts.c.destination == destination, alerts.c.subject == subject)
        if subject is None or not connection.scalar(select(told)):
            connection.execute(insert(alerts), row | {"destination": destination})


def told_about(connection: Connection, subject: str) -> set[str]:
    return set(connection.scalars(select(alerts.c.destination).filter_by(subject=subject)))


def hand_over(connection: Connection, piece_ids: Collection[int], detection_id: int) -> None:
    """The pieces' alerts become the whole's, so that its update follows them and passes none."""
    of_pieces = update(alerts).where(alerts.c.detection_id.in_(piece_ids))
    connection.execute(of_pieces.values(detection_id=detection_id))


def waiting_destinations(connection: Connection) -> set[str]:
    pending = select(alerts.c.destination).where(alerts.c.status == "pending")
    return set(connection.scalars(pending.distinct()))


def take_next(connection: Connection, destination: str) -> Alert | None:
    """The least tried alert, so that one which is always refused holds up no other."""
    earlier = alerts.alias()
    overtakes = exists().where(
        earlier.c.detection_id == alerts.c.detection_id,
        earlier.c.destination == destination,
        earlier.c.status == "pending",
        earlier.c.id < alerts.c.id,
    )
    query = select(alerts).where(_pending(destination), ~overtakes)
    row = connection.execute(query.order_by(alerts.c.attempts, alerts.c.id).limit(1)).first()
    if row is None:
        return None
    _update(connection, [row.id], attempts=row.attempts + 1)
    picture = select(pictures.c.png).filter_by(detection_id=row.detection_id, kind="track")
    return Alert(row.id, row.payload, connection.scalar(picture))


def record_attempt(connection: Connection, alert: Alert, error: str | None) -> None:
    if error is None:
        _update(connection, [alert.row_id], status="sent", sent_utc=utc_now(), error=None)
    else:
        _update(connection, [alert.row_id], error=error)


def count_sent(connection: Connection, destination: str, since: datetime) -> int:
    recent = (alerts.c.destination == destination) & (alerts.c.sent_utc > since)
    return connection.execute(select(func.count()).where(recent)).scalar_one()


def foldable(connection: Connection, destination: str, limit: int) -> list[Alert]:
    """Waiting alerts that may go into a digest. One that was tried may have arrived already."""
    untried = (alerts.c.attempts == 0) & (alerts.c.type != "digest")
    query = select(alerts.c.id, alerts.c.payload).where(_pending(destination), untried)
    return [Alert(*row) for row in connection.execute(query.order_by(alerts.c.id).limit(limit))]


def fold(connection: Connection, destination: str, flood: Sequence[Alert]) -> None:
    """Replace the alerts by one digest that holds them all."""
    summary = f"{len(flood)} alerts, folded into one message"
    content = {"kind": "flood", "summary": summary, "alerts": [alert.payload for alert in flood]}
    add(connection, [destination], new_payload("digest", {"digest": content}))
    _update(connection, [alert.row_id for alert in flood], status="folded")


def _pending(destination: str) -> ColumnElement[bool]:
    return (alerts.c.status == "pending") & (alerts.c.destination == destination)


def _update(connection: Connection, row_ids: Collection[int], **values: Any) -> None:
    connection.execute(update(alerts).where(alerts.c.id.in_(row_ids)).values(values))
