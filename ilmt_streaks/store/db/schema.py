"""Which version of the tables a database has, and bringing it up to date."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import Connection, inspect, text

from ilmt_streaks.store.db import views
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.db.errors import DatabaseSetupError

MIGRATIONS = Path(__file__).with_name("migrations")
VERSION_TABLE = "ilmt_streaks_version"


def known_revisions() -> list[str]:
    """List the revisions, oldest first, from the file names: Alembic is slow to import."""
    return sorted(path.name[:4] for path in MIGRATIONS.glob("versions/[0-9]*.py"))


def stored_revision(database: Database) -> str | None:
    """Return a database's revision, or None without our tables. Refuse a later version's."""
    if database.file and not database.file.exists():
        return None
    with database.read() as connection:
        if not inspect(connection).has_table(VERSION_TABLE):
            return None
        revision: str | None = connection.scalar(text(f"SELECT version_num FROM {VERSION_TABLE}"))
    if revision is not None and revision not in known_revisions():
        raise DatabaseSetupError(
            f"{database.name} was written by a later version of ilmt-streaks (schema {revision}). "
            "Install that version, or restore a backup."
        )
    return revision


@contextmanager
def open_current(location: str) -> Iterator[Database]:
    """Open a database that exists and is up to date. A mistyped path creates nothing."""
    with closing(Database(location)) as database:
        revision = stored_revision(database)
        if revision is None:
            raise DatabaseSetupError(
                f"there is no database at {database.name}; `run` or `db upgrade` creates one"
            )
        if revision != known_revisions()[-1]:
            raise DatabaseSetupError(f"{database.name} is from an older version: run `db upgrade`")
        yield database


def upgrade(database: Database) -> None:
    """Create the tables or bring them up to date, in one transaction."""
    if stored_revision(database) == known_revisions()[-1]:
        return
    with database.write() as connection:
        views.drop(connection)
        _migrate(connection)
        views.create(connection)


def _migrate(connection: Connection) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, "head")
