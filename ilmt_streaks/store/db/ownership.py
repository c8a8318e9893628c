"""One daemon and one `reprocess` to a database. A lock vanishes with the process that held it."""

import fcntl
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import IO, Any, Literal

from sqlalchemy import event

from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.db.errors import DatabaseInUseError, DatabaseSetupError

Role = Literal["daemon", "reprocess"]

# Postgres's advisory locks are named by eight bytes.
_ROLE_KEYS = {"daemon": int.from_bytes(b"ilmtstrk"), "reprocess": int.from_bytes(b"ilmtrprc")}
# The lock of a daemon that was just killed takes a moment to be freed.
_PATIENCE_S = 2.0


@contextmanager
def own(location: str, role: Role = "daemon") -> Iterator[Database]:
    """Open the database as the only one in this role, to be used one transaction at a time.

    On SQLite the two roles also exclude each other. On Postgres they take turns to write.
    """
    with closing(Database(location)) as database:
        if database.file:
            with _open_lock_file(database.file) as lock_file:
                _insist(lambda: _lock_file(lock_file), "daemon, or `reprocess`,", database)
                yield database
        else:
            _lock_each_connection(database, role)
            yield database


def _open_lock_file(database_file: Path) -> IO[str]:
    try:
        database_file.parent.mkdir(parents=True, exist_ok=True)
        return Path(f"{database_file}.lock").open("a")
    except OSError as error:
        raise DatabaseSetupError(f"cannot write {error.filename}: {error.strerror}") from None


def _lock_file(file: IO[str]) -> bool:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _lock_each_connection(database: Database, role: Role) -> None:
    """Make each new connection win the role's lock, which ends with its connection."""

    @event.listens_for(database.engine, "connect")
    def lock(connection: Any, _record: object) -> None:
        connection.autocommit = True
        statement = f"SELECT pg_try_advisory_lock({_ROLE_KEYS[role]})"
        try:
            _insist(lambda: connection.execute(statement).fetchone()[0], role, database)
        except DatabaseInUseError:
            connection.close()
            raise
        connection.autocommit = False


def _insist(take_lock: Callable[[], bool], holder: str, database: Database) -> None:
    deadline = time.monotonic() + _PATIENCE_S
    while not take_lock():
        if time.monotonic() > deadline:
            raise DatabaseInUseError(f"another {holder} is using {database.name}")
        time.sleep(0.1)
