"""Alerts that wait to be sent: one row for each alert, destination and recipient."""

import uuid
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    Connection,
    FromClause,
    and_,
    exists,
    func,
    insert,
    select,
    update,
)

from ilmt_streaks.store.db.columns import one_of, utc_now
from ilmt_streaks.store.db.tables import alerts, detections, pictures
from ilmt_streaks.store.db.views import UNDELIVERED_STATUSES

SCHEMA_VERSION = 1
Payload = dict[str, Any]


class Route(NamedTuple):
    """A destination, and one of its recipients; that is empty where they are not told apart."""

    destination: str
    recipient: str

    def __str__(self) -> str:
        return f"{self.destination} ({self.recipient})" if self.recipient else self.destination


@dataclass(frozen=True)
class Alert:
    """One alert on its way to one recipient."""

    row_id: int
    payload: Payload
    picture_png: bytes | None = None
    attempts: int = 0
    """The number of attempts, with the one that is under way."""


def new_payload(kind: str, content: Mapping[str, Any]) -> Payload:
    """Return the body of an alert of this type, with a new `alert_id`."""
    return {"schema": SCHEMA_VERSION, "alert_id": str(uuid.uuid4()), "type": kind, **content}


def add(
    connection: Connection,
    destinations: Collection[str],
    payload: Payload,
    *,
    detection_id: int | None = None,
    subject: str | None = None,
    recipient: str = "",
) -> None:
    """Queue an alert. Of those with one `subject`, a destination gets only the first."""
    row = {"alert_id": payload["alert_id"], "type": payload["type"], "payload": payload}
    row |= {"detection_id": detection_id, "subject": subject, "created_utc": utc_now()}
    for destination in destinations:
        told = exists().where(alerts.c.destination == destination, alerts.c.subject == subject)
        if subject is None or not connection.scalar(select(told)):
            connection.execute(
                insert(alerts), row | {"destination": destination, "recipient": recipient}
            )


def told_about(connection: Connection, subject: str) -> set[str]:
    """Return the destinations that have an alert on this subject."""
    return set(connection.scalars(select(alerts.c.destination).filter_by(subject=subject)))


def destinations(connection: Connection) -> set[str]:
    """Return the names of all destinations that ever had an alert."""
    return set(connection.scalars(select(alerts.c.destination).distinct()))


def waiting_routes(connection: Connection) -> set[Route]:
    """Return the recipients for whom alerts wait."""
    pending = select(*alerts.c["destination", "recipient"]).where(alerts.c.status == "pending")
    return {Route(*row) for row in connection.execute(pending.distinct())}


def address(connection: Connection, destination: str, recipients: Sequence[str]) -> None:
    """Give each recipient its own row of the alerts that wait for none of them.

    Such an alert is new, or its recipient has left the URL. Then it goes to those who have come
    in, as when a typing error was mended, and is dropped if there are none.
    """
    ours = alerts.c.destination == destination
    stray = (alerts.c.status == "pending") & alerts.c.recipient.not_in(recipients)
    for row in connection.execute(select(alerts).where(ours, stray).order_by(alerts.c.id)).all():
        # Each recipient gets a flood in a digest of its own.
        first = row.payload.get("digest", {}).get("alerts", [row.payload])[0]
        copies = select(alerts.c.recipient).where(ours, alerts.c.alert_id == first["alert_id"])
        served = set(connection.scalars(copies)) if row.recipient else set()
        missing = [each for each in recipients if each not in served]
        if not missing:
            _update(connection, [row.id], status="dropped")
            continue
        _update(connection, [row.id], recipient=missing[0])
        copy = {
            name: value for name, value in row._mapping.items() if name not in ("id", "subject")
        }
        for recipient in missing[1:]:
            connection.execute(insert(alerts), copy | {"recipient": recipient})


def take_next(connection: Connection, route: Route, *, retries: bool = True) -> Alert | None:
    """Take the least tried alert, so that one which always fails holds up no other."""
    earlier = alerts.alias()
    overtakes = exists().where(
        _same_story(earlier), earlier.c.status == "pending", earlier.c.id < alerts.c.id
    )
    query = select(alerts).where(_pending(route), ~overtakes)
    row = connection.execute(query.order_by(alerts.c.attempts, alerts.c.id).limit(1)).first()
    if row is None or (row.attempts and not retries):
        return None
    _update(connection, [row.id], attempts=row.attempts + 1)
    picture = select(pictures.c.png).filter_by(detection_id=row.detection_id, kind="track")
    return Alert(row.id, row.payload, connection.scalar(picture), row.attempts + 1)


def record_delivery(connection: Connection, alert: Alert) -> None:
    """Mark an alert as sent."""
    _update(connection, [alert.row_id], status="sent", sent_utc=utc_now(), error=None)


def record_failure(connection: Connection, alert: Alert, error: str, *, refused: bool) -> None:
    """Note why a delivery failed. An alert that was dropped meanwhile stays dropped."""
    waiting = update(alerts).filter_by(id=alert.row_id, status="pending")
    connection.execute(waiting.values(error=error, status="refused" if refused else "pending"))


def resend(
    connection: Connection, row_ids: Collection[int] | None, destination: str | None
) -> list[int]:
    """Queue these alerts again, or else all refused ones. Returns the ids of what was queued.

    What was sent of the same passage since follows again, so that the last word stays the last.
    """
    chosen = _chosen(row_ids, destination)
    if not row_ids:
        chosen.append(alerts.c.status == "refused")
    later = alerts.alias()
    follows = _same_story(later) & (later.c.id > alerts.c.id) & (later.c.status == "sent")
    queued = set(connection.scalars(select(alerts.c.id).where(*chosen)))
    queued |= set(connection.scalars(select(later.c.id).where(*chosen, follows)))
    _update(connection, queued, status="pending", attempts=0, error=None)
    return sorted(queued)


def drop(
    connection: Connection, row_ids: Collection[int] | None, destination: str | None
) -> list[int]:
    """Give up undelivered alerts, chosen by id, by destination or by both. Returns their ids."""
    chosen = *_chosen(row_ids, destination), alerts.c.status.in_(UNDELIVERED_STATUSES)
    dropped = sorted(connection.scalars(select(alerts.c.id).where(*chosen)))
    _update(connection, dropped, status="dropped")
    return dropped


def count_sent(connection: Connection, route: Route, since: datetime) -> int:
    """Count the messages that a recipient has had since a moment."""
    recent = select(func.count()).where(_on(route), alerts.c.sent_utc > since)
    return connection.execute(recent).scalar_one()


def foldable(connection: Connection, route: Route, limit: int) -> list[Alert]:
    """Return the waiting alerts that may go into a digest. A tried one may have arrived."""
    untried = (alerts.c.attempts == 0) & (alerts.c.type != "digest")
    query = select(alerts.c.id, alerts.c.payload).where(_pending(route), untried)
    return [Alert(*row) for row in connection.execute(query.order_by(alerts.c.id).limit(limit))]


def fold(connection: Connection, route: Route, flood: Sequence[Alert]) -> None:
    """Replace the alerts by one digest that holds them all."""
    summary = f"{len(flood)} alerts, folded into one message"
    content = {"kind": "flood", "summary": summary, "alerts": [alert.payload for alert in flood]}
    digest = new_payload("digest", {"digest": content})
    add(connection, [route.destination], digest, recipient=route.recipient)
    _update(connection, [alert.row_id for alert in flood], status="folded")


def _chosen(row_ids: Collection[int] | None, destination: str | None) -> list[ColumnElement[bool]]:
    conditions: list[ColumnElement[bool]] = [alerts.c.id.in_(row_ids)] if row_ids else []
    return conditions + ([alerts.c.destination == destination] if destination else [])


def _same_story(other: FromClause) -> ColumnElement[bool]:
    """Select the alerts of the same passage to the same recipient, whose order matters."""
    one, another = detections.alias(), detections.alias()
    same_passage = exists().where(
        one.c.id == alerts.c.detection_id,
        another.c.id == other.c.detection_id,
        one.c.passage_id == another.c.passage_id,
    )
    same_route = (other.c[name] == alerts.c[name] for name in ("destination", "recipient"))
    return and_(*same_route, same_passage.correlate(alerts, other))


def _on(route: Route) -> ColumnElement[bool]:
    return (alerts.c.destination == route.destination) & (alerts.c.recipient == route.recipient)


def _pending(route: Route) -> ColumnElement[bool]:
    return (alerts.c.status == "pending") & _on(route)


def _update(connection: Connection, row_ids: Collection[int], **values: Any) -> None:
    connection.execute(update(alerts).where(one_of(alerts.c.id, row_ids)).values(values))
