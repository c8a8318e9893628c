"""Listings of frames and detections, newest first, as rows that are ready for JSON."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from sqlalchemy import Connection, Select, Table, Text, cast

from ilmt_streaks.store import views
from ilmt_streaks.store.tables import detections, frames

Row = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Span:
    """Which part of the survey to list. `since` is included and `until` is not."""

    night: date | None = None
    since: datetime | None = None
    until: datetime | None = None
    limit: int | None = None


def list_frames(connection: Connection, span: Span, *, status: str | None = None) -> Iterator[Row]:
    query = views.FRAMES if status is None else views.FRAMES.where(frames.c.status == status)
    return _rows(connection, _within(query, frames, span))


def list_detections(
    connection: Connection,
    span: Span,
    *,
    min_snr: float | None = None,
    flags: Sequence[str] = (),
    rejected: bool = False,
) -> Iterator[Row]:
    """The detections that have all the `flags`; with `rejected`, the artefacts instead."""
    query = views.REJECTED_LINES if rejected else views.DETECTIONS
    if min_snr is not None:
        query = query.where(detections.c.snr >= min_snr)
    for flag in flags:
        word = f'"{flag.lower()}"'
        query = query.where(cast(detections.c.flags, Text).contains(word, autoescape=True))
    return _rows(connection, _within(query, detections, span))


def get_detection(connection: Connection, detection_id: int) -> Row:
    [row] = _rows(connection, views.DETECTIONS.where(detections.c.id == detection_id))
    return row


def plain(value: Any) -> Any:
    """A time or date in ISO 8601, as the pipeline's rows have it; anything else as it is."""
    if isinstance(value, datetime):
        return value.isoformat(timespec="milliseconds").replace("+00:00", "Z")
    return value.isoformat() if isinstance(value, date) else value


def _within(query: Select[Any], table: Table, span: Span) -> Select[Any]:
    if span.night is not None:
        query = query.where(table.c.night == span.night)
    if span.since is not None:
        query = query.where(table.c.observed_utc >= span.since)
    if span.until is not None:
        query = query.where(table.c.observed_utc < span.until)
    return query.order_by(table.c.observed_utc.desc(), table.c.id).limit(span.limit)


def _rows(connection: Connection, query: Select[Any]) -> Iterator[Row]:
    with connection.execute(query.execution_options(yield_per=1000)) as result:
        for row in result.mappings():
            yield {str(name): plain(value) for name, value in row.items()}
