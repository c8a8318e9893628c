"""The searched frames that may be added to the reference. The reference itself knows which are."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

from sqlalchemy import Connection, false, select, true

from ilmt_streaks.pipeline.results import Passage
from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.tables import PASSAGE_COLUMNS, detections, frames, searches
from ilmt_streaks.store.queue.frame_queue import paths_of

RECENT = timedelta(days=2)  # what a daemon that was stopped catches up on
SEAM_WAIT = timedelta(minutes=5)  # for the next tile, whose seam needs a reference without this one


@dataclass(frozen=True, kw_only=True)
class Job:
    search_id: int
    sha256: str
    paths: tuple[Path, ...]
    tracks: tuple[Passage, ...]
    """Its pieces of those that were joined across a seam are among them."""


def next_job(
    connection: Connection, done: Collection[int], *, ilmt_only: bool, wait: bool
) -> Job | None:
    """The oldest search that is not `done`; with `wait`, none whose scan may still be going on."""
    now = utc_now()
    recent = (
        select(*searches.c["id", "frame_id", "end_utc"], *frames.c["path", "sha256"])
        .join_from(frames, searches)
        .where(frames.c.arrived_utc > now - RECENT, searches.c.counted == true())
        .where(searches.c.reprocessed == false(), searches.c.position_source.is_not(None))
        .where(searches.c.instrument == "ilmt" if ilmt_only else true())
    )
    for search in connection.execute(recent.order_by(searches.c.id)).all():
        fresh = search.end_utc and abs(now - search.end_utc) < SEAM_WAIT
        if search.id not in done and not (wait and fresh):
            tracks = select(*PASSAGE_COLUMNS).filter_by(search_id=search.id, rejected=None)
            rows = connection.execute(tracks.select_from(detections)).mappings()
            return Job(
                search_id=search.id,
                sha256=search.sha256,
                paths=paths_of(connection, search.frame_id, search.path),
                tracks=tuple(map(Passage.from_row, rows)),
            )
    return None
