"""Listings of frames and detections, newest first, as rows that are ready for JSON."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import compress
from typing import Any, TypedDict, Unpack

from sqlalchemy import Connection, Select, Table, Text, bindparam, cast, func

from ilmt_streaks.store.db import views
from ilmt_streaks.store.db.columns import storable
from ilmt_streaks.store.db.tables import detections, frames
from ilmt_streaks.store.read.cone import Cone

Row = dict[str, Any]
UNVETTED = "none"
"""As a filter's `verdict`: the detections that nobody has judged."""


@dataclass(frozen=True, kw_only=True)
class Span:
    """Which part of the survey to list. `since` is included and `until` is not."""

    night: date | None = None
    since: datetime | None = None
    until: datetime | None = None
    limit: int | None = None
    offset: int = 0


class Filters(TypedDict, total=False):
    """A detection must pass them all. One that is None is not applied."""

    min_snr: float | None
    flags: Sequence[str]
    kind: str | None
    correlation: str | None
    norad_id: int | None
    verdict: str | None
    frame_id: int | None
    cone: Cone | None
    rejected: bool
    """The lines that the detector rejected as artefacts, in place of its detections."""


def list_frames(connection: Connection, span: Span, *, status: str | None = None) -> Iterator[Row]:
    return _rows(connection, _page(_frames(views.FRAMES, span, status), frames, span))


def count_frames(connection: Connection, span: Span, *, status: str | None = None) -> int:
    """Of all pages together."""
    return _count(connection, _frames(frames.select(), span, status))


def list_detections(
    connection: Connection, span: Span, **filters: Unpack[Filters]
) -> Iterator[Row]:
    return _rows(connection, _page(_detections(connection, span, filters), detections, span))


def count_detections(connection: Connection, span: Span, **filters: Unpack[Filters]) -> int:
    """Of all pages together."""
    return _count(connection, _detections(connection, span, filters))


def get_detection(connection: Connection, detection_id: int) -> Row:
    [row] = _rows(connection, views.DETECTIONS.where(detections.c.id == detection_id))
    return row


def plain(value: Any) -> Any:
    """A time or date in ISO 8601, as the pipeline's rows have it; anything else as it is."""
    if isinstance(value, datetime):
        return value.isoformat(timespec="milliseconds").replace("+00:00", "Z")
    return value.isoformat() if isinstance(value, date) else value


def _frames(query: Select[Any], span: Span, status: str | None) -> Select[Any]:
    return _within(query.where(frames.c.status == status) if status else query, frames, span)


def _detections(connection: Connection, span: Span, filters: Filters) -> Select[Any]:
    query = views.REJECTED_LINES if filters.get("rejected") else views.DETECTIONS
    query = _within(query, detections, span)
    if (min_snr := filters.get("min_snr")) is not None:
        query = query.where(detections.c.snr >= min_snr)
    for flag in filters.get("flags", ()):
        word = f'"{storable(flag).lower()}"'
        query = query.where(cast(detections.c.flags, Text).contains(word, autoescape=True))
    for name in ("kind", "correlation", "norad_id", "frame_id"):
        if (value := filters.get(name)) is not None:
            query = query.where(query.selected_columns[name] == value)
    if verdict := filters.get("verdict"):
        query = query.where(func.coalesce(detections.c.verdict, UNVETTED) == storable(verdict))
    return _through(connection, query, cone) if (cone := filters.get("cone")) else query


def _through(connection: Connection, query: Select[Any], cone: Cone) -> Select[Any]:
    """The geometry is done here, as not every SQLite has trigonometry."""
    ends = detections.c["ra0_deg", "dec0_deg", "ra1_deg", "dec1_deg"]
    # A track's RA lies between those of its ends, so SQL can drop most. Those across RA 0 stay,
    # and those with no position go, as their nulls meet no condition.
    span_deg = func.abs(ends[0] - ends[2])
    apart_deg = func.abs((ends[0] + ends[2]) / 2 - cone.ra_deg)
    reach_deg = span_deg / 2 + cone.ra_reach_deg
    near = (apart_deg <= reach_deg) | (360 - apart_deg <= reach_deg) | (span_deg >= 180)
    placed = query.with_only_columns(detections.c.id, *ends).where(near)
    rows = connection.execute(placed).all()
    ids = list(compress((row[0] for row in rows), cone.crossed_by([row[1:] for row in rows])))
    # Written into the statement: there can be more of them than a driver takes parameters.
    return query.where(detections.c.id.in_(bindparam("ids", ids, literal_execute=True)))


def _within(query: Select[Any], table: Table, span: Span) -> Select[Any]:
    if span.night is not None:
        query = query.where(table.c.night == span.night)
    if span.since is not None:
        query = query.where(table.c.observed_utc >= span.since)
    if span.until is not None:
        query = query.where(table.c.observed_utc < span.until)
    return query


def _page(query: Select[Any], table: Table, span: Span) -> Select[Any]:
    newest_first = query.order_by(table.c.observed_utc.desc(), table.c.id)
    return newest_first.limit(span.limit).offset(span.offset or None)


def _count(connection: Connection, query: Select[Any]) -> int:
    counted = query.with_only_columns(func.count(), maintain_column_froms=True)
    return connection.execute(counted).scalar_one()


def _rows(connection: Connection, query: Select[Any]) -> Iterator[Row]:
    with connection.execute(query.execution_options(yield_per=1000)) as result:
        for row in result.mappings():
            yield {str(name): plain(value) for name, value in row.items()}
