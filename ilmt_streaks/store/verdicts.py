"""What people made of a detection. `detections.verdict` repeats the last row of its history."""

from collections.abc import Iterator
from typing import Any, Literal

from sqlalchemy import (
    Connection,
    insert,
    select,
    update,
)

from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.tables import alerts, detections, verdicts
from ilmt_streaks.store.read.queries import plain

Verdict = Literal["real", "meteor", "artefact", "unsure"]


def record_verdict(
    connection: Connection, detection_id: int, verdict: Verdict, note: str | None, name: str | None
) -> str | None:
    """Returns the verdict that it replaces. The row is locked, so two people get two answers."""
    chosen = detections.c.id == detection_id
    before: str | None = connection.scalar(
        select(detections.c.verdict).where(chosen).with_for_update()
    )
    with_copies = detections.c.id.in_([detection_id, *_copies(connection, detection_id)])
    connection.execute(update(detections).where(with_copies).values(verdict=verdict))
    row = {"detection_id": detection_id, "verdict": verdict, "note": note, "vetted_utc": utc_now()}
    connection.execute(insert(verdicts), row | {"name": name})
    return before


def _copies(connection: Connection, detection_id: int) -> Iterator[int]:
    """In other frames, where the statistics may count them; also those of its pieces."""
    replaced = select(*detections.c["id", "is_copy"]).filter_by(superseded_by=detection_id)
    for row in connection.execute(replaced).all():
        if row.is_copy:
            yield row.id
        yield from _copies(connection, row.id)


def history(connection: Connection, detection_id: int) -> list[dict[str, Any]]:
    """Newest first, ready for JSON."""
    query = select(*verdicts.c["verdict", "note", "name", "vetted_utc"]).filter_by(
        detection_id=detection_id
    )
    rows = connection.execute(query.order_by(verdicts.c.id.desc())).mappings()
    return [{str(name): plain(value) for name, value in row.items()} for row in rows]


def alerted_destinations(connection: Connection, detection_id: int) -> set[str]:
    """Those that have been told of the detection, or are about to be."""
    told = select(alerts.c.destination).filter_by(detection_id=detection_id)
    return set(connection.scalars(told))
