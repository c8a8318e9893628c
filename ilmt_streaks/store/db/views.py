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

FIRST_CCD = (searches.c.counted == true()) & (searches.c.ccd == 0)
"""Selects the one search that stands for a frame."""
_is_track = detections.c.rejected.is_(None)
_is_listed = detections.c.listed == true()
_of_any_ccd = searches.alias()

FRAMES = select(
    *frames.c["id", "path", "status", "error", "night", "observed_utc"],
    select(func.count())
    .select_from(detections.join(_of_any_ccd))
    .where(_of_any_ccd.c.frame_id == frames.c.id, _is_track, _is_listed)
    .scalar_subquery()
    .label("n_detections"),
    *RESULT_COLUMNS,
    *frames.c["sha256", "size_bytes", "attempts", "arrived_utc", "finished_utc", "latency_s"],
    *searches.c["settings_hash", "software_version"],
    frames.c.dismissed,
).outerjoin_from(frames, searches, (searches.c.frame_id == frames.c.id) & FIRST_CCD)

LINES = select(
    detections.c.id,
    searches.c.frame_id,
    frames.c.path,
    *detections.c["night", "observed_utc", "verdict", "track_key"],
    *PASSAGE_COLUMNS,
    detections.c.passage_id,
    searches.c.hdu,
).select_from(detections.join(searches).join(frames))
"""Every line that was ever stored, also those that are not listed."""
DETECTIONS = LINES.where(_is_listed, _is_track)
REJECTED_LINES = LINES.where(_is_listed, ~_is_track)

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
    """Create the views that operators query."""
    for name, query in _VIEWS.items():
        sql = query.compile(connection, compile_kwargs={"literal_binds": True})
        connection.exec_driver_sql(f"CREATE VIEW {name} AS {sql}")


def drop(connection: Connection) -> None:
    """Drop the views, which would pin the columns of their tables during a migration."""
    for name in _VIEWS:
        connection.exec_driver_sql(f"DROP VIEW IF EXISTS {name}")
