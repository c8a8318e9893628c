"""The daemon's sign of life, for `status` on any machine that reaches the database."""

import os
import socket
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import datetime

from sqlalchemy import Connection, insert, select, update

from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.tables import daemon


@dataclass(frozen=True)
class Heartbeat:
    host: str
    pid: int
    heartbeat_utc: datetime
    running: bool
    """False after a clean stop."""
    problems: dict[str, str]
    """What only the daemon can see, such as its folder and disks: a message for each kind."""


def beat(connection: Connection, problems: Mapping[str, str], *, running: bool = True) -> None:
    """Record that this daemon is alive, with the problems that only it can see."""
    now = Heartbeat(socket.gethostname(), os.getpid(), utc_now(), running, dict(problems))
    if not connection.execute(update(daemon).values(asdict(now))).rowcount:
        connection.execute(insert(daemon), asdict(now) | {"id": 1})


def last_beat(connection: Connection) -> Heartbeat | None:
    """Return the latest sign of life, or None if no daemon has ever run."""
    columns = daemon.c["host", "pid", "heartbeat_utc", "running", "problems"]
    row = connection.execute(select(*columns)).first()
    return Heartbeat(*row) if row else None
