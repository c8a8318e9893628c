"""Mark the stored tracks that lie on the same pixels in several exposures."""

from collections.abc import Collection
from datetime import timedelta

from sqlalchemy import Connection, RowMapping, false, func, select, true, update

from ilmt_streaks.linking import camera
from ilmt_streaks.linking.seen import Seen
from ilmt_streaks.store.db.columns import one_of
from ilmt_streaks.store.db.tables import detections, searches
from ilmt_streaks.store.passages.standing import IS_TRACK, STANDS, StandingTracks

_BATCH = 8  # a crack is in every frame of a night, and a few of them settle the matter
_NEAR_PX = 10

_STARES = searches.c.start_utc.is_not(None) & searches.c.scan_start_utc.is_(None)


def mark_camera_lines(
    connection: Connection, fresh_ids: Collection[int], gone_ids: Collection[int]
) -> list[int]:
    """Set `on_camera` where these changes may have altered it. Return the ids where they did."""
    suspects: set[int] = set()
    for line in _lines(connection, fresh_ids):
        suspects.update(_nearby_ids(connection, line, on_camera=False))
    for line in _lines(connection, gone_ids):
        suspects.update(_nearby_ids(connection, line, on_camera=True))
    standing, reclassed = StandingTracks(connection), []
    for seen in standing.where(one_of(detections.c.id, suspects)):
        row = standing.rows[seen.id]
        if _is_fixed(seen, _nearby_ids(connection, row), standing) != row.on_camera:
            reclassed.append(seen.id)
    flipped = update(detections).where(one_of(detections.c.id, reclassed))
    connection.execute(flipped.values(on_camera=detections.c.on_camera == false()))
    return reclassed


def is_on_camera(connection: Connection, detection_id: int) -> bool:
    """Tell whether this is a standing track that has been marked as the camera's."""
    query = select(detections.c.on_camera).where(STANDS, detections.c.id == detection_id)
    return bool(connection.scalar(query))


def _lines(connection: Connection, detection_ids: Collection[int]) -> list[RowMapping]:
    """Return those of staring frames with a time. A drift scan smears whatever is fixed."""
    query = select(detections).join(searches).where(IS_TRACK, _STARES)
    return list(connection.execute(query.where(one_of(detections.c.id, detection_ids))).mappings())


def _nearby_ids(
    connection: Connection, line: RowMapping, on_camera: bool | None = None
) -> list[int]:
    """Return the standing tracks whose ends are both near this line, and which are near in time."""
    reach = timedelta(seconds=camera.WITHIN_S)
    recent = detections.c.observed_utc.between(line.observed_utc - reach, line.observed_utc + reach)
    query = select(detections.c.id).where(STANDS, recent).order_by(detections.c.id)
    way_x, way_y = (line.x1 - line.x0) / line.length_px, (line.y1 - line.y0) / line.length_px
    for x, y in (detections.c["x0", "y0"], detections.c["x1", "y1"]):
        across_px = (y - line.y0) * way_x - (x - line.x0) * way_y
        query = query.where(func.abs(across_px) < _NEAR_PX + line.fwhm_px)
    if on_camera is not None:
        query = query.where(detections.c.on_camera == (true() if on_camera else false()))
    return list(connection.scalars(query))


def _is_fixed(seen: Seen, nearby_ids: list[int], standing: StandingTracks) -> bool:
    repeats: list[Seen] = []
    for start in range(0, len(nearby_ids), _BATCH):
        others = standing.where(detections.c.id.in_(nearby_ids[start : start + _BATCH]))
        repeats += [each for each in others if camera.lies_on_same_pixels(seen, each)]
        if camera.is_fixed(repeats):
            return True
    return False
