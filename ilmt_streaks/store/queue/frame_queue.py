"""The frames as jobs: which is next, where its bytes are, and what an operator can do to it."""

from collections.abc import Collection, Sequence
from datetime import datetime

from sqlalchemy import Connection, select, update

from ilmt_streaks.pipeline.results import FrameResult
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store.db.columns import storable, stored_path, utc_now
from ilmt_streaks.store.db.tables import files, frames
from ilmt_streaks.store.queue import jobs, same_pixels, seams
from ilmt_streaks.store.queue.jobs import Claim
from ilmt_streaks.store.queue.results import save_search


def claim_next(connection: Connection) -> Claim | None:
    """Take the newest frame that is due, for the daemon."""
    return jobs.claim(connection, frames, "daemon", frames.c.modified_utc.desc())


def save(
    connection: Connection, frame_id: int, ccds: Sequence[FrameResult], settings: PipelineSettings
) -> bool:
    """Store the result of a frame whose job has just ended, and queue its seams.

    Return False if its pixels and header are those of a known frame, which it then becomes.
    """
    arrived_utc = connection.execute(
        select(frames.c.arrived_utc).filter_by(id=frame_id)
    ).scalar_one()
    latency_s = (utc_now() - arrived_utc).total_seconds()
    connection.execute(update(frames).filter_by(id=frame_id).values(latency_s=latency_s))
    frame_id, is_news = same_pixels.merge(connection, frame_id, ccds[0])
    if is_news:
        save_search(connection, frame_id, ccds, settings, arrived_utc)
        seams.add_seams(connection, frame_id)
    return is_news


def retry(connection: Connection, frame_ids: Collection[int] | None = None) -> list[int]:
    """Queue these failed or skipped frames again, or all open failures. Return the ids queued.

    A file that could never be read is left out: it is tried again by itself.
    """
    chosen = jobs.is_open_failure(frames)
    if frame_ids is not None:
        chosen = frames.c.id.in_(frame_ids) & frames.c.status.in_(["failed", "skipped"])
    return jobs.retry(connection, frames, chosen, frames.c.sha256.is_not(None))


def dismiss(connection: Connection, frame_ids: Collection[int] | None = None) -> list[int]:
    """Stop counting these failed frames, or all of them, as a problem. Return the ids dismissed."""
    chosen = [] if frame_ids is None else [frames.c.id.in_(frame_ids)]
    return jobs.dismiss(connection, frames, *chosen)


def failed_paths(connection: Connection, since: datetime) -> list[str]:
    """Return the files of the open failures since a moment."""
    failed = select(files.c.path).join(frames).where(jobs.is_open_failure(frames))
    paths = connection.scalars(failed.where(frames.c.finished_utc >= since))
    return [str(stored_path(path)) for path in paths]


def dismiss_deleted(connection: Connection, paths: Collection[str]) -> list[int]:
    """Dismiss the failed frames that have no file but these, which have been deleted."""
    deleted = files.c.path.in_([storable(path) for path in paths])
    had_one = frames.c.id.in_(select(files.c.frame_id).where(deleted))
    has_another = select(files.c.path).where(files.c.frame_id == frames.c.id, ~deleted).exists()
    return jobs.dismiss(connection, frames, had_one, ~has_another)
