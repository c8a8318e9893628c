"""What made the results of a range of nights: programs, settings, weights and catalogues."""

from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from sqlalchemy import Connection, func, select, true

from ilmt_streaks.store.db.tables import catalogue_files, frames, search_settings, searches
from ilmt_streaks.store.read.census import Nights
from ilmt_streaks.store.read.queries import plain

Row = dict[str, Any]
_MAKERS = ("software_version", "settings_hash", "model_checksum", "star_list", "star_list_checksum")


def searches_by_maker(connection: Connection, nights: Nights) -> list[Row]:
    """Return each combination of version, settings, weights and star list, with its frames."""
    count = func.count(searches.c.frame_id.distinct()).label("frames")
    query = select(*searches.c[_MAKERS], count).join_from(searches, frames)
    query = query.where(
        searches.c.counted == true(), frames.c.night.between(nights.first, nights.last)
    )
    rows = connection.execute(query.group_by(*searches.c[_MAKERS])).mappings()
    return sorted(map(dict, rows), key=lambda row: (-row["frames"], str(row)))


def settings_of(connection: Connection, settings_hash: str) -> Row | None:
    """Return the settings behind a hash that differ from the defaults, or None if not stored."""
    query = select(search_settings.c.settings).filter_by(settings_hash=settings_hash)
    settings: Row | None = connection.scalar(query)
    return settings


def catalogues_near(connection: Connection, first: date, last: date, days: float) -> list[Row]:
    """Return the imported files that have epochs within so many days of these nights."""
    start, stop = (datetime.combine(each, time(), UTC) for each in (first, last))
    reach = timedelta(days=days + 2)  # A night ends up to two days after its date begins.
    query = select(catalogue_files).order_by(*catalogue_files.c["last_epoch", "checksum"])
    return [
        {str(name): plain(value) for name, value in row.items()}
        for row in connection.execute(query).mappings()
        if start - row["last_epoch"] <= reach and row["first_epoch"] - stop <= reach
    ]
