"""What people made of a passage. Every verdict is kept, and the latest holds."""

from typing import Any, Literal

from sqlalchemy import Connection, func, insert, select, update

from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.tables import detections, passages, verdicts
from ilmt_streaks.store.passages.regroup import Changes, passages_of, regroup
from ilmt_streaks.store.read.queries import plain

Verdict = Literal["real", "orbital", "meteor", "artefact", "unsure"]
DECISIVE = ("orbital", "meteor", "artefact")
"""The verdicts that change a passage's kind or take it back, and so may cause an alert."""


def record_verdict(
    connection: Connection, detection_id: int, verdict: Verdict, note: str | None, name: str | None
) -> int:
    """Give the verdict to the passage of a track that stands, and return the passage's id."""
    if not passages_of(connection, [detection_id]):  # It was put into the table by hand.
        regroup(connection, Changes(fresh=[detection_id]), tell=False)
    [passage_id] = passages_of(connection, [detection_id])
    before = connection.scalar(select(detections.c.verdict).filter_by(id=detection_id))
    row = {"detection_id": detection_id, "verdict": verdict, "note": note, "name": name}
    added = insert(verdicts).values(vetted_utc=utc_now()).returning(verdicts.c.id)
    verdict_id = connection.execute(added, row).scalar_one()
    connection.execute(update(passages).filter_by(id=passage_id).values(verdict_id=verdict_id))
    on_camera = connection.scalar(select(detections.c.on_camera).filter_by(id=detection_id))
    is_news = on_camera or before in DECISIVE or verdict in DECISIVE
    regroup(connection, Changes(fresh=[detection_id]), tell=is_news)
    [passage_id] = passages_of(connection, [detection_id])
    return passage_id


def history(connection: Connection, detection_id: int) -> list[dict[str, Any]]:
    """Return the verdicts on a detection's passage, newest first and ready for JSON."""
    passage_ids = passages_of(connection, [detection_id])
    members = select(detections.c.id).where(detections.c.passage_id.in_(passage_ids))
    inherited = select(passages.c.verdict_id).where(passages.c.id.in_(passage_ids))
    fields = verdicts.c["verdict", "note", "name", "vetted_utc"]
    query = select(*fields).where(
        verdicts.c.detection_id.in_(members) | verdicts.c.id.in_(inherited)
    )
    # Earlier releases copied a verdict to each detection that took another's place.
    query = query.group_by(*fields).order_by(func.max(verdicts.c.id).desc())
    rows = connection.execute(query).mappings()
    return [{str(name): plain(value) for name, value in row.items()} for row in rows]
