"""What each destination was last told of a passage, and which passages may have changed since.

A receiver knows a passage by the ids of the detections that it was sent, so the record is kept
by those. It stays true when passages merge or part.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, delete, exists, insert, select, true, update

from ilmt_streaks.store.db.columns import one_of
from ilmt_streaks.store.db.tables import detections, passages, seams, searches, told


@dataclass(frozen=True)
class Told:
    """What one destination holds under one detection's id."""

    detection_id: int
    facts: Mapping[str, Any]
    retracted: bool = False


def held_of(connection: Connection, passage_id: int) -> dict[str, list[Told]]:
    """Return what each destination that has heard of the passage holds of it, oldest first."""
    query = select(told).join(detections).where(detections.c.passage_id == passage_id)
    held = defaultdict(list)
    for row in connection.execute(query.order_by(told.c.detection_id)):
        held[row.destination].append(Told(row.detection_id, row.facts, row.retracted))
    return dict(held)


def record(
    connection: Connection, destination: str, latest: Told, replaces: Collection[int] = ()
) -> None:
    """Note what a destination now holds, in place of what it held under these ids."""
    outdated = told.c.detection_id.in_([latest.detection_id, *replaces])
    connection.execute(delete(told).where(told.c.destination == destination, outdated))
    connection.execute(insert(told), vars(latest) | {"destination": destination})


def is_from_archive(connection: Connection, passage_id: int) -> bool:
    """Tell whether only `reprocess` has ever seen the passage."""
    live = exists().where(detections.c.passage_id == passage_id, ~searches.c.reprocessed)
    return not connection.scalar(select(live.where(searches.c.id == detections.c.search_id)))


def untold(connection: Connection, limit: int) -> list[int]:
    """Return passages for which alerts may be due, oldest first.

    One that has been alerted waits for the seams of its tiles, which may yet join or replace it.
    """
    its_detections = detections.c.passage_id == passages.c.id
    alerted = exists().where(its_detections, told.c.detection_id == detections.c.id)
    own, counted = searches.alias(), searches.alias()
    seam_is_open = exists().where(
        seams.c.status.in_(["queued", "running"]),
        seams.c.error.is_(None),
        its_detections,
        own.c.id == detections.c.search_id,
        counted.c.frame_id == own.c.frame_id,
        ~counted.c.reprocessed,
        counted.c.id == seams.c.search_id,
    )
    due = select(passages.c.id).where(passages.c.untold == true(), ~(alerted & seam_is_open))
    return list(connection.scalars(due.order_by(passages.c.id).limit(limit)))


def mark_told(connection: Connection, passage_ids: Collection[int]) -> None:
    """Note that every destination has what is due to it of these passages."""
    connection.execute(
        update(passages).where(one_of(passages.c.id, passage_ids)).values(untold=False)
    )
