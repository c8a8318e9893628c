"""What counts, defined once: the listings select from these, and operators get them as views."""

from sqlalchemy import Connection, func, select, true

from ilmt_streaks.store.db.tables import (
    PASSAGE_COLUMNS,
    RESULT_COLUMNS,
    alerts,
    detections,
    frames,
    searches,
)

_counted = searches.c.counted == true()
_is_track = detections.c.rejected.is_(None)
_is_current = detections.c.superseded_by.is_(None)
STANDS_IN_ITS_FRAME = _is_current | (detections.c.is_copy == true())
"""Also true of a track that is left out of the listings for its copy in another frame."""

FRAMES = select(
    *frames.c["id", "path", "status", "error", "night", "observed_utc"],
    select(func.count())
    .where(detections.c.search_id == searches.c.id, _is_track, _is_current)
    .scalar_subquery()
    .label("n_detections"),
    *RESULT_COLUMNS,
    *frames.c["sha256", "size_bytes", "attempts", "arrived_utc", "finished_utc", "latency_s"],
    *searches.c["settings_hash", "software_version"],
).outerjoin_from(frames, searches, (searches.c.frame_id == frames.c.id) & _counted)

_FOUND = (
    select(
        detections.c.id,
        searches.c.frame_id,
        frames.c.path,
        *detections.c["night", "observed_utc", "verdict", "track_key"],
        *PASSAGE_COLUMNS,
    )
    .select_from(detections.join(searches).join(frames))
    .where(_counted)
)
_LINES = _FOUND.where(_is_current)
WITH_COPIES = _FOUND.where(_is_track, STANDS_IN_ITS_FRAME)
"""For the statistics, which take each moment from one frame alone."""
DETECTIONS = _LINES.where(_is_track)
REJECTED_LINES = _LINES.where(~_is_track)

UNDELIVERED_STATUSES = ("pending", "refused")
UNDELIVERED = select(
    *alerts.c["id", "alert_id", "destination", "type", "created_utc", "attempts", "error"],
    *alerts.c["recipient", "status"],
).where(alerts.c.status.in_(UNDELIVERED_STATUSES))

_VIEWS = {
    "v_frames": FRAMES,
    "v_detections": DETECTIONS,
    "v_rejected_lines": REJECTED_LINES,
    "v_undelivered_alerts": UNDELIVERED,
}


def create(connection: Connection) -> None:
    for name, query in _VIEWS.items():
        sql = query.compile(connection, compile_kwargs={"literal_binds": True})
        connection.exec_driver_sql(f"CREATE VIEW {name} AS {sql}")


def drop(connection: Connection) -> None:
    """A view pins the columns of its tables, so it must go while they are migrated."""
    for name in _VIEWS:
        connection.exec_driver_sql(f"DROP VIEW IF EXISTS {name}")
