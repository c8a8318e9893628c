"""Connections and transactions, on SQLite and Postgres."""

import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, Table, create_engine, event, exc

from ilmt_streaks.store.db.errors import DatabaseSetupError, DatabaseUnavailableError
from ilmt_streaks.store.db.urls import database_url, public_name

# Short, so that a locked database cannot keep the daemon from feeding systemd's watchdog.
LOCK_WAIT_S = 5
_OUTAGES = (exc.OperationalError, exc.InterfaceError, exc.InternalError)


class Database:
    """One database. Nothing is connected until the first transaction."""

    def __init__(self, location: str) -> None:
        self.url = database_url(location)
        self.name = public_name(self.url)
        self.file = Path(self.name) if self.url.get_backend_name() == "sqlite" else None
        self.engine = _sqlite_engine(self.url) if self.file else _postgres_engine(self.url)

    def read(self) -> AbstractContextManager[Connection]:
        """A transaction that holds up no writer."""
        return self._transaction("BEGIN")

    def write(self) -> AbstractContextManager[Connection]:
        """A transaction that is committed on leaving, unless there was an error."""
        # SQLite waits for a lock only at the start: a reader that turns writer fails at once.
        return self._transaction("BEGIN IMMEDIATE")

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _transaction(self, sqlite_begin: str) -> Iterator[Connection]:
        try:
            with self.engine.begin() as connection:
                if self.file:
                    connection.exec_driver_sql(sqlite_begin)
                yield connection
        except (exc.DataError, exc.IntegrityError):
            raise
        except exc.DBAPIError as error:
            kind = DatabaseUnavailableError if isinstance(error, _OUTAGES) else DatabaseSetupError
            raise kind(f"database {self.name}: {' '.join(str(error.orig).split())}") from None


def upsert(connection: Connection, table: Table) -> Any:
    """An INSERT that has `on_conflict_do_nothing` and `on_conflict_do_update`."""
    return import_module(f"sqlalchemy.dialects.{connection.dialect.name}").insert(table)


def _sqlite_engine(url: URL) -> Engine:
    engine = create_engine(url, connect_args={"timeout": LOCK_WAIT_S, "isolation_level": None})

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _record: object) -> None:
        # FULL: an alert must not be sent for a detection that a power cut can still undo.
        connection.executescript("PRAGMA foreign_keys = ON; PRAGMA synchronous = FULL")
        if not connection.execute("PRAGMA page_count").fetchone()[0]:
            connection.execute("PRAGMA journal_mode = WAL")  # Kept in the file from then on.

    return engine


def _postgres_engine(url: URL) -> Engine:
    patience = {"connect_timeout": 10, "tcp_user_timeout": 30_000, "keepalives_idle": 30}
    try:
        engine = create_engine(url, connect_args=patience, pool_pre_ping=True)
    except ImportError:
        raise DatabaseSetupError("Postgres needs: pip install 'ilmt-streaks[postgres]'") from None

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _record: object) -> None:
        # The keepalives free the daemon's lock within a minute of its host's death.
        connection.execute(
            f"SET lock_timeout = '{LOCK_WAIT_S}s'; SET timezone = 'UTC';"
            "SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 10;"
            "SET tcp_keepalives_count = 3"
        )
        connection.commit()

    return engine
