"""Enter files into the queue. Until a frame has been searched, it is known by its bytes alone."""

from collections.abc import Iterator
from datetime import UTC, date, datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, delete, func, insert, select, update

from ilmt_streaks.store.db.columns import storable, stored_path
from ilmt_streaks.store.db.tables import files, frames
from ilmt_streaks.store.queue import jobs
from ilmt_streaks.store.queue.records import Arrival, FileState, Source
from ilmt_streaks.store.queue.results import withdraw_search

AnyRow = Row[*tuple[Any, ...]]

_STATE = (files.c.path, files.c.size_bytes, files.c.mtime_ns, files.c.ctime_ns)
_WIDEST_PIXEL_BYTES = 8  # a last pixel may end in zeros by chance


def known_files(connection: Connection, *conditions: ColumnElement[bool]) -> Iterator[FileState]:
    """Yield every file that was read, and need not be read again while it stays as it is."""
    readable = select(*_STATE).join(frames).where(frames.c.sha256.is_not(None), *conditions)
    return map(_state, connection.execute(readable.execution_options(yield_per=10_000)))


def source_of(connection: Connection, frame_id: int) -> Source:
    """Return every place where a frame was seen, and the checksums that its files may have."""
    query = select(*frames.c["path", "sha256", "other_sha256"]).filter_by(id=frame_id)
    frame = connection.execute(query).one()
    copies = connection.scalars(select(files.c.path).filter_by(frame_id=frame_id))
    paths = tuple(map(stored_path, dict.fromkeys([frame.path, *copies])))
    return Source(paths, (frame.sha256, *(frame.other_sha256 or ())))


def forget_files(connection: Connection, frame_id: int) -> list[FileState]:
    """Drop a frame's files, so that the frame is queued again if one of them comes back."""
    gone = delete(files).where(files.c.frame_id == frame_id).returning(*_STATE)
    return [_state(row) for row in connection.execute(gone)]


def register(connection: Connection, arrival: Arrival, night: date) -> int | None:
    """Record a file. Return its frame's id if the bytes are new, and else None."""
    earlier = _frame_at(connection, arrival.state.path)
    if earlier and arrival.contents is None and _is_known_read_failure(earlier, arrival.state):
        return None
    draft_id = earlier.id if earlier and _is_draft_of(connection, earlier, arrival) else None
    if arrival.contents and (same_id := _frame_with(connection, arrival.contents.sha256)):
        _wake(connection, same_id)
        _link(connection, arrival.state, same_id)
        if draft_id:
            _withdraw(connection, draft_id)
        return None
    values = _frame_values(arrival, night)
    if draft_id:
        frame_id: int = draft_id
        _renew(connection, frame_id, values)
    else:
        frame_id = connection.execute(insert(frames).returning(frames.c.id), values).scalar_one()
    _link(connection, arrival.state, frame_id)
    return frame_id


def _state(row: AnyRow) -> FileState:
    return FileState(str(stored_path(row.path)), row.size_bytes, row.mtime_ns, row.ctime_ns)


def _frame_at(connection: Connection, path: str) -> AnyRow | None:
    columns = frames.c["id", "status", "sha256", "size_bytes", "written_bytes", "written_crc"]
    query = select(*columns, files.c.mtime_ns).join_from(frames, files).where(files.c.path == path)
    return connection.execute(query).first()


def _frame_with(connection: Connection, sha256: str) -> int | None:
    frame_id: int | None = connection.scalar(select(frames.c.id).filter_by(sha256=sha256))
    return frame_id


def _is_known_read_failure(earlier: AnyRow, unreadable: FileState) -> bool:
    """Tell whether the file was reported before, or was read before and shows no new bytes."""
    unchanged = (earlier.size_bytes, earlier.mtime_ns) == unreadable[1:3]
    return earlier.sha256 is None or unchanged or not unreadable.ctime_ns


def _is_draft_of(connection: Connection, earlier: AnyRow, arrival: Arrival) -> bool:
    """Tell whether the frame that had this name was this file, before it was mended or finished."""
    contents = arrival.contents
    if contents is None or contents.sha256 == earlier.sha256:
        return False
    if _count_files(connection, earlier.id) > 1:
        return False
    if earlier.status == "failed":
        return True
    has_grown = contents.written_bytes > earlier.written_bytes + _WIDEST_PIXEL_BYTES
    return bool(has_grown and contents.crc_of_first(earlier.written_bytes) == earlier.written_crc)


def _count_files(connection: Connection, frame_id: int) -> int:
    return connection.execute(select(func.count()).where(files.c.frame_id == frame_id)).scalar_one()


def _frame_values(arrival: Arrival, night: date) -> dict[str, Any]:
    # A file's clock may be wrong, and one from the future must not stay first in the queue.
    modified_s = min(max(arrival.state.mtime_ns / 1e9, 0), arrival.arrived_utc.timestamp())
    values = jobs.FRESH_START | {
        "path": arrival.state.path,
        "size_bytes": arrival.state.size_bytes,
        "modified_utc": datetime.fromtimestamp(modified_s, UTC),
        "arrived_utc": arrival.arrived_utc,
        "observed_utc": arrival.arrived_utc,
        "night": night,
    }
    if (contents := arrival.contents) is None:
        failure = {"status": "failed", "error": arrival.error, "finished_utc": arrival.arrived_utc}
        return values | failure | {"written_bytes": 0}
    return values | {
        "sha256": contents.sha256,
        "written_bytes": contents.written_bytes,
        "written_crc": contents.crc_of_first(contents.written_bytes),
    }


def _renew(connection: Connection, frame_id: int, values: dict[str, Any]) -> None:
    """Queue a frame with its file's new bytes. An earlier result counts until it is replaced."""
    unknown = dict.fromkeys(["pixels_sha256", "other_sha256", "not_before_utc", "latency_s"])
    of_the_file = {name: values[name] for name in values.keys() - {"observed_utc", "night"}}
    connection.execute(update(frames).filter_by(id=frame_id).values(of_the_file | unknown))


def _wake(connection: Connection, frame_id: int) -> None:
    """Try a frame now that waits for its file, or has failed for want of it."""
    is_orphan = not _count_files(connection, frame_id)
    waiting = frames.c.status.in_(["queued", "failed"] if is_orphan else ["queued"])
    jobs.retry(connection, frames, frames.c.id == frame_id, waiting)


def _withdraw(connection: Connection, frame_id: int) -> None:
    """Take back a frame that has proved to be the draft of a copy of another."""
    if withdraw_search(connection, frame_id):
        jobs.dismiss(connection, frames, frames.c.id == frame_id)
    else:
        connection.execute(delete(frames).where(frames.c.id == frame_id))


def _link(connection: Connection, state: FileState, frame_id: int) -> None:
    connection.execute(delete(files).where(files.c.path == storable(state.path)))
    connection.execute(insert(files), state._asdict() | {"frame_id": frame_id})
