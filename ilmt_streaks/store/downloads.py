"""What became of the downloads of orbits, and when each source may be asked again."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection, select, update

from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.database import upsert
from ilmt_streaks.store.db.tables import catalogue_sources as sources


@dataclass(frozen=True)
class Standing:
    """A source's record. Its key is a hash, since its address may hold a token."""

    key: str
    not_before_utc: datetime
    tried_utc: datetime
    failures: int
    """Updates in a row that brought nothing from it."""
    error: str | None


def standing(connection: Connection, key: str) -> Standing:
    """Locked until the transaction ends, so that two updates cannot both find a source due."""
    first = {"key": key, "not_before_utc": utc_now(), "tried_utc": utc_now(), "failures": 0}
    connection.execute(upsert(connection, sources).on_conflict_do_nothing(), first)
    query = select(sources).filter_by(key=key).with_for_update()
    return Standing(**connection.execute(query).mappings().one())


def hold(connection: Connection, key: str, until: datetime) -> None:
    connection.execute(update(sources).filter_by(key=key).values(not_before_utc=until))


def record_outcome(connection: Connection, key: str, error: str | None) -> None:
    failures = 0 if error is None else sources.c.failures + 1
    values = {"tried_utc": utc_now(), "failures": failures, "error": error}
    connection.execute(update(sources).filter_by(key=key).values(values))


def retire_others(connection: Connection, keys: Collection[str]) -> None:
    """A source that has left the settings is no longer a problem. Its hold stays."""
    connection.execute(update(sources).where(sources.c.key.not_in(keys)).values(failures=0))


def failing(connection: Connection, least_failures: int, since: datetime) -> list[Standing]:
    query = select(sources).where(sources.c.failures >= least_failures, sources.c.tried_utc > since)
    return [Standing(**row) for row in connection.execute(query.order_by("error")).mappings()]
