"""Frames that `reprocess` brings. They never wait in the queue, where the daemon would look."""

from collections.abc import Iterator

from sqlalchemy import ColumnElement, Connection, Update, exists, select, true, update

from ilmt_streaks.pipeline.results import FrameResult
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.tables import frames, searches
from ilmt_streaks.store.heartbeat import last_beat
from ilmt_streaks.store.nights import night_of
from ilmt_streaks.store.queue import arrivals, same_pixels, seams
from ilmt_streaks.store.queue.arrivals import Arrival, Continues
from ilmt_streaks.store.queue.records import FileState
from ilmt_streaks.store.queue.results import (
    home_longitude_deg,
    save_search,
    settings_hash,
    software_version,
    withdraw_search,
)


class Archive:
    """The stored frames, judged by whether these settings and this version have searched them."""

    def __init__(
        self, settings: PipelineSettings, continues: Continues, *, shared: bool = False
    ) -> None:
        """`shared` says that a daemon may be at work on the same database."""
        self._shared = shared
        self._settings = settings
        self._continues = continues

    def current_files(self, connection: Connection) -> Iterator[FileState]:
        return arrivals.known_files(connection, self._is_current())

    def link_if_current(self, connection: Connection, arrival: Arrival) -> bool:
        """Note the file's place and return True, if its bytes need no search of ours."""
        settled = self._is_current()
        if self._shared and (beat := last_beat(connection)) and beat.running:
            settled |= frames.c.status.in_(["queued", "running"])  # The daemon must alert these.
        same = select(frames.c.id).where(frames.c.sha256 == arrival.sha256, settled)
        if connection.scalar(same) is None:
            return False
        self._register(connection, arrival)
        return True

    def save(self, connection: Connection, arrival: Arrival, result: FrameResult) -> bool:
        """False if the frame has been searched meanwhile, or the daemon has taken it."""
        if self.link_if_current(connection, arrival):
            return False
        self._register(connection, arrival)
        done = _ending(arrival).values(status="done", error=None)
        frame = connection.execute(done.returning(frames.c.id, frames.c.arrived_utc)).one()
        frame_id, is_news = same_pixels.merge(connection, frame.id, result)
        stale = select(frames.c.id).where(frames.c.sha256 == arrival.sha256, ~self._is_current())
        if not (is_news or connection.scalar(stale)):
            return False
        save_search(
            connection, frame_id, [result], self._settings, frame.arrived_utc, reprocessed=True
        )
        seams.add_seams(connection, frame_id)
        return True

    def fail(self, connection: Connection, arrival: Arrival, error: str) -> None:
        """A frame that has an earlier result keeps it."""
        self._register(connection, arrival)
        failed = _ending(arrival).where(frames.c.status != "done")
        connection.execute(failed.values(status="failed", error=error))

    def skip(self, connection: Connection, arrival: Arrival, reason: str) -> None:
        """For a frame that is not of the sky. An earlier result no longer counts."""
        self._register(connection, arrival)
        skipped = _ending(arrival).values(status="skipped", error=reason)
        frame_id = connection.execute(skipped.returning(frames.c.id)).scalar_one()
        withdraw_search(connection, frame_id, tell=False)

    def _register(self, connection: Connection, arrival: Arrival) -> None:
        night = night_of(arrival.arrived_utc, home_longitude_deg(self._settings))
        arrivals.register(connection, arrival, night, self._continues)

    def _is_current(self) -> ColumnElement[bool]:
        return exists().where(
            searches.c.frame_id == frames.c.id,
            searches.c.counted == true(),
            searches.c.settings_hash == settings_hash(self._settings),
            searches.c.software_version == software_version(),
        )


def _ending(arrival: Arrival) -> Update:
    frame = update(frames).where(frames.c.sha256 == arrival.sha256)
    return frame.values(attempts=frames.c.attempts + 1, finished_utc=utc_now())
