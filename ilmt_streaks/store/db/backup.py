"""A consistent copy of the database, taken while the daemon writes."""

import os
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.db.errors import DatabaseSetupError, DatabaseUnavailableError


def back_up(database: Database, target: Path) -> None:
    """Write a SQLite file, or an archive for pg_restore. `target` appears only when whole."""
    if target.exists():
        raise DatabaseSetupError(f"{target} exists; a backup never overwrites a file")
    if database.file and not database.file.exists():
        raise DatabaseSetupError(f"there is no database at {database.name}")
    if not target.parent.is_dir():
        raise DatabaseSetupError(f"cannot write {target}: there is no folder {target.parent}")
    try:
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".backup-") as folder:
            partial = Path(folder, "partial")
            if database.file:
                _copy_sqlite(database.file, partial)
            else:
                _dump_postgres(database, partial)
            partial.rename(target)
    except (OSError, sqlite3.Error) as error:
        cause = getattr(error, "strerror", None) or error
        raise DatabaseUnavailableError(
            f"cannot copy {database.name} to {target}: {cause}"
        ) from None


def _copy_sqlite(source: Path, target: Path) -> None:
    with closing(sqlite3.connect(source)) as original, closing(sqlite3.connect(target)) as copy:
        original.backup(copy)
        copy.execute("PRAGMA user_version = 0")  # So that `FileGuard` knows it from the original.


def _dump_postgres(database: Database, target: Path) -> None:
    from psycopg.conninfo import make_conninfo

    # Not the URL, which libpq unquotes otherwise than SQLAlchemy does.
    options = dict(database.engine.dialect.create_connect_args(database.url)[1])
    options.pop("context", None)
    # The password goes by the environment, since every user can read a command line.
    password = options.pop("password", None)
    address = make_conninfo(**options)
    try:
        dump = subprocess.run(
            ["pg_dump", "-w", "--format=custom", f"--file={target}", f"--dbname={address}"],
            env=os.environ | ({"PGPASSWORD": str(password)} if password else {}),
            capture_output=True,
            text=True,
        )
    except FileNotFoundError:
        raise DatabaseSetupError("pg_dump is not on the PATH; install Postgres's client") from None
    if dump.returncode:
        raise DatabaseUnavailableError(" ".join(dump.stderr.split()))
