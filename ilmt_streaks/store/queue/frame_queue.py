"""The frames table as a work queue: queued -> running -> done, failed or skipped."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from sqlalchemy import ColumnElement, Connection, Table, exists, or_, select, update

from ilmt_streaks.store.db.columns import stored_path, utc_now
from ilmt_streaks.store.db.tables import files, frames


@dataclass(frozen=True, kw_only=True)
class Claim:
    """The right to one attempt at one frame."""

    frame_id: int
    sha256: str
    paths: tuple[Path, ...]
    """Every place where the frame's bytes were seen, its own path first."""
    arrived_utc: datetime
    attempt: int
    failures: int
    """The earlier attempts that the frame itself may have ended."""


def is_due(queue: Table) -> ColumnElement[bool]:
    not_before = queue.c.not_before_utc
    return (queue.c.status == "queued") & or_(not_before.is_(None), not_before <= utc_now())


def claim_next(connection: Connection) -> Claim | None:
    """Take the newest frame that is due. The attempt is counted before the work."""
    newest = select(frames).where(is_due(frames))
    frame = connection.execute(newest.order_by(frames.c.modified_utc.desc()).limit(1)).first()
    if frame is None:
        return None
    attempt = frame.attempts + 1
    _update(connection, frames.c.id == frame.id, status="running", attempts=attempt)
    return Claim(
        frame_id=frame.id,
        sha256=frame.sha256,
        paths=paths_of(connection, frame.id, frame.path),
        arrived_utc=frame.arrived_utc,
        attempt=attempt,
        failures=frame.failures,
    )


def paths_of(connection: Connection, frame_id: int, own_path: str) -> tuple[Path, ...]:
    copies = connection.scalars(select(files.c.path).where(files.c.frame_id == frame_id))
    return tuple(map(stored_path, dict.fromkeys([own_path, *copies])))


def finish(connection: Connection, claim: Claim) -> bool:
    """Mark the frame done. False if the claim has lapsed, and its result must be dropped."""
    now = utc_now()
    latency_s = (now - claim.arrived_utc).total_seconds()
    return _end(connection, claim, status="done", error=None, finished_utc=now, latency_s=latency_s)


def fail(connection: Connection, claim: Claim, error: str) -> bool:
    """Give the frame up. False if the claim has lapsed."""
    return _end(connection, claim, status="failed", error=error, finished_utc=utc_now())


def skip(connection: Connection, claim: Claim, reason: str) -> None:
    """For a frame that is not of the sky."""
    _end(connection, claim, status="skipped", error=reason, finished_utc=utc_now())


def postpone(
    connection: Connection, claim: Claim, error: str, *, delay_s: float, blame: bool
) -> None:
    """Queue the frame again. Only an attempt with `blame` brings it nearer to `failed`."""
    _end(
        connection,
        claim,
        status="queued",
        error=error,
        failures=claim.failures + blame,
        not_before_utc=utc_now() + timedelta(seconds=delay_s),
    )


def release_abandoned(connection: Connection, in_hand: Collection[int]) -> int:
    """Queue the running frames that nobody works on. Only the database's owner may call this."""
    abandoned = (frames.c.status == "running") & frames.c.id.not_in(in_hand)
    return _update(connection, abandoned, status="queued")


def retry(connection: Connection, frame_ids: Collection[int] | None = None) -> list[int]:
    """Queue these failed or skipped frames again, or all that failed.

    A file that was never read retries itself.
    """
    states = ["failed"] if frame_ids is None else ["failed", "skipped"]
    failed = update(frames).where(frames.c.status.in_(states), frames.c.sha256.is_not(None))
    if frame_ids is not None:
        failed = failed.where(frames.c.id.in_(frame_ids))
    queued = failed.values(
        status="queued", error=None, failures=0, not_before_utc=utc_now(), finished_utc=None
    )
    return sorted(connection.scalars(queued.returning(frames.c.id)))


def has_due(connection: Connection) -> bool:
    return bool(connection.scalar(select(exists().where(is_due(frames)))))


def has_work(connection: Connection) -> bool:
    waiting = exists().where(frames.c.status.in_(["queued", "running"]))
    return bool(connection.scalar(select(waiting)))


def _end(connection: Connection, claim: Claim, **values: Any) -> bool:
    still_ours = (
        (frames.c.id == claim.frame_id)
        & (frames.c.sha256 == claim.sha256)
        & (frames.c.status == "running")
        & (frames.c.attempts == claim.attempt)
    )
    return _update(connection, still_ours, **values) == 1


def _update(connection: Connection, which: ColumnElement[bool], **values: Any) -> int:
    return connection.execute(update(frames).where(which).values(values)).rowcount
