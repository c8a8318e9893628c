"""The figures from which the service's health is judged."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, func, select

from ilmt_streaks.store.db import views
from ilmt_streaks.store.db.tables import alerts, frames, search_settings, searches
from ilmt_streaks.store.read import queries

STATUSES = ("queued", "running", "done", "failed", "skipped")


@dataclass(frozen=True)
class Backlog:
    frames: int
    oldest_utc: datetime | None
    most_interruptions: int | None
    """The most attempts at one waiting frame that were cut short from outside."""


@dataclass(frozen=True)
class Undelivered:
    destination: str
    recipient: str
    status: str
    alerts: int
    oldest_utc: datetime
    error: str | None


def count_frames(connection: Connection) -> dict[str, int]:
    """Count the frames in each state."""
    rows = connection.execute(select(frames.c.status, func.count()).group_by(frames.c.status))
    return dict.fromkeys(STATUSES, 0) | {row[0]: row[1] for row in rows}


def count_detections(connection: Connection) -> int:
    """Count the listed detections."""
    return queries.count_detections(connection, queries.Span())


def first_arrival(connection: Connection) -> datetime | None:
    """Return when the first frame came, or None if none has."""
    moment: datetime | None = connection.scalar(select(func.min(frames.c.arrived_utc)))
    return moment


def last_arrival(connection: Connection) -> datetime | None:
    """Return when the latest frame came, or None if none has."""
    moment: datetime | None = connection.scalar(select(func.max(frames.c.arrived_utc)))
    return moment


def backlog(connection: Connection) -> Backlog:
    """Sum up the frames that wait or are being searched."""
    # A frame that was queued again has waited since then, not since it came.
    due_utc = func.coalesce(frames.c.not_before_utc, frames.c.arrived_utc)
    interruptions = frames.c.attempts - frames.c.failures
    query = select(func.count(), func.min(due_utc), func.max(interruptions))
    waiting = query.where(frames.c.status.in_(["queued", "running"]))
    return Backlog(*connection.execute(waiting).one())


def undelivered(connection: Connection) -> list[Undelivered]:
    """Sum up the alerts that wait or were refused, for each recipient."""
    group = alerts.c["destination", "recipient", "status"]
    figures = (
        func.count().label("alerts"),
        func.min(alerts.c.created_utc).label("oldest_utc"),
        func.max(alerts.c.error).label("error"),
    )
    query = select(*group, *figures).where(alerts.c.status.in_(views.UNDELIVERED_STATUSES))
    return [
        Undelivered(**row)
        for row in connection.execute(query.group_by(*group).order_by(*group)).mappings()
    ]


def newest_search(connection: Connection) -> tuple[datetime, Any] | None:
    """Return when the newest searched frame was observed, and the settings of its search."""
    newest = select(*frames.c["id", "observed_utc"]).filter_by(status="done")
    frame = connection.execute(newest.order_by(frames.c.observed_utc.desc()).limit(1)).first()
    if frame is None:
        return None
    query = select(search_settings.c.settings).where(
        search_settings.c.settings_hash == searches.c.settings_hash,
        searches.c.frame_id == frame.id,
        searches.c.counted,
    )
    return frame.observed_utc, connection.scalar(query)
