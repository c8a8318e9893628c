"""Enter files into the queue. Until a frame has been searched, it is known by its bytes alone."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, delete, func, insert, select, update

from ilmt_streaks.store.db.columns import storable, stored_path, utc_now
from ilmt_streaks.store.db.tables import files, frames
from ilmt_streaks.store.queue.records import FileState
from ilmt_streaks.store.queue.results import withdraw_search


@dataclass(frozen=True, kw_only=True)
class Arrival:
    """A file that has stopped changing, with its checksum or with why it has none."""

    state: FileState
    arrived_utc: datetime
    sha256: str | None = None
    written_bytes: int = 0
    """The size without trailing zeros, which a writer may only have reserved."""
    error: str | None = None


AnyRow = Row[*tuple[Any, ...]]
Continues = Callable[[Path, str, int, int], bool]
"""Whether a file grew from the one with this checksum, written length and size."""

_FRESH_START = {"status": "queued", "error": None, "failures": 0, "not_before_utc": None}
_STATE = (files.c.path, files.c.size_bytes, files.c.mtime_ns, files.c.ctime_ns)


def known_files(connection: Connection, *conditions: ColumnElement[bool]) -> Iterator[FileState]:
    """Every file that was read, and need not be read again while it stays as it is."""
    readable = select(*_STATE).join(frames).where(frames.c.sha256.is_not(None), *conditions)
    return map(_state, connection.execute(readable.execution_options(yield_per=10_000)))


def forget_files(connection: Connection, frame_id: int) -> list[FileState]:
    """Drop a frame's files, so that the frame is queued again if one of them comes back."""
    gone = delete(files).where(files.c.frame_id == frame_id).returning(*_STATE)
    return [_state(row) for row in connection.execute(gone)]


def register(
    connection: Connection, arrival: Arrival, night: date, continues: Continues
) -> int | None:
    """Record the file. Returns its frame's id if the bytes are new, else None."""
    earlier = _frame_at(connection, arrival.state.path)
    if earlier and arrival.sha256 is None and _is_no_news(earlier, arrival.state):
        return None
    unfinished = earlier and _was_unfinished(connection, earlier, arrival, continues)
    if same := _frame_with(connection, arrival.sha256):
        _wake(connection, same)
        _link(connection, arrival.state, same)
        if earlier and unfinished:
            _withdraw(connection, earlier.id)
        return None
    values = _frame_values(arrival, night)
    if earlier and unfinished:
        frame_id: int = earlier.id
        connection.execute(update(frames).where(frames.c.id == frame_id).values(values))
    else:
        frame_id = connection.execute(insert(frames).returning(frames.c.id), values).scalar_one()
    _link(connection, arrival.state, frame_id)
    return frame_id


def _state(row: AnyRow) -> FileState:
    return FileState(str(stored_path(row.path)), row.size_bytes, row.mtime_ns, row.ctime_ns)


def _frame_at(connection: Connection, path: str) -> AnyRow | None:
    columns = frames.c["id", "sha256", "written_bytes", "size_bytes"]
    query = select(*columns, files.c.mtime_ns).join_from(frames, files).where(files.c.path == path)
    return connection.execute(query).first()


def _frame_with(connection: Connection, sha256: str | None) -> int | None:
    same = select(frames.c.id).where(frames.c.sha256 == sha256)
    return connection.scalar(same) if sha256 else None


def _is_no_news(earlier: AnyRow, unreadable: FileState) -> bool:
    """A file that was reported before, or was read before and shows no sign of new bytes."""
    unchanged = (earlier.size_bytes, earlier.mtime_ns) == unreadable[1:3]
    return earlier.sha256 is None or unchanged or not unreadable.ctime_ns


def _was_unfinished(
    connection: Connection, earlier: AnyRow, arrival: Arrival, continues: Continues
) -> bool:
    """Whether the earlier frame under this name was only this file, read too soon."""
    if arrival.sha256 in (None, earlier.sha256) or _count_files(connection, earlier.id) > 1:
        return False
    path = Path(arrival.state.path)
    return earlier.sha256 is None or continues(
        path, earlier.sha256, earlier.written_bytes, earlier.size_bytes
    )


def _count_files(connection: Connection, frame_id: int) -> int:
    return connection.execute(select(func.count()).where(files.c.frame_id == frame_id)).scalar_one()


def _frame_values(arrival: Arrival, night: date) -> dict[str, Any]:
    # A file's clock may be wrong, and one from the future must not stay first in the queue.
    modified_s = min(max(arrival.state.mtime_ns / 1e9, 0), arrival.arrived_utc.timestamp())
    values = _FRESH_START | {
        "path": arrival.state.path,
        "sha256": arrival.sha256,
        "pixels_sha256": None,
        "size_bytes": arrival.state.size_bytes,
        "written_bytes": arrival.written_bytes,
        "modified_utc": datetime.fromtimestamp(modified_s, UTC),
        "arrived_utc": arrival.arrived_utc,
        "observed_utc": arrival.arrived_utc,
        "night": night,
        "finished_utc": None,
        "latency_s": None,
    }
    failure = {"status": "failed", "error": arrival.error, "finished_utc": arrival.arrived_utc}
    return values | failure if arrival.error else values


def _wake(connection: Connection, frame_id: int) -> None:
    """A frame that waits for its file, or failed for want of it, can be tried now."""
    orphaned = not _count_files(connection, frame_id)
    waiting = frames.c.status.in_(["queued", "failed"] if orphaned else ["queued"])
    due_now = _FRESH_START | {"not_before_utc": utc_now(), "finished_utc": None}
    connection.execute(update(frames).where(frames.c.id == frame_id, waiting).values(due_now))


def _withdraw(connection: Connection, frame_id: int) -> None:
    """Take back a frame that proved to be only the first part of a copy of another."""
    if not withdraw_search(connection, frame_id):
        connection.execute(delete(frames).where(frames.c.id == frame_id))


def _link(connection: Connection, state: FileState, frame_id: int) -> None:
    connection.execute(delete(files).where(files.c.path == storable(state.path)))
    connection.execute(insert(files), state._asdict() | {"frame_id": frame_id})
