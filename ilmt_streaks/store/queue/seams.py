"""The seams between tiles, as a work queue: queued -> done, failed, or lapsed with a tile's search.

A seam is queued in the transaction that stores the later of its tiles, and ended in the one that
stores what it changed. So a crash at any moment leaves it queued or finished.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    RowMapping,
    exists,
    func,
    insert,
    select,
    true,
    update,
)

from ilmt_streaks.pipeline.geometry import adjoins
from ilmt_streaks.pipeline.results import FrameResult
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.tables import detections, frames, seams, searches
from ilmt_streaks.store.passages.regroup import Changes, regroup, succeed
from ilmt_streaks.store.passages.standing import STANDS, as_measured
from ilmt_streaks.store.queue import frame_queue
from ilmt_streaks.store.queue.records import Join, Tile
from ilmt_streaks.store.queue.results import add_line, settings_hash

# A track spans one exposure's rows and those of its crossing, which is shorter than another two.
_REACH_EXPOSURES = 3

_TILES = (
    select(searches, *frames.c["path", "sha256", "observed_utc"])
    .join(frames)
    .where(searches.c.counted == true())
)
_later, _earlier = searches.alias().c, searches.alias().c

IS_REPROCESSED = exists().where(_later.id == seams.c.search_id, _later.reprocessed)
SEARCHED_ALIKE = exists().where(
    _later.id == seams.c.search_id,
    _earlier.id == seams.c.neighbour_id,
    _earlier.settings_hash == _later.settings_hash,
    _earlier.software_version == _later.software_version,
)


@dataclass(frozen=True, kw_only=True)
class Seam:
    """One queued seam, with its tiles' detections as they now stand."""

    id: int
    failures: int
    reprocessed: bool
    tiles: tuple[Tile, Tile]
    neighbours: tuple[Tile, ...]
    """Tiles nearby that hold detections."""

    @property
    def search_ids(self) -> tuple[int, ...]:
        return tuple(tile.search_id for tile in self.tiles)

    @property
    def name(self) -> str:
        return "the seam of " + " and ".join(tile.paths[0].name for tile in self.tiles)


def add_seams(connection: Connection, frame_id: int) -> None:
    """Queue the seams of the frame's counted search."""
    own = connection.execute(_TILES.where(frames.c.id == frame_id)).mappings().one()
    result = FrameResult.from_row(own)
    for other in _nearby(connection, result):
        if adjoins(result, FrameResult.from_row(other)):
            connection.execute(insert(seams), {"search_id": own.id, "neighbour_id": other.id})


def next_seam(
    connection: Connection, busy: Collection[int], *conditions: ColumnElement[bool]
) -> Seam | None:
    """The newest that is due and has none of the `busy` searches, whose pieces may yet change."""
    free = seams.c.search_id.not_in(busy) & seams.c.neighbour_id.not_in(busy)
    due = select(seams).where(frame_queue.is_due(seams), free, *conditions)
    row = connection.execute(due.order_by(seams.c.id.desc()).limit(1)).first()
    if row is None:
        return None
    tiles = _TILES.where(searches.c.id.in_([row.search_id, row.neighbour_id]))
    pair = connection.execute(tiles.order_by(searches.c.id)).mappings().all()
    return _seam(connection, row.id, row.failures, pair)


def finish(connection: Connection, seam: Seam, joins: Sequence[Join]) -> list[int]:
    """Store the joined passages and return their ids.

    If their tiles or pieces changed meanwhile nothing is stored, and the seam is not done.
    """
    if not _still_holds(connection, seam, [piece for each in joins for piece in each.replaces]):
        return []
    if not _update(connection, seam.id, status="done", error=None):
        return []  # The daemon and `reprocess` both took it.
    homes = {tile.search_id: tile for tile in seam.tiles}
    joined_ids = [_add_join(connection, homes[each.search_id], each) for each in joins]
    piece_ids = [piece for each in joins for piece in each.replaces]
    regroup(connection, Changes(fresh=joined_ids, gone=piece_ids), tell=not seam.reprocessed)
    return joined_ids


def postpone(
    connection: Connection, seam: Seam, error: str, *, delay_s: float, blame: bool
) -> None:
    later = utc_now() + timedelta(seconds=delay_s)
    _update(connection, seam.id, error=error, failures=seam.failures + blame, not_before_utc=later)


def fail(connection: Connection, seam: Seam, error: str) -> None:
    _update(connection, seam.id, status="failed", error=error, not_before_utc=utc_now())


def retry(connection: Connection, *conditions: ColumnElement[bool]) -> int:
    """Queue the failed seams again."""
    failed = update(seams).where(seams.c.status == "failed", *conditions)
    return connection.execute(failed.values(status="queued", error=None, failures=0)).rowcount


def for_daemon(settings: PipelineSettings) -> ColumnElement[bool]:
    """All but those that a `reprocess` with other settings has queued."""
    others = _later.settings_hash != settings_hash(settings)
    return ~exists().where(_later.id == seams.c.search_id, _later.reprocessed, others)


def has_work(connection: Connection, *conditions: ColumnElement[bool]) -> bool:
    queued = select(seams.c.id).where(seams.c.status == "queued", *conditions)
    return connection.scalar(queued.limit(1)) is not None


def count_failed(connection: Connection, since: datetime) -> int:
    recent = (seams.c.status == "failed") & (seams.c.not_before_utc >= since)
    return connection.execute(select(func.count()).where(recent)).scalar_one()


def _nearby(connection: Connection, tile: FrameResult) -> Sequence[RowMapping]:
    """The tiles that can adjoin this one or share a track with it, itself among them."""
    if not (tile.scan_start_utc and tile.row_period_s and tile.exposure_s):
        return []
    reach = timedelta(seconds=_REACH_EXPOSURES * tile.exposure_s)
    stop = tile.scan_start_utc + timedelta(seconds=tile.shape[0] * tile.row_period_s)
    # The tile before may be a whole strip, so it is its end that must be near.
    near = searches.c.scan_start_utc.between(tile.scan_start_utc - timedelta(hours=1), stop + reach)
    query = _TILES.where(near, searches.c.end_utc >= tile.scan_start_utc - reach)
    return connection.execute(query).mappings().all()


def _seam(connection: Connection, seam_id: int, failures: int, pair: Sequence[RowMapping]) -> Seam:
    earlier, later = (_tile(connection, row) for row in pair)
    others = {row.id: row for each in (earlier, later) for row in _nearby(connection, each.result)}
    around = [_tile(connection, others[key]) for key in others.keys() - {row.id for row in pair}]
    return Seam(
        id=seam_id,
        failures=failures,
        reprocessed=pair[1].reprocessed,
        tiles=(earlier, later),
        neighbours=tuple(each for each in around if each.detection_ids),
    )


def _tile(connection: Connection, search: RowMapping) -> Tile:
    current = select(detections).where(detections.c.search_id == search.id, STANDS)
    rows = connection.execute(current.order_by(detections.c.id)).mappings().all()
    passages = tuple(map(as_measured, rows))
    return Tile(
        frame_id=search.frame_id,
        search_id=search.id,
        sha256=search.sha256,
        paths=frame_queue.paths_of(connection, search.frame_id, search.path),
        result=replace(FrameResult.from_row(search), detections=passages),
        detection_ids=tuple(row.id for row in rows),
    )


def _still_holds(connection: Connection, seam: Seam, piece_ids: Collection[int]) -> bool:
    counted = select(func.count()).select_from(searches).where(searches.c.counted == true())
    tiles = counted.where(searches.c.id.in_(seam.search_ids))
    pieces = counted.join(detections).where(detections.c.id.in_(piece_ids), STANDS)
    return connection.scalar(tiles) == 2 and connection.scalar(pieces) == len(piece_ids)


def _add_join(connection: Connection, home: Tile, join: Join) -> int:
    frame = home.result
    assert frame.start_utc and frame.longitude_deg is not None  # As every drift scan has.
    joined_id = add_line(
        connection, home.search_id, join.passage, frame.start_utc, frame.longitude_deg
    )
    succeed(connection, joined_id, join.replaces)
    pieces = update(detections).where(detections.c.id.in_(join.replaces))
    connection.execute(pieces.values(piece_of=joined_id, listed=False, leads=False))
    return joined_id


def _update(connection: Connection, seam_id: int, **values: Any) -> int:
    queued = update(seams).filter_by(id=seam_id, status="queued")
    return connection.execute(queued.values(values)).rowcount
