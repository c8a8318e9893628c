"""The way through a listing of detections, for a person who vets it."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Select, func, select

from ilmt_streaks.store.db.tables import detections
from ilmt_streaks.store.read.queries import (
    ORDERS,
    UNVETTED,
    Filters,
    Order,
    Span,
    matching_detections,
    with_verdict,
)

MOST_COUNTED = 1000  # more than anyone vets at a sitting, and quick to count in any archive


@dataclass(frozen=True)
class Place:
    """Where one detection stands in a listing."""

    next_id: int | None
    """The next that waits; after the last, the first."""
    previous_id: int | None
    """The one before, whatever its verdict, so that a slip can be put right."""
    left: int
    """How many wait, this one included, up to `MOST_COUNTED`."""


def place_of(connection: Connection, detection_id: int, span: Span, filters: Filters) -> Place:
    """Find a detection's neighbours. Those wait that have no verdict, or the one asked for."""
    listed = matching_detections(span, filters | {"verdict": None})
    listed = listed.with_only_columns(detections.c.id)
    waiting = with_verdict(listed, filters.get("verdict") or UNVETTED)
    order = ORDERS[span.sort]
    first = waiting.where(detections.c.id != detection_id).order_by(*order.terms()).limit(1)
    counted = select(func.count()).select_from(waiting.limit(MOST_COUNTED).subquery())
    left, next_id = connection.execute(counted).scalar_one(), None
    if left:
        next_id = connection.scalar(_after(waiting, detection_id, order)) or connection.scalar(
            first
        )
    return Place(next_id, connection.scalar(_after(listed, detection_id, order.reversed())), left)


def _after(query: Select[Any], detection_id: int, order: Order) -> Select[Any]:
    key, row_id, this = detections.c[order.key], detections.c.id, detections.alias()
    value = select(this.c[order.key]).where(this.c.id == detection_id).scalar_subquery()
    tie_follows = row_id < detection_id if order.ids_descend else row_id > detection_id
    reached = key <= value if order.descends else key >= value
    return query.where(reached, (key != value) | tie_follows).order_by(*order.terms()).limit(1)
