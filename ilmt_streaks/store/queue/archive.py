"""Frames that `reprocess` brings. They never wait in the queue, where the daemon would look."""

from collections.abc import Iterator, Sequence

from sqlalchemy import ColumnElement, Connection, Update, exists, func, select, true, update

from ilmt_streaks.pipeline.results import FrameResult
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store.db.columns import storable, utc_now
from ilmt_streaks.store.db.tables import files, frames, searches
from ilmt_streaks.store.heartbeat import last_beat
from ilmt_streaks.store.nights import night_of
from ilmt_streaks.store.queue import arrivals, same_pixels, seams
from ilmt_streaks.store.queue.records import Arrival, FileState
from ilmt_streaks.store.queue.results import (
    home_longitude_deg,
    save_search,
    settings_hash,
    software_version,
    withdraw_search,
)


class Archive:
    """The stored frames, judged by whether these settings and this version have searched them."""

    def __init__(self, settings: PipelineSettings, *, shared: bool = False) -> None:
        """`shared` says that a daemon may be at work on the same database."""
        self._shared = shared
        self._settings = settings

    def current_files(self, connection: Connection) -> Iterator[FileState]:
        """Yield the files that need no search, as they were when they were read."""
        return arrivals.known_files(connection, self._is_current())

    def count_outdated(self, connection: Connection, folder: str) -> int:
        """Count the frames in a folder that other settings or another version have searched."""
        inside = files.c.path.startswith(storable(folder.rstrip("/") + "/"), autoescape=True)
        is_here = frames.c.id.in_(select(files.c.frame_id).where(inside))
        outdated = select(func.count()).where(frames.c.status == "done", ~self._is_current())
        return connection.execute(outdated.where(is_here)).scalar_one()

    def link_if_current(self, connection: Connection, arrival: Arrival) -> bool:
        """Note the file's place and return True, if its bytes need no search of ours."""
        settled = self._is_current()
        if self._shared and (beat := last_beat(connection)) and beat.running:
            settled |= frames.c.status.in_(["queued", "running"])  # The daemon must alert these.
        same = select(frames.c.id).where(_holds(arrival), settled)
        if connection.scalar(same) is None:
            return False
        self._register(connection, arrival)
        return True

    def save(self, connection: Connection, arrival: Arrival, ccds: Sequence[FrameResult]) -> bool:
        """Store a result. Return False if the frame was searched meanwhile, or is the daemon's."""
        if self.link_if_current(connection, arrival):
            return False
        self._register(connection, arrival)
        done = _ending(arrival).values(status="done", error=None)
        frame = connection.execute(done.returning(frames.c.id, frames.c.arrived_utc)).one()
        frame_id, is_news = same_pixels.merge(connection, frame.id, ccds[0])
        stale = select(frames.c.id).where(_holds(arrival), ~self._is_current())
        if not (is_news or connection.scalar(stale)):
            return False
        save_search(connection, frame_id, ccds, self._settings, frame.arrived_utc, reprocessed=True)
        seams.add_seams(connection, frame_id)
        return True

    def fail(self, connection: Connection, arrival: Arrival, error: str) -> None:
        """Mark a frame as failed, unless it has an earlier result, which it then keeps."""
        self._register(connection, arrival)
        failed = _ending(arrival).where(frames.c.status != "done")
        connection.execute(failed.values(status="failed", error=error, dismissed=False))

    def skip(self, connection: Connection, arrival: Arrival, reason: str) -> None:
        """Mark a frame that is not of the sky. An earlier result no longer counts."""
        self._register(connection, arrival)
        skipped = _ending(arrival).values(status="skipped", error=reason)
        frame_id = connection.execute(skipped.returning(frames.c.id)).scalar_one()
        withdraw_search(connection, frame_id, tell=False)

    def _register(self, connection: Connection, arrival: Arrival) -> None:
        night = night_of(arrival.arrived_utc, home_longitude_deg(self._settings))
        arrivals.register(connection, arrival, night)

    def _is_current(self) -> ColumnElement[bool]:
        return exists().where(
            searches.c.frame_id == frames.c.id,
            searches.c.counted == true(),
            searches.c.settings_hash == settings_hash(self._settings),
            searches.c.software_version == software_version(),
        )


def _holds(arrival: Arrival) -> ColumnElement[bool]:
    assert arrival.contents
    return frames.c.sha256 == arrival.contents.sha256


def _ending(arrival: Arrival) -> Update:
    frame = update(frames).where(_holds(arrival))
    return frame.values(attempts=frames.c.attempts + 1, finished_utc=utc_now())
