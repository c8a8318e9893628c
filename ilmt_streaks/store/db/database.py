"""Connections and transactions, on SQLite and Postgres."""

import errno
import math
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, Table, create_engine, event, exc

from ilmt_streaks.store.db.columns import NARROW_CODECS
from ilmt_streaks.store.db.errors import DatabaseSetupError, DatabaseUnavailableError
from ilmt_streaks.store.db.urls import database_url, public_name

# Short, so that a locked database cannot keep the daemon from feeding systemd's watchdog.
LOCK_WAIT_S = 5
_OLDEST_SQLITE = (3, 35)  # the first with RETURNING
# What can pass by itself, or by room on a disk. Any other error would come again for ever.
_SQLITE_OUTAGES = tuple(
    f"SQLITE_{name}" for name in ("BUSY", "LOCKED", "PROTOCOL", "FULL", "IOERR", "CANTOPEN")
)
# By SQLSTATE: the connection, a deadlock, resources, a shutdown, the disk, a lock, a standby.
_POSTGRES_OUTAGES = ("08", "40", "53", "57", "58", "55P03", "25006")
_TAKE_WRITERS_LOCK = f"SELECT pg_advisory_xact_lock({int.from_bytes(b'ilmtwrit')})"


class Database:
    """One database. Nothing is connected until the first transaction.

    A transaction raises `DatabaseUnavailableError` if trying again may help, and
    `DatabaseSetupError` if not. A value that cannot be stored raises SQLAlchemy's own error.
    """

    def __init__(self, location: str) -> None:
        self.url = database_url(location)
        self.name = public_name(self.url)
        self.file = Path(self.name) if self.url.get_backend_name() == "sqlite" else None
        self.engine = _sqlite_engine(self.url) if self.file else _postgres_engine(self.url)
        # SQLite waits for a lock only at the start: a reader that turns writer fails at once.
        # On Postgres writers take turns too, so that each sees all that the one before has done.
        self._begin_write = "BEGIN IMMEDIATE" if self.file else _TAKE_WRITERS_LOCK
        self.check_file: Callable[[], None] = self._follow_file
        self._identity: tuple[int, int] | None = None

    def read(self) -> AbstractContextManager[Connection]:
        """Open a transaction that holds up no writer."""
        return self._transaction("BEGIN" if self.file else None)

    def write(self) -> AbstractContextManager[Connection]:
        """Open a transaction that is committed on leaving, unless there was an error."""
        return self._transaction(self._begin_write)

    def close(self) -> None:
        self.engine.dispose()

    def explained(self, error: BaseException) -> Exception:
        """Return our error for one of the driver's, or of the system's."""
        kind = DatabaseUnavailableError if _is_outage(error) else DatabaseSetupError
        return kind(f"database {self.name}: {' '.join(str(error).split())}")

    @contextmanager
    def _transaction(self, begin: str | None) -> Iterator[Connection]:
        self.check_file()
        try:
            with self.engine.begin() as connection:
                if begin:
                    connection.exec_driver_sql(begin)
                if self.file and not self._identity:
                    self._identity = file_identity(self.file)
                yield connection
        except (exc.DataError, exc.IntegrityError):
            raise
        except exc.DBAPIError as error:
            raise self.explained(error.orig or error) from None

    def _follow_file(self) -> None:
        """Open connections would go on reading a file that was deleted or replaced."""
        if self.file and self._identity and (now := file_identity(self.file)) != self._identity:
            self.engine.dispose()
            if now is None:
                raise DatabaseUnavailableError(f"database {self.name}: the file has gone")
            self._identity = now


def file_identity(path: Path) -> tuple[int, int] | None:
    """Return a file's device and inode, or None if there is no such file."""
    try:
        stat = path.stat()
    except OSError:
        return None
    return stat.st_dev, stat.st_ino


def _is_outage(error: BaseException) -> bool:
    if isinstance(error, sqlite3.Error):
        return getattr(error, "sqlite_errorname", "").startswith(_SQLITE_OUTAGES)
    if state := getattr(error, "sqlstate", None):
        return bool(state.startswith(_POSTGRES_OUTAGES))
    if isinstance(error, OSError):
        return error.errno in (errno.ENOSPC, errno.EDQUOT)
    return type(error).__name__ != "ProgrammingError"  # With no state, no server has answered.


def upsert(connection: Connection, table: Table) -> Any:
    """Return an INSERT that has `on_conflict_do_nothing` and `on_conflict_do_update`."""
    return import_module(f"sqlalchemy.dialects.{connection.dialect.name}").insert(table)


def _sqlite_engine(url: URL) -> Engine:
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        raise DatabaseSetupError(
            f"this Python has SQLite {'.'.join(map(str, sqlite3.sqlite_version_info))}, and 3.35 "
            "or later is needed: use Postgres, or a Python with its own SQLite, such as conda's"
        )
    engine = create_engine(url, connect_args={"timeout": LOCK_WAIT_S, "isolation_level": None})

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _record: object) -> None:
        # FULL: an alert must not be sent for a detection that a power cut can still undo.
        connection.executescript("PRAGMA foreign_keys = ON; PRAGMA synchronous = FULL")
        if not connection.execute("PRAGMA page_count").fetchone()[0]:
            connection.execute("PRAGMA journal_mode = WAL")  # Kept in the file from then on.
        try:
            connection.execute("SELECT sin(0)")
        except sqlite3.OperationalError:  # It was built without the cone search's functions.
            add_mathematics(connection)

    return engine


def add_mathematics(connection: sqlite3.Connection) -> None:
    """Give SQLite the functions that a cone search needs."""
    for name, function in (("sin", math.sin), ("cos", math.cos), ("power", math.pow)):
        connection.create_function(name, -1, partial(_unless_null, function), deterministic=True)


def _unless_null(function: Callable[..., float], *arguments: float | None) -> float | None:
    return None if None in arguments else function(*arguments)


def _postgres_engine(url: URL) -> Engine:
    patience = {"connect_timeout": 10, "tcp_user_timeout": 30_000, "keepalives_idle": 30}
    try:
        options = patience | {"client_encoding": "utf8"}
        engine = create_engine(url, connect_args=options, pool_pre_ping=True)
    except ModuleNotFoundError:
        raise DatabaseSetupError("Postgres needs: pip install 'ilmt-streaks[postgres]'") from None

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _record: object) -> None:
        # The keepalives free the daemon's lock within a minute of its host's death.
        connection.execute(
            f"SET lock_timeout = '{LOCK_WAIT_S}s'; SET timezone = 'UTC';"
            "SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 10;"
            "SET tcp_keepalives_count = 3"
        )
        # SQL_ASCII stores any bytes, and so UTF-8. The others lack most characters.
        encoding = connection.info.parameter_status("server_encoding")
        if encoding not in ("UTF8", "SQL_ASCII"):
            connection.execute("SELECT set_config('client_encoding', %s, false)", [encoding])
            NARROW_CODECS[engine.dialect] = connection.info.encoding
        connection.commit()

    return engine
