"""The seams between adjoining tiles, as jobs.

A seam is queued in the transaction that stores the later of its tiles. It lapses if either tile
is searched again before it is done.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

from sqlalchemy import Connection, RowMapping, exists, func, insert, select, true, union, update

from ilmt_streaks.pipeline.geometry import adjoins, meet_unlike
from ilmt_streaks.pipeline.results import FrameResult
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store.db.ownership import Role
from ilmt_streaks.store.db.tables import detections, frames, seams, searches
from ilmt_streaks.store.passages.regroup import Changes, regroup, succeed
from ilmt_streaks.store.passages.standing import STANDS, as_measured
from ilmt_streaks.store.queue import jobs
from ilmt_streaks.store.queue.arrivals import source_of
from ilmt_streaks.store.queue.jobs import Claim, Condition
from ilmt_streaks.store.queue.records import Join, Tile
from ilmt_streaks.store.queue.results import add_line, read_star_fit, settings_hash

# A track spans one exposure's rows and those of its crossing, which is shorter than another two.
_REACH_EXPOSURES = 3

_TILES = select(searches, frames.c.path).join(frames).where(searches.c.counted == true())
_JOINABLE = STANDS & ~detections.c.is_makeshift
_OWN_PIECES = detections.c.rejected.is_(None) & detections.c.seam_id.is_(None)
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
    """One seam, with its tiles' detections as they now stand."""

    id: int
    reprocessed: bool
    is_makeshift: bool
    """Whether it joins a raw tile to a reduced one. The pieces then stay free for better seams."""
    tiles: tuple[Tile, Tile]
    neighbours: tuple[Tile, ...]
    """The tiles nearby that hold detections."""

    @property
    def name(self) -> str:
        return "the seam of " + " and ".join(tile.source.paths[0].name for tile in self.tiles)


def add_seams(connection: Connection, frame_id: int) -> None:
    """Queue the seams of the frame's counted search."""
    for own in connection.execute(_TILES.where(frames.c.id == frame_id)).mappings().all():
        result = FrameResult.from_row(own)
        for other in _nearby(connection, result):
            neighbour = FrameResult.from_row(other)
            is_makeshift = _are_unlike(result, neighbour) and _have_tracks(connection, own, other)
            if is_makeshift or adjoins(result, neighbour):
                connection.execute(insert(seams), {"search_id": own.id, "neighbour_id": other.id})


def for_daemon(settings: PipelineSettings) -> Condition:
    """Select all seams but those that a `reprocess` with other settings has queued."""
    others = _later.settings_hash != settings_hash(settings)
    return ~exists().where(_later.id == seams.c.search_id, _later.reprocessed, others)


def claim_next(connection: Connection, role: Role, *conditions: Condition) -> Claim | None:
    """Take the newest seam that shares no tile with a running one, whose pieces may yet change."""
    other = seams.alias().c
    sides = (other.search_id, other.neighbour_id)
    busy = union(*(select(side).where(other.status == "running") for side in sides))
    is_free = seams.c.search_id.not_in(busy) & seams.c.neighbour_id.not_in(busy)
    return jobs.claim(connection, seams, role, seams.c.id.desc(), is_free, *conditions)


def read(connection: Connection, seam_id: int) -> Seam:
    """Return what is needed to search a seam."""
    sides = select(*seams.c["search_id", "neighbour_id"]).filter_by(id=seam_id)
    tiles = _TILES.where(searches.c.id.in_(connection.execute(sides).one()))
    pair = connection.execute(tiles.order_by(searches.c.id)).mappings().all()
    results = [FrameResult.from_row(row) for row in pair]
    is_makeshift = _are_unlike(*results)
    pieces = _OWN_PIECES if is_makeshift else _JOINABLE
    earlier, later = (_tile(connection, row, pieces) for row in pair)
    nearby = {row.id: row for each in results for row in _nearby(connection, each)}
    other_ids = set() if is_makeshift else nearby.keys() - {row.id for row in pair}
    others = [_tile(connection, nearby[each], pieces) for each in other_ids]
    return Seam(
        id=seam_id,
        reprocessed=pair[1].reprocessed,
        is_makeshift=is_makeshift,
        tiles=(earlier, later),
        neighbours=tuple(each for each in others if each.detection_ids),
    )


def save(connection: Connection, seam: Seam, joins: Sequence[Join]) -> list[int]:
    """Store the tracks that a seam has found or joined, and return their ids.

    If any of their pieces has changed meanwhile, store nothing and queue the seam again.
    """
    piece_ids = [piece for each in joins for piece in each.replaces]
    standing = select(func.count()).where(detections.c.id.in_(piece_ids), STANDS)
    if not seam.is_makeshift and connection.scalar(standing) != len(piece_ids):
        jobs.retry(connection, seams, seams.c.id == seam.id)
        return []
    joined_ids = [_add_join(connection, seam, each) for each in joins]
    regroup(connection, Changes(fresh=joined_ids, gone=piece_ids), tell=not seam.reprocessed)
    return joined_ids


def retry(connection: Connection, *conditions: Condition) -> int:
    """Queue the open failures again, and return their number."""
    return len(jobs.retry(connection, seams, jobs.is_open_failure(seams), *conditions))


def _nearby(connection: Connection, tile: FrameResult) -> Sequence[RowMapping]:
    """Return the tiles that can adjoin this one or share a track with it, itself among them."""
    if not (tile.scan_start_utc and tile.row_period_s and tile.exposure_s):
        return []
    reach = timedelta(seconds=_REACH_EXPOSURES * tile.exposure_s)
    stop = tile.scan_start_utc + timedelta(seconds=tile.shape[0] * tile.row_period_s)
    # The tile before may be a whole strip, so it is its end that must be near.
    near = searches.c.scan_start_utc.between(tile.scan_start_utc - timedelta(hours=1), stop + reach)
    query = _TILES.where(near, searches.c.end_utc >= tile.scan_start_utc - reach)
    return connection.execute(query).mappings().all()


def _are_unlike(first: FrameResult, second: FrameResult) -> bool:
    return meet_unlike(first, second) or meet_unlike(second, first)


def _have_tracks(connection: Connection, *tiles: RowMapping) -> bool:
    tracks = (exists().where(detections.c.search_id == each.id, _OWN_PIECES) for each in tiles)
    return all(connection.scalar(select(each)) for each in tracks)


def _tile(connection: Connection, search: RowMapping, pieces: Condition) -> Tile:
    query = select(detections).where(detections.c.search_id == search.id, pieces)
    rows = connection.execute(query.order_by(detections.c.id)).mappings().all()
    return Tile(
        search_id=search.id,
        source=source_of(connection, search.frame_id),
        result=replace(
            FrameResult.from_row(search),
            detections=tuple(map(as_measured, rows)),
            star_fit=read_star_fit(connection, search.id),
        ),
        detection_ids=tuple(row.id for row in rows),
    )


def _add_join(connection: Connection, seam: Seam, join: Join) -> int:
    [home] = (tile for tile in seam.tiles if tile.search_id == join.search_id)
    start_utc, longitude_deg = home.result.start_utc, home.result.longitude_deg
    assert start_utc and longitude_deg is not None  # Every drift scan has both.
    joined_id = add_line(connection, home.search_id, join.passage, start_utc, longitude_deg)
    succeed(connection, joined_id, join.replaces)
    made = {"seam_id": seam.id, "is_makeshift": seam.is_makeshift}
    connection.execute(update(detections).filter_by(id=joined_id).values(made))
    if not seam.is_makeshift:
        pieces = update(detections).where(detections.c.id.in_(join.replaces))
        connection.execute(pieces.values(piece_of=joined_id, listed=False, leads=False))
    return joined_id
