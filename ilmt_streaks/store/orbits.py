"""The orbit catalogue. Every epoch is kept, so that a frame meets the elements of its day."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from typing import TYPE_CHECKING

from sqlalchemy import Connection, func, insert, or_, select, union_all

from ilmt_streaks.sky.elements import CONTEXT_DAYS, Elements
from ilmt_streaks.store.db.columns import as_utc, utc_now
from ilmt_streaks.store.db.database import upsert
from ilmt_streaks.store.db.tables import catalogue_imports, orbit_objects, orbits

if TYPE_CHECKING:
    from ilmt_streaks.sky.catalogue import Catalogue


def add_records(connection: Connection, records: Sequence[Elements]) -> int:
    """Store records of distinct object and epoch. Returns how many were new or corrected."""
    numbers = [{"norad_id": number} for number in sorted({each.norad_id for each in records})]
    connection.execute(upsert(connection, orbit_objects).on_conflict_do_nothing(), numbers)
    epochs = _merge(connection, records)
    if epochs:
        days = sorted({epoch.date().isoformat() for epoch in epochs})
        entry = {"imported_utc": utc_now(), "epoch_days": days, "applied": False}
        connection.execute(insert(catalogue_imports), entry)
    return len(epochs)


def revision(connection: Connection) -> int:
    """Grows whenever the catalogue changes; 0 while there is none."""
    return connection.execute(select(func.count()).select_from(catalogue_imports)).scalar_one()


def load_catalogue(connection: Connection, moment: datetime) -> "Catalogue":
    """Has each object's nearest epoch for any time on that UTC day. It may hold no records."""
    from ilmt_streaks.sky.catalogue import Catalogue

    return Catalogue(records_for(connection, as_utc(moment).date()))


def records_for(connection: Connection, day: date) -> tuple[Elements, ...]:
    """Of each object: the day's epochs, the last before them and the first after."""
    start = datetime.combine(day, time(), UTC)
    stop, context = start + timedelta(days=1), timedelta(days=CONTEXT_DAYS)
    other = orbits.alias().c
    before = func.max(other.epoch), other.epoch >= start - context, other.epoch < start
    after = func.min(other.epoch), other.epoch >= stop, other.epoch < stop + context
    parts = [select(orbits).where(orbits.c.epoch >= start, orbits.c.epoch < stop)]
    for nearest, *within in (before, after):
        epoch = select(nearest).where(other.norad_id == orbit_objects.c.norad_id, *within)
        keys = select(orbit_objects.c.norad_id, epoch.scalar_subquery().label("epoch"))
        # Materialised, or the planner may walk through every epoch of every object instead.
        found = keys.cte().prefix_with("MATERIALIZED")
        same = (orbits.c.norad_id == found.c.norad_id) & (orbits.c.epoch == found.c.epoch)
        parts.append(select(orbits).select_from(found.join(orbits, same)))
    return tuple(Elements(**row) for row in connection.execute(union_all(*parts)).mappings())


def catalogue_age_days(connection: Connection) -> float | None:
    """The age of the newest elements, predicted ones aside; None if there are none."""
    now = utc_now()
    newest: datetime | None = connection.scalar(
        select(func.max(orbits.c.epoch)).where(orbits.c.epoch <= now)
    )
    return (now - newest) / timedelta(days=1) if newest else None


def _merge(connection: Connection, records: Sequence[Elements]) -> Sequence[datetime]:
    added = upsert(connection, orbits)
    new = {each.name: added.excluded[each.name] for each in orbits.c if not each.primary_key}
    # A file without names must not erase those that another gave.
    values = new | {"object_name": func.coalesce(new["object_name"], orbits.c.object_name)}
    differs = or_(*(orbits.c[name].is_distinct_from(value) for name, value in values.items()))
    merged = added.on_conflict_do_update(
        index_elements=list(orbits.primary_key), set_=values, where=differs
    )
    rows = [{column.name: getattr(each, column.name) for column in orbits.c} for each in records]
    return connection.scalars(merged.returning(orbits.c.epoch), rows).all()
