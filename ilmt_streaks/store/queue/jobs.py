"""The one way to claim, end and retry a job, be it a frame, a seam or a chore.

A job goes from `queued` to `running`, and from there back, or on to `done`, `failed` or `skipped`.
Its result is stored in the transaction that ends it, so a crash loses nothing and doubles nothing.
"""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Literal

from sqlalchemy import ColumnElement, Connection, Table, exists, false, func, or_, select, update

from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.ownership import Role
from ilmt_streaks.store.db.tables import chores, frames, seams

Condition = ColumnElement[bool]
QUEUES = (frames, seams, chores)
FRESH_START = {
    "status": "queued",
    "error": None,
    "failures": 0,
    "finished_utc": None,
    "dismissed": False,
}


@dataclass(frozen=True, kw_only=True)
class Claim:
    """The right to one attempt at one job."""

    queue: Table
    id: int
    attempt: int
    failures: int
    """The number of earlier attempts that the job itself may have ended."""


def claim(
    connection: Connection,
    queue: Table,
    role: Role,
    first: ColumnElement[Any],
    *conditions: Condition,
) -> Claim | None:
    """Take the job that is due and comes first in this order. The attempt is counted at once."""
    due = select(*queue.c["id", "attempts", "failures"]).where(_is_due(queue), *conditions)
    if (job := connection.execute(due.order_by(first).limit(1)).first()) is None:
        return None
    running = {"status": "running", "claimed_by": role, "attempts": job.attempts + 1}
    connection.execute(update(queue).filter_by(id=job.id).values(running))
    return Claim(queue=queue, id=job.id, attempt=job.attempts + 1, failures=job.failures)


def end(
    connection: Connection,
    held: Claim,
    status: Literal["done", "failed", "skipped"] = "done",
    error: str | None = None,
) -> bool:
    """End a job. Return False if the claim has lapsed, and so its result must be dropped."""
    return _hand_back(connection, held, status=status, error=error, finished_utc=utc_now())


def postpone(
    connection: Connection, held: Claim, error: str, *, delay_s: float, blame: bool
) -> None:
    """Queue a job again. Only an attempt with `blame` brings it nearer to `failed`."""
    later = {"failures": held.failures + blame, "not_before_utc": utc_now() + timedelta(0, delay_s)}
    _hand_back(connection, held, status="queued", error=error, **later)


def release_abandoned(connection: Connection, role: Role, in_hand: Collection[Claim] = ()) -> int:
    """Queue the jobs that this role has claimed and no longer works on. Return their number."""
    released = 0
    for queue in QUEUES:
        kept = [each.id for each in in_hand if each.queue is queue]
        running = update(queue).filter_by(status="running", claimed_by=role)
        abandoned = running.where(queue.c.id.not_in(kept))
        released += connection.execute(abandoned.values(status="queued")).rowcount
    return released


def retry(connection: Connection, queue: Table, *conditions: Condition) -> list[int]:
    """Queue the jobs that meet the conditions as if they were new, and return their ids."""
    again = update(queue).where(*conditions).values(FRESH_START | {"not_before_utc": utc_now()})
    return sorted(connection.scalars(again.returning(queue.c.id)))


def dismiss(connection: Connection, queue: Table, *conditions: Condition) -> list[int]:
    """Let failed jobs stay failed without being a problem, and return their ids."""
    noted = update(queue).where(is_open_failure(queue), *conditions).values(dismissed=True)
    return sorted(connection.scalars(noted.returning(queue.c.id)))


def is_open_failure(queue: Table) -> Condition:
    """Select the jobs that have failed, and that nobody has dismissed."""
    return (queue.c.status == "failed") & (queue.c.dismissed == false())


def count_failed(connection: Connection, queue: Table, since: datetime) -> int:
    """Count the open failures since a moment."""
    recent = select(func.count()).where(is_open_failure(queue), queue.c.finished_utc >= since)
    return connection.execute(recent).scalar_one()


def has_due(connection: Connection, queue: Table) -> bool:
    """Tell whether a job could be claimed now."""
    return bool(connection.scalar(select(exists().where(_is_due(queue)))))


def has_queued(connection: Connection, queue: Table, *conditions: Condition) -> bool:
    """Tell whether a job waits, now or for later."""
    queued = select(queue.c.id).where(queue.c.status == "queued", *conditions)
    return connection.scalar(queued.limit(1)) is not None


def _is_due(queue: Table) -> Condition:
    not_before = queue.c.not_before_utc
    return (queue.c.status == "queued") & or_(not_before.is_(None), not_before <= utc_now())


def _hand_back(connection: Connection, held: Claim, **values: Any) -> bool:
    still_ours = update(held.queue).filter_by(id=held.id, status="running", attempts=held.attempt)
    return connection.execute(still_ours.values(values)).rowcount == 1
