"""The nights that have frames, and the course of one."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from sqlalchemy import Connection, RowMapping, func, select

from ilmt_streaks.store.db import views
from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.tables import frames, searches

_LAST_FIRST = (frames.c.arrived_utc.desc(), frames.c.id.desc())
_CLOCK_SLACK = timedelta(days=1)  # for a camera that writes local time as UTC


@dataclass(frozen=True)
class Neighbours:
    """The nearest nights that have frames."""

    earlier: date | None
    later: date | None


def latest_night(connection: Connection) -> date | None:
    """Return the last night with a searched frame, passing over any dated in the future."""
    # Until a file has been read, its night is only a guess from the file's date.
    searched = select(frames.c.night).where(frames.c.status == "done")
    past = searched.where(frames.c.observed_utc < utc_now() + _CLOCK_SLACK)
    night: date | None = connection.scalar(past.order_by(frames.c.observed_utc.desc()).limit(1))
    return night


def nights_around(connection: Connection, night: date | None) -> Neighbours:
    """Return the nights next to this one. Without a night, `earlier` is the last of all."""
    earlier = select(func.max(frames.c.night)).where(frames.c.night < (night or date.max))
    later = select(func.min(frames.c.night)).where(frames.c.night > (night or date.max))
    return Neighbours(connection.scalar(earlier), connection.scalar(later))


def night_frames_ago(connection: Connection, count: int) -> date | None:
    """Return the night of the frame that has `count` after it, or None if there is none."""
    query = select(frames.c.night).order_by(frames.c.night.desc()).offset(count).limit(1)
    night: date | None = connection.scalar(query)
    return night


def latest_frames(
    connection: Connection, count: int, status: str | None = None, night: date | None = None
) -> list[RowMapping]:
    """List the frames that arrived last, whenever they were observed."""
    ids = select(frames.c.id).order_by(*_LAST_FIRST).limit(count)
    if status is not None:
        ids = ids.where(frames.c.status == status)
    if night is not None:
        ids = ids.where(frames.c.night == night)
    query = views.FRAMES.where(frames.c.id.in_(ids)).order_by(*_LAST_FIRST)
    return list(connection.execute(query).mappings())


def searched_frames(connection: Connection, night: date) -> list[RowMapping]:
    """Return what the charts of a night need, oldest first."""
    figures: Any = searches.c["shape", "fwhm_px", "noise", "threshold_snr", "masked_fraction"]
    query = select(frames.c.observed_utc, frames.c.latency_s, *figures).join(searches)
    query = query.where(frames.c.night == night, views.FIRST_CCD)
    return list(connection.execute(query.order_by(frames.c.observed_utc)).mappings())


def last_latency_s(connection: Connection) -> float | None:
    """Return the time from arrival to result of the latest frame that has one."""
    measured = select(frames.c.latency_s).where(frames.c.latency_s.is_not(None))
    latency_s: float | None = connection.scalar(measured.order_by(*_LAST_FIRST).limit(1))
    return latency_s
