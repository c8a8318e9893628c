"""Detections' pictures, as `evidence_pngs` makes them, and frames' previews.

The first are rows of the `pictures` table, one for each kind. Alerts attach the kind `track`.
"""

from collections.abc import Collection, Mapping

from sqlalchemy import Connection, delete, insert, select

from ilmt_streaks.store.db.columns import stored_path
from ilmt_streaks.store.db.tables import files, pictures, previews
from ilmt_streaks.store.queue.records import FileState


def save_evidence(connection: Connection, detection_id: int, pngs: Mapping[str, bytes]) -> None:
    """Store a detection's PNGs by their kind."""
    for kind, png in pngs.items():
        row = {"detection_id": detection_id, "kind": kind, "png": png}
        connection.execute(insert(pictures), row)


def stored_kinds(connection: Connection, detection_id: int) -> set[str]:
    """Return the kinds of picture that a detection has."""
    return set(connection.scalars(select(pictures.c.kind).filter_by(detection_id=detection_id)))


def stored_png(connection: Connection, detection_id: int, kind: str) -> bytes | None:
    """Return one picture of a detection, or None if it has none of this kind."""
    query = select(pictures.c.png).filter_by(detection_id=detection_id, kind=kind)
    png: bytes | None = connection.scalar(query)
    return png


def pictured(connection: Connection, detection_ids: Collection[int]) -> set[int]:
    """Return those of the detections that have a picture of their track."""
    query = select(pictures.c.detection_id).where(pictures.c.detection_id.in_(detection_ids))
    return set(connection.scalars(query.filter_by(kind="track")))


def save_preview(connection: Connection, frame_id: int, png: bytes | None) -> None:
    """Store a frame's preview in place of any earlier one."""
    if png is not None:
        connection.execute(delete(previews).filter_by(frame_id=frame_id))
        connection.execute(insert(previews), {"frame_id": frame_id, "png": png})


def stored_preview(connection: Connection, frame_id: int) -> bytes | None:
    """Return a frame's preview, or None if it has none."""
    png: bytes | None = connection.scalar(select(previews.c.png).filter_by(frame_id=frame_id))
    return png


def previewed(connection: Connection, frame_ids: Collection[int]) -> set[int]:
    """Return those of the frames that have a preview."""
    query = select(previews.c.frame_id).where(previews.c.frame_id.in_(frame_ids))
    return set(connection.scalars(query))


def files_of(connection: Connection, frame_id: int) -> list[FileState]:
    """Return the files that held the frame, as they were when last seen."""
    query = select(*files.c[FileState._fields]).filter_by(frame_id=frame_id)
    return [FileState(str(stored_path(path)), *rest) for path, *rest in connection.execute(query)]
