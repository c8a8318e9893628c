"""The night in progress, which is that of the last frame to arrive and be searched."""

from datetime import date
from typing import Any

from sqlalchemy import Connection, RowMapping, select, true

from ilmt_streaks.store.db import views
from ilmt_streaks.store.db.tables import frames, searches

_LAST_FIRST = (frames.c.arrived_utc.desc(), frames.c.id.desc())


def latest_frames(
    connection: Connection, count: int, status: str | None = None
) -> list[RowMapping]:
    """By arrival, since a late or misdated frame matters to an operator when it comes."""
    ids = select(frames.c.id).order_by(*_LAST_FIRST).limit(count)
    if status is not None:
        ids = ids.where(frames.c.status == status)
    query = views.FRAMES.where(frames.c.id.in_(ids)).order_by(*_LAST_FIRST)
    return list(connection.execute(query).mappings())


def searched_frames(connection: Connection, night: date) -> list[RowMapping]:
    """What the charts of a night need, oldest first."""
    figures: Any = searches.c["shape", "fwhm_px", "noise", "threshold_snr", "masked_fraction"]
    query = select(frames.c.observed_utc, frames.c.latency_s, *figures).join(searches)
    query = query.where(frames.c.night == night, searches.c.counted == true())
    return list(connection.execute(query.order_by(frames.c.observed_utc)).mappings())


def last_latency_s(connection: Connection) -> float | None:
    measured = select(frames.c.latency_s).where(frames.c.latency_s.is_not(None))
    latency_s: float | None = connection.scalar(measured.order_by(*_LAST_FIRST).limit(1))
    return latency_s
