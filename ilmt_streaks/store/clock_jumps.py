"""Undo what a clock that jumped ahead, and then back, has left in the database."""

from datetime import timedelta

from sqlalchemy import Connection, update

from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.tables import alerts, frames
from ilmt_streaks.store.queue.jobs import QUEUES

_SLACK = timedelta(seconds=60)  # between the clocks of machines that share a database


def forget_the_future(connection: Connection, longest_pause_s: float) -> None:
    """Bring back to the present each time that lies ahead and would hold something up.

    A job may rightly wait for up to `longest_pause_s`.
    """
    now = utc_now()
    future = now + _SLACK
    for queue in QUEUES:
        too_late = queue.c.not_before_utc > future + timedelta(seconds=longest_pause_s)
        waiting = update(queue).where(queue.c.status == "queued", too_late)
        connection.execute(waiting.values(not_before_utc=now))
    arrived = update(frames).where(frames.c.arrived_utc > future)
    connection.execute(arrived.values(arrived_utc=now))
    # Without its subject, a digest that went out too early is sent again when it is due.
    undone = {"subject": None, "created_utc": now}
    sent = update(alerts).where(alerts.c.sent_utc > future)
    connection.execute(sent.values(undone | {"sent_utc": now}))
    unsent = alerts.c.status.in_(["pending", "refused"]) & (alerts.c.created_utc > future)
    connection.execute(update(alerts).where(unsent).values(undone))
