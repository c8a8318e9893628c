"""Listings of frames and detections, as rows that are ready for JSON."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, Literal, NamedTuple, TypedDict, Unpack

from sqlalchemy import ColumnElement, Connection, Select, Table, Text, cast, func, select, true

from ilmt_streaks.store.db import views
from ilmt_streaks.store.db.columns import one_of, storable
from ilmt_streaks.store.db.tables import detections, frames, searches
from ilmt_streaks.store.read.batches import Batch, read_batches
from ilmt_streaks.store.read.cone import Cone
from ilmt_streaks.store.read.crossing import crosses

Row = dict[str, Any]
UNVETTED = "none"
"""The `verdict` of a filter that selects the detections which nobody has judged."""


Sort = Literal["newest", "oldest", "strongest", "faintest"]


class Order(NamedTuple):
    """An order by one column, and by id where that ties. An index has it, or its reverse."""

    key: str
    descends: bool
    ids_descend: bool

    def reversed(self) -> "Order":
        return Order(self.key, not self.descends, not self.ids_descend)

    def terms(self, table: Table = detections) -> list[ColumnElement[Any]]:
        columns = ((table.c[self.key], self.descends), (table.c.id, self.ids_descend))
        return [column.desc() if descends else column for column, descends in columns]


ORDERS: dict[Sort, Order] = {
    "newest": Order("observed_utc", True, False),
    "oldest": Order("observed_utc", False, True),
    "strongest": Order("snr", True, True),
    "faintest": Order("snr", False, False),
}


@dataclass(frozen=True, kw_only=True)
class Span:
    """Which part of the survey to list. `since` is included and `until` is not."""

    night: date | None = None
    since: datetime | None = None
    until: datetime | None = None
    limit: int | None = None
    offset: int = 0
    sort: Sort = "newest"


class Filters(TypedDict, total=False):
    """A detection must pass them all. One that is None is not applied."""

    min_snr: float | None
    flags: Sequence[str]
    kind: str | None
    correlation: str | None
    norad_id: int | None
    verdict: str | None
    frame_id: int | None
    passage_id: int | None
    ids: Collection[int] | None
    """The only detections to consider, such as those that the rate counts."""
    cone: Cone | None
    rejected: bool
    """The lines that the detector rejected as artefacts, in place of its detections."""


def list_frames(connection: Connection, span: Span, *, status: str | None = None) -> Iterator[Row]:
    """Yield one page of frames."""
    return _rows(connection, _page(_frames(views.FRAMES, span, status), frames, span))


def count_frames(connection: Connection, span: Span, *, status: str | None = None) -> int:
    """Count the frames of all pages together."""
    return _count(connection, _frames(frames.select(), span, status))


def list_detections(
    connection: Connection, span: Span, **filters: Unpack[Filters]
) -> Iterator[Row]:
    """Yield one page of the detections that pass the filters."""
    return _rows(connection, _page(matching_detections(span, filters), detections, span))


def detection_batches(
    connection: Connection, span: Span, **filters: Unpack[Filters]
) -> Iterator[Batch]:
    """Yield one page of detections by columns, a batch at a time, for exports."""
    query = matching_detections(span, filters)
    return read_batches(connection, _page(query, detections, span))


def count_detections(connection: Connection, span: Span, **filters: Unpack[Filters]) -> int:
    """Count the detections of all pages together."""
    is_rejected = detections.c.rejected.is_not(None)
    # The view's joins would visit each line's search, which for a million takes seconds.
    lines = select(detections.c.id).where(detections.c.listed == true())
    lines = lines.where(is_rejected if filters.get("rejected") else ~is_rejected)
    return _count(connection, _filtered(lines, span, filters))


def get_detection(connection: Connection, detection_id: int) -> Row:
    """Return a listed detection. Raises `ValueError` if there is none with this id."""
    [row] = _rows(connection, views.DETECTIONS.where(detections.c.id == detection_id))
    return row


def get_line(connection: Connection, detection_id: int) -> Row:
    """Return any stored line, also one that is rejected or no longer listed."""
    [row] = _rows(connection, views.LINES.where(detections.c.id == detection_id))
    return row


def lead_of(connection: Connection, passage_id: int) -> Row | None:
    """Return the detection that stands for a passage, or None if the passage has none left."""
    query = views.DETECTIONS.where(detections.c.passage_id == passage_id, detections.c.leads)
    rows = list(_rows(connection, query))
    return rows[0] if rows else None


def listed_id(connection: Connection, detection_id: int) -> int | None:
    """Return the id itself if it is listed, or else that of the detection that took its place."""
    query = select(*detections.c["listed", "rejected", "passage_id"]).filter_by(id=detection_id)
    if (line := connection.execute(query).first()) is None:
        return None
    if line.listed and line.rejected is None:
        return detection_id
    lead = line.passage_id and lead_of(connection, line.passage_id)
    return lead["id"] if lead else None


def lines_through(connection: Connection, frame_id: int) -> list[Row]:
    """Return a detection for each passage that crosses a frame, strongest first.

    It is the frame's own if that is listed, and else the one of another frame that stands for it.
    """
    own = select(detections.c.id).join(searches).where(searches.c.frame_id == frame_id)
    ids = connection.scalars(own.where(~detections.c.lapsed, detections.c.rejected.is_(None))).all()
    listed_ids = {listed_id(connection, each) for each in ids}
    query = views.DETECTIONS.where(one_of(detections.c.id, filter(None, listed_ids)))
    return list(_rows(connection, query.order_by(*ORDERS["strongest"].terms())))


def get_frame(connection: Connection, frame_id: int) -> Row | None:
    """Return a frame, or None if there is none with this id."""
    rows = list(_rows(connection, views.FRAMES.where(frames.c.id == frame_id)))
    return rows[0] if rows else None


def lines_of_frames(
    connection: Connection, frame_ids: Sequence[int], *, rejected: bool = False
) -> list[Row]:
    """Return the frames' detections, or else their rejected lines, strongest first."""
    query = views.REJECTED_LINES if rejected else views.DETECTIONS
    lines = _rows(connection, query.where(query.selected_columns.frame_id.in_(frame_ids)))
    return sorted(lines, key=lambda line: -(line["snr"] or 0))


def plain(value: Any) -> Any:
    """Return a time or date in ISO 8601, and anything else as it is."""
    if isinstance(value, datetime):
        return value.isoformat(timespec="milliseconds").replace("+00:00", "Z")
    return value.isoformat() if isinstance(value, date) else value


def _frames(query: Select[Any], span: Span, status: str | None) -> Select[Any]:
    return _within(query.where(frames.c.status == status) if status else query, frames, span)


def matching_detections(span: Span, filters: Filters) -> Select[Any]:
    """Return the query for all detections that pass the filters, in no order."""
    view = views.REJECTED_LINES if filters.get("rejected") else views.DETECTIONS
    return _filtered(view, span, filters)


def _filtered(query: Select[Any], span: Span, filters: Filters) -> Select[Any]:
    query = _within(query, detections, span)
    if (min_snr := filters.get("min_snr")) is not None:
        query = query.where(detections.c.snr >= min_snr)
    for flag in filters.get("flags", ()):
        word = f'"{storable(flag).lower()}"'
        lines = detections.alias()  # Apart, so that SQLite reads only its index of flags.
        flagged = select(lines.c.id).where(
            cast(lines.c.flags, Text).contains(word, autoescape=True)
        )
        query = query.where(detections.c.id.in_(flagged))
    for name in ("kind", "correlation", "norad_id", "passage_id"):
        if (value := filters.get(name)) is not None:
            query = query.where(detections.c[name] == value)
    if (frame_id := filters.get("frame_id")) is not None:
        its_searches = select(searches.c.id).filter_by(frame_id=frame_id).correlate(None)
        query = query.where(detections.c.search_id.in_(its_searches))
    if (ids := filters.get("ids")) is not None:
        query = query.where(one_of(detections.c.id, ids))
    if verdict := filters.get("verdict"):
        query = with_verdict(query, verdict)
    return query.where(crosses(cone)) if (cone := filters.get("cone")) else query


def with_verdict(query: Select[Any], verdict: str) -> Select[Any]:
    """Narrow a query to one verdict, or to the detections without any."""
    return query.where(detections.c.verdict == (None if verdict == UNVETTED else storable(verdict)))


def _within(query: Select[Any], table: Table, span: Span) -> Select[Any]:
    if span.night is not None:
        query = query.where(table.c.night == span.night)
    if span.since is not None:
        query = query.where(table.c.observed_utc >= span.since)
    if span.until is not None:
        query = query.where(table.c.observed_utc < span.until)
    return query


def _page(query: Select[Any], table: Table, span: Span) -> Select[Any]:
    ordered = query.order_by(*ORDERS[span.sort].terms(table))
    if not span.offset:
        return ordered.limit(span.limit)
    # The rows that are skipped are then read from an index, and not whole.
    ids = ordered.with_only_columns(table.c.id).limit(span.limit).offset(span.offset)
    return ordered.where(table.c.id.in_(ids.correlate(None)))


def _count(connection: Connection, query: Select[Any]) -> int:
    counted = query.with_only_columns(func.count(), maintain_column_froms=True)
    return connection.execute(counted).scalar_one()


def _rows(connection: Connection, query: Select[Any]) -> Iterator[Row]:
    with connection.execute(query.execution_options(yield_per=1000)) as result:
        for row in result.mappings():
            yield {str(name): plain(value) for name, value in row.items()}
