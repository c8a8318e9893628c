"""From what the user typed to the address of a database."""

from pathlib import Path

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from ilmt_streaks.store.db.errors import DatabaseSetupError
from ilmt_streaks.store.db.mounts import network_filesystem


def database_url(location: str) -> URL:
    """Take an SQLAlchemy URL or the path of a SQLite file."""
    if "://" not in location:
        return _sqlite_url(location)
    try:
        url = make_url(location)
    except (ArgumentError, ValueError):
        raise DatabaseSetupError("the database URL cannot be parsed") from None
    if url.get_backend_name() == "sqlite":
        return _sqlite_url(url.database or "")
    if url.get_backend_name() not in ("postgresql", "postgres"):
        raise DatabaseSetupError(f"the database must be SQLite or Postgres, not {url.drivername}")
    if "@" in (url.host or ""):
        raise DatabaseSetupError("write an @ in the database's password as %40")
    return url.set(drivername="postgresql+psycopg")


def public_name(url: URL) -> str:
    """Return the database's name for logs, without the query, which can hold a password."""
    if url.get_backend_name() == "sqlite":
        return str(url.database)
    return url.set(drivername="postgresql", query={}).render_as_string(hide_password=True)


def _sqlite_url(name: str) -> URL:
    if name in ("", ":memory:"):
        raise DatabaseSetupError("the database must be a file or a Postgres URL")
    try:
        path = Path(name).expanduser().resolve()
        is_folder = path.is_dir()
    except (RuntimeError, OSError) as error:  # Such as an unknown user's home, or a loop of links.
        cause = getattr(error, "strerror", None) or error
        raise DatabaseSetupError(f"cannot use {name} as the database: {cause}") from None
    if is_folder:
        raise DatabaseSetupError(f"{path} is a folder; name a database file")
    if kind := network_filesystem(path):
        raise DatabaseSetupError(
            f"{path} is on a network mount ({kind}), where SQLite's locks fail and the file can "
            "be corrupted. Put the database on a local disk, or use Postgres."
        )
    return URL.create("sqlite", database=str(path))
