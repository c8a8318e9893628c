"""Identify stored detections again, from their rows alone, when the catalogue has changed."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from typing import TYPE_CHECKING

from sqlalchemy import Connection, exists, select, update

from ilmt_streaks.pipeline.results import FrameResult
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store import orbits
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.db.tables import (
    catalogue_imports,
    detections,
    frames,
    search_settings,
    searches,
)
from ilmt_streaks.store.passages.regroup import Changes, regroup
from ilmt_streaks.store.passages.standing import STANDS, as_measured
from ilmt_streaks.store.queue.results import night_longitude_deg, passage_values

if TYPE_CHECKING:
    from ilmt_streaks.sky.catalogue import Catalogue

_SEARCH = (
    select(searches, frames.c.path, search_settings.c.settings)
    .join(frames)
    .outerjoin(search_settings, search_settings.c.settings_hash == searches.c.settings_hash)
)


@dataclass(frozen=True)
class Tally:
    examined: int
    changed: int
    """Those whose correlation, object or kind is now another."""


def apply_imports(
    database: Database, settings: PipelineSettings, progress: orbits.Progress = iter
) -> Tally:
    """Finish every import that is not yet applied, so also one that was cut short."""
    with database.read() as connection:
        due = select(catalogue_imports).filter_by(finished=True, applied=False)
        imports = connection.execute(due).all()
        days = {date.fromisoformat(day) for row in imports for day in row.epoch_days}
        affected = _affected(connection, days, settings) if imports else []

    @lru_cache(maxsize=1)
    def catalogue_on(day: date) -> "Catalogue":
        from ilmt_streaks.sky.catalogue import Catalogue

        with database.read() as connection:
            return Catalogue(orbits.records_for(connection, day))

    changed = sum(_identify(database, each, settings, catalogue_on) for each in progress(affected))
    with database.write() as connection:
        these = catalogue_imports.c.id.in_([row.id for row in imports])
        connection.execute(update(catalogue_imports).where(these).values(applied=True))
    return Tally(len(affected), changed)


def _affected(connection: Connection, days: set[date], settings: PipelineSettings) -> list[int]:
    """List the tracks near a new epoch, or all of them for the first catalogue, oldest first."""
    is_first = not connection.scalar(select(exists().where(catalogue_imports.c.applied)))
    reach = round(settings.identification.max_age_days) + 2
    near = {day + timedelta(days=step) for day in days for step in range(-reach, reach + 1)}
    query = select(detections.c.id, detections.c.observed_utc).where(STANDS)
    rows = connection.execute(query.order_by(detections.c.observed_utc))
    return [row.id for row in rows if is_first or row.observed_utc.date() in near]


def _identify(
    database: Database,
    detection_id: int,
    fallback: PipelineSettings,
    catalogue_on: Callable[[date], "Catalogue"],
) -> bool:
    """Identify a track under its search's own settings, and return whether it has changed."""
    from ilmt_streaks.pipeline.identity import identify_passage

    with database.read() as connection:
        row = connection.execute(select(detections).filter_by(id=detection_id)).mappings().one()
        search = connection.execute(_SEARCH.where(searches.c.id == row.search_id)).mappings().one()
    settings = fallback if search.settings is None else PipelineSettings(**search.settings)
    old, frame = as_measured(row), FrameResult.from_row(search)
    # Also for a frame with no time or site, whose reason is no longer the want of a catalogue.
    new = identify_passage(old, frame, settings, catalogue_on(row.observed_utc.date()))
    changed = (new.correlation, new.norad_id, new.kind) != (old.correlation, old.norad_id, old.kind)
    with database.write() as connection:
        longitude_deg = night_longitude_deg(frame, settings)
        values = passage_values(new, frame.start_utc or row.observed_utc, longitude_deg)
        connection.execute(
            update(detections).filter_by(id=detection_id).values(**values, measured=None)
        )
        regroup(connection, Changes(fresh=[detection_id]), tell=changed and not search.reprocessed)
    return changed
