"""The orbit catalogue. Every epoch is kept, so that a frame meets the elements of its day."""

from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from time import monotonic, sleep
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection, func, insert, or_, select, union_all, update

from ilmt_streaks.sky.elements import CONTEXT_DAYS, FIELDS, Elements, elements_of
from ilmt_streaks.store.db.columns import as_utc, utc_now
from ilmt_streaks.store.db.database import Database, upsert
from ilmt_streaks.store.db.tables import catalogue_files, catalogue_imports, orbit_objects, orbits

if TYPE_CHECKING:
    from ilmt_streaks.sky.catalogue import Catalogue
    from ilmt_streaks.sky.catalogue_file import CatalogueFile

Progress = Callable[[Sequence[int]], Iterable[int]]

_BATCH_RECORDS = 1000  # hold the lock for some 50 ms
_LONGEST_PAUSE_S = 0.2  # a writer that waits for SQLite looks at least every 0.1 s
_SAMPLE_OBJECTS = 400  # give a share to 2.5%, in milliseconds
_SAMPLE_STRIDE = 101  # spreads the sample over all numbers, and so over old and new launches


def import_records(
    database: Database, records: Sequence[Elements], progress: Progress = iter
) -> int:
    """Store records in short transactions, between which the daemon can write.

    Returns how many were new or corrected.
    """
    new = 0
    for start in progress(range(0, len(records), _BATCH_RECORDS)):
        with database.write() as connection:
            began = monotonic()
            new += add_records(connection, records[start : start + _BATCH_RECORDS], finished=False)
        if database.file:
            # SQLite keeps no queue: a writer gets the lock only if it is free when it looks again.
            sleep(min(monotonic() - began, _LONGEST_PAUSE_S))
    # The revision moves once, so that frames are not identified again after every batch.
    # This finishes an earlier import that was cut short, too.
    with database.write() as connection:
        connection.execute(
            update(catalogue_imports).filter_by(finished=False).values(finished=True)
        )
    return new


def add_records(
    connection: Connection, records: Sequence[Elements], *, finished: bool = True
) -> int:
    """Store records of distinct object and epoch. Returns how many were new or corrected."""
    numbers = [{"norad_id": number} for number in sorted({each.norad_id for each in records})]
    connection.execute(upsert(connection, orbit_objects).on_conflict_do_nothing(), numbers)
    epochs = _merge(connection, records)
    if epochs:
        days = sorted({epoch.date().isoformat() for epoch in epochs})
        entry = {"imported_utc": utc_now(), "epoch_days": days, "applied": False}
        connection.execute(insert(catalogue_imports), entry | {"finished": finished})
    return len(epochs)


def note_file(connection: Connection, file: "CatalogueFile") -> None:
    """Keep the name and checksum of an imported file, for the provenance of reports."""
    epochs = [record.epoch for record in file.records]
    row = {
        "checksum": file.checksum,
        "name": Path(file.source).name,
        "records": len(epochs),
        "first_epoch": min(epochs),
        "last_epoch": max(epochs),
        "imported_utc": utc_now(),
    }
    connection.execute(upsert(connection, catalogue_files).on_conflict_do_nothing(), row)


def revision(connection: Connection) -> int:
    """Return a number that grows with each import that changes the catalogue, from 0 for none."""
    finished = select(func.count()).where(catalogue_imports.c.finished)
    return connection.execute(finished).scalar_one()


def load_catalogue(connection: Connection, moment: datetime) -> "Catalogue":
    """Return a catalogue, maybe empty, of the nearest epochs for any time on that UTC day."""
    from ilmt_streaks.sky.catalogue import Catalogue

    return Catalogue(records_for(connection, as_utc(moment).date()))


def records_for(connection: Connection, day: date) -> tuple[Elements, ...]:
    """Return each object's epochs of that day, with the last before them and the first after."""
    return elements_of(rows_for(connection, day))


def rows_for(connection: Connection, day: date) -> list[tuple[Any, ...]]:
    """Return the records of `records_for` as plain tuples, which are read and pickled faster."""
    start = datetime.combine(day, time(), UTC)
    stop, context = start + timedelta(days=1), timedelta(days=CONTEXT_DAYS)
    other = orbits.alias().c
    before = func.max(other.epoch), other.epoch >= start - context, other.epoch < start
    after = func.min(other.epoch), other.epoch >= stop, other.epoch < stop + context
    fields = select(*(orbits.c[name] for name in FIELDS))
    parts = [fields.where(orbits.c.epoch >= start, orbits.c.epoch < stop)]
    for nearest, *within in (before, after):
        epoch = select(nearest).where(other.norad_id == orbit_objects.c.norad_id, *within)
        keys = select(orbit_objects.c.norad_id, epoch.scalar_subquery().label("epoch"))
        # Materialised, or the planner may walk through every epoch of every object instead.
        found = keys.cte().prefix_with("MATERIALIZED")
        same = (orbits.c.norad_id == found.c.norad_id) & (orbits.c.epoch == found.c.epoch)
        parts.append(fields.select_from(found.join(orbits, same)))
    return list(map(tuple, connection.execute(union_all(*parts)).all()))


def catalogue_age_days(connection: Connection) -> float | None:
    """Return the age of the newest elements that are not predictions, or None without any."""
    now = utc_now()
    newest: datetime | None = connection.scalar(
        select(func.max(orbits.c.epoch)).where(orbits.c.epoch <= now)
    )
    return (now - newest) / timedelta(days=1) if newest else None


def freshness(connection: Connection, moment: datetime, max_age_days: float) -> float | None:
    """Return the share of the objects in orbit at `moment` whose newest elements are fresh.

    It is estimated from a sample. None if there is no catalogue.
    """
    number = orbit_objects.c.norad_id
    sample = (
        select(number).order_by(number % _SAMPLE_STRIDE, number).limit(_SAMPLE_OBJECTS).subquery()
    )
    newest = select(func.max(orbits.c.epoch)).where(orbits.c.norad_id == sample.c.norad_id)
    epochs = connection.scalars(select(newest.scalar_subquery()).select_from(sample)).all()
    ages_days = [(moment - epoch) / timedelta(days=1) for epoch in epochs]
    in_orbit = sum(age <= CONTEXT_DAYS for age in ages_days)
    return sum(age <= max_age_days for age in ages_days) / max(in_orbit, 1) if epochs else None


def _merge(connection: Connection, records: Sequence[Elements]) -> Sequence[datetime]:
    added = upsert(connection, orbits)
    new = {each.name: added.excluded[each.name] for each in orbits.c if not each.primary_key}
    # A file without names must not erase those that another gave.
    names = ("object_name", "cospar_id")
    values = new | {name: func.coalesce(new[name], orbits.c[name]) for name in names}
    differs = or_(*(orbits.c[name].is_distinct_from(value) for name, value in values.items()))
    merged = added.on_conflict_do_update(
        index_elements=list(orbits.primary_key), set_=values, where=differs
    )
    rows = [{column.name: getattr(each, column.name) for column in orbits.c} for each in records]
    return connection.scalars(merged.returning(orbits.c.epoch), rows).all()
