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
    """Of one waiting frame: attempts that were cut short from outside."""


@dataclass(frozen=True)
class Undelivered:
    destination: str
    recipient: str
    status: str
    alerts: int
    oldest_utc: datetime
    error: str | None


def count_frames(connection: Connection) -> dict[str, int]:
    rows = connection.execute(select(frames.c.status, func.count()).group_by(frames.c.status))
    return dict.fromkeys(STATUSES, 0) | {row[0]: row[1] for row in rows}


def count_detections(connection: Connection) -> int:
    return queries.count_detections(connection, queries.Span())


def count_failed(connection: Connection, since: datetime) -> int:
    recent = (frames.c.status == "failed") & (frames.c.finished_utc >= since)
    return connection.execute(select(func.count()).where(recent)).scalar_one()


def first_arrival(connection: Connection) -> datetime | None:
    moment: datetime | None = connection.scalar(select(func.min(frames.c.arrived_utc)))
    return moment


def last_arrival(connection: Connection) -> datetime | None:
    moment: datetime | None = connection.scalar(select(func.max(frames.c.arrived_utc)))
    return moment


def backlog(connection: Connection) -> Backlog:
    # A frame that was queued again has waited since then, not since it came.
    due_utc = func.coalesce(frames.c.not_before_utc, frames.c.arrived_utc)
    interruptions = frames.c.attempts - frames.c.failures
    query = select(func.count(), func.min(due_utc), func.max(interruptions))
    waiting = query.where(frames.c.status.in_(["queued", "running"]))
    return Backlog(*connection.execute(waiting).one())


def undelivered(connection: Connection) -> list[Undelivered]:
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
    """When the newest frame that is done was observed, and the settings of its search."""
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
