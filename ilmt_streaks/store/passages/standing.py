"""Read the tracks that passages are made of, as their searches measured them.

A track stands unless its search no longer counts, or a seam has joined it into a longer one.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import datetime
from itertools import groupby
from typing import Any

from sqlalchemy import ColumnElement, Connection, RowMapping, false, select, true

from ilmt_streaks.linking.seen import Seen
from ilmt_streaks.pipeline.results import FrameResult, Passage
from ilmt_streaks.store.db.columns import one_of
from ilmt_streaks.store.db.tables import detections, frames, searches

IS_TRACK = detections.c.rejected.is_(None) | (detections.c.on_camera == true())
STANDS = IS_TRACK & (detections.c.lapsed == false()) & detections.c.piece_of.is_(None)

_SEARCHES = select(searches, *frames.c["path", "pixels_sha256"]).join(frames)


def as_measured(row: Mapping[Any, Any]) -> Passage:
    """Return a stored detection without what its passage has written into it."""
    return Passage.from_row({**row, **(row["measured"] or {})})


class StandingTracks:
    """Reads each search only once, so that a detection is always the same `Seen`."""

    def __init__(self, connection: Connection) -> None:
        self.rows: dict[int, RowMapping] = {}
        """The row of each detection that has been read, as it was then."""
        self._connection = connection
        self._seen: dict[int, Seen] = {}
        self._searches_read: set[int] = set()

    def where(self, *conditions: ColumnElement[bool]) -> list[Seen]:
        """Return the standing tracks that meet conditions on detections, searches and frames."""
        query = select(*detections.c["id", "search_id"])
        query = query.select_from(detections.join(searches).join(frames))
        query = query.where(STANDS, *conditions).order_by(detections.c.id)
        found = self._connection.execute(query).all()
        if unread := {row.search_id for row in found} - self._searches_read:
            self._read(unread)
        return [self._seen[row.id] for row in found]

    def _read(self, search_ids: Collection[int]) -> None:
        query = _SEARCHES.where(one_of(searches.c.id, search_ids))
        search_rows = {row.id: row for row in self._connection.execute(query).mappings()}
        tracks = select(detections).where(STANDS, one_of(detections.c.search_id, search_ids))
        rows = self._connection.execute(tracks.order_by(detections.c.search_id)).mappings()
        for search_id, its_rows in groupby(rows, key=lambda row: row.search_id):
            self._keep(search_rows[search_id], list(its_rows))
        self._searches_read.update(search_ids)

    def _keep(self, search: RowMapping, rows: list[RowMapping]) -> None:
        tracks = tuple(map(as_measured, rows))
        frame = replace(FrameResult.from_row(search), detections=tracks)
        for row, track in zip(rows, tracks, strict=True):
            seen = Seen(
                id=row.id,
                track=track,
                frame=frame,
                clock_shift_s=search.clock_shift_s,
                is_makeshift=row.is_makeshift,
            )
            self.rows[row.id], self._seen[row.id] = row, seen


def starts_between(earliest: datetime, latest: datetime) -> ColumnElement[bool]:
    """Select the frames that began in this span, by the best clock that is known for them."""
    return frames.c.observed_utc.between(earliest, latest) & (searches.c.counted == true())
