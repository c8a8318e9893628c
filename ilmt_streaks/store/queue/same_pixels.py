"""The same pixels are the same frame, whatever the file's packing or header."""

from typing import Any

from sqlalchemy import ColumnElement, Connection, RowMapping, delete, exists, select, update

from ilmt_streaks.pipeline.results import FrameResult
from ilmt_streaks.store.db.tables import files, frames, previews, searches
from ilmt_streaks.store.db.views import FIRST_CCD
from ilmt_streaks.store.queue.results import withdraw_search

_OF_THE_FILE = ("sha256", "size_bytes", "written_bytes", "written_crc", "modified_utc")
# A card that changes none of these changes no result worth telling.
_OF_THE_HEADER = (
    *("instrument", "filter", "start_utc", "exposure_s", "scan_start_utc", "aperture_m"),
    *("latitude_deg", "longitude_deg", "height_m", "position_source", "footprint_deg"),
)


def merge(connection: Connection, frame_id: int, result: FrameResult) -> tuple[int, bool]:
    """Fold a frame that was just searched into the known one with its pixels, if there is one.

    Return the id of the frame that remains, and whether the result should become its own. It
    should not if its header says nothing new, or is older than the known one.
    """
    same = (frames.c.pixels_sha256 == result.pixels_sha256) & (frames.c.id != frame_id)
    known = _frame(connection, same) if result.pixels_sha256 else None
    if known is None:
        _update(connection, frame_id, pixels_sha256=result.pixels_sha256)
        return frame_id, True
    new = _frame(connection, frames.c.id == frame_id)
    assert new
    is_mended = _header_differs(connection, known.id, result)
    is_older = new.modified_utc < known.modified_utc and _has_file(connection, known.id)
    had_searches = _absorb(connection, frame_id, known.id)
    if is_mended and is_older:
        return known.id, False
    # A file with the same header will do for a seam when this one has been deleted.
    alike = [] if is_mended else sorted({known.sha256, *(known.other_sha256 or ())} - {new.sha256})
    taken = {name: new[name] for name in _OF_THE_FILE} | {"path": result.path}
    _update(connection, known.id, **taken, other_sha256=alike, status="done", error=None)
    return known.id, is_mended or had_searches


def _header_differs(connection: Connection, frame_id: int, result: FrameResult) -> bool:
    counted = select(searches, frames.c.path).join(frames).where(FIRST_CCD)
    row = connection.execute(counted.where(frames.c.id == frame_id)).mappings().first()
    if row is None:
        return True
    old, new = FrameResult.from_row(row).as_row(), result.as_row()
    return any(old[name] != new[name] for name in _OF_THE_HEADER)


def _absorb(connection: Connection, frame_id: int, into_id: int) -> bool:
    """Give one frame's files and searches to another. Return whether it had been searched."""
    had_searches = withdraw_search(connection, frame_id)
    for table in (files, searches):
        connection.execute(update(table).filter_by(frame_id=frame_id).values(frame_id=into_id))
    connection.execute(delete(previews).filter_by(frame_id=frame_id))
    connection.execute(delete(frames).filter_by(id=frame_id))
    return had_searches


def _has_file(connection: Connection, frame_id: int) -> bool:
    return bool(connection.scalar(select(exists().where(files.c.frame_id == frame_id))))


def _frame(connection: Connection, which: ColumnElement[bool]) -> RowMapping | None:
    return connection.execute(select(frames).where(which)).mappings().first()


def _update(connection: Connection, frame_id: int, **values: Any) -> None:
    connection.execute(update(frames).filter_by(id=frame_id).values(values))
