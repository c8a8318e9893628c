"""A detection's pictures, as `pictures.evidence.evidence_pngs` makes them.

They are rows of the `pictures` table, one for each kind. Alerts attach the kind `track`.
"""

from collections.abc import Collection, Mapping

from sqlalchemy import Connection, insert, select

from ilmt_streaks.store.db.tables import pictures


def save_evidence(connection: Connection, detection_id: int, pngs: Mapping[str, bytes]) -> None:
    for kind, png in pngs.items():
        row = {"detection_id": detection_id, "kind": kind, "png": png}
        connection.execute(insert(pictures), row)


def stored_kinds(connection: Connection, detection_id: int) -> set[str]:
    return set(connection.scalars(select(pictures.c.kind).filter_by(detection_id=detection_id)))


def stored_png(connection: Connection, detection_id: int, kind: str) -> bytes | None:
    query = select(pictures.c.png).filter_by(detection_id=detection_id, kind=kind)
    png: bytes | None = connection.scalar(query)
    return png


def pictured(connection: Connection, detection_ids: Collection[int]) -> set[int]:
    """Those of the detections that have a picture of their track."""
    query = select(pictures.c.detection_id).where(pictures.c.detection_id.in_(detection_ids))
    return set(connection.scalars(query.filter_by(kind="track")))
