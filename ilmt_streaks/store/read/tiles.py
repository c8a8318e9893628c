"""The tiles of a drift scan round a frame, and their tracks that reach into it.

A track that was joined across a seam is stored with one tile, in that tile's pixels.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from typing import Any, NamedTuple

from sqlalchemy import Connection, or_

from ilmt_streaks.pipeline.geometry import follows
from ilmt_streaks.pipeline.results import FrameResult
from ilmt_streaks.store.db import views
from ilmt_streaks.store.db.tables import searches
from ilmt_streaks.store.read.queries import Row, lines_of_frames, lines_through

_REACH_EXPOSURES = 3  # no track spans more rows than are read in this time
_LEAST_ROWS = 2  # a track that only touches a tile's edge is not in it


class Tile(NamedTuple):
    frame_id: int
    result: FrameResult
    first_row: int
    """It is counted from the first row of the frame whose scan was asked for."""


def scans_of(connection: Connection, frames: Sequence[Mapping[Any, Any]]) -> dict[int, list[Tile]]:
    """Return, for each searched frame, itself and the tiles that continue it, lowest first."""
    own = [_tile(frame) for frame in frames if frame["shape"]]
    nearby = _nearby(connection, own)
    return {tile.frame_id: _scan(tile, nearby) for tile in own}


def tracks_of(connection: Connection, frames: Sequence[Mapping[Any, Any]]) -> dict[int, list[Row]]:
    """Return, for each frame, a detection of every passage that crosses it, strongest first.

    Where `is_placed` is true, the ends are in the pixels of that frame's first searched CCD.
    """
    scans = scans_of(connection, frames)
    frame_ids = {tile.frame_id for scan in scans.values() for tile in scan}
    lines = lines_of_frames(connection, sorted(frame_ids))
    tracks = {}
    for frame in frames:
        crossing = {line["id"]: line for line in lines_through(connection, frame["id"])}
        found = {each: line | {"is_placed": False} for each, line in crossing.items()}
        found |= {line["id"]: line for line in _placed(frame, scans.get(frame["id"], []), lines)}
        tracks[frame["id"]] = sorted(found.values(), key=lambda line: -line["snr"])
    return tracks


def _placed(frame: Mapping[Any, Any], scan: Sequence[Tile], lines: Sequence[Row]) -> Iterator[Row]:
    """Yield the lines of a scan that lie in one of its frames, moved into that frame's rows."""
    first_rows = {tile.frame_id: tile.first_row for tile in scan}
    for line in lines:
        if line["frame_id"] not in first_rows or line["hdu"] != frame["hdu"]:
            continue
        y0, y1 = (line[end] + first_rows[line["frame_id"]] for end in ("y0", "y1"))
        enters = max(y0, y1) >= _LEAST_ROWS and min(y0, y1) < frame["shape"][0] - _LEAST_ROWS
        if enters or line["frame_id"] == frame["id"]:
            yield line | {"y0": y0, "y1": y1, "is_placed": True}


def _tile(frame: Mapping[Any, Any]) -> Tile:
    return Tile(frame["id"], FrameResult.from_row(frame), 0)


def _nearby(connection: Connection, tiles: Sequence[Tile]) -> list[Tile]:
    near = []
    for _, result, _ in tiles:
        if result.scan_start_utc and result.end_utc and result.exposure_s:
            reach = timedelta(seconds=_REACH_EXPOSURES * result.exposure_s)
            # The tile before may be a whole strip, so it is its end that must be near.
            earliest, latest = result.scan_start_utc - timedelta(hours=1), result.end_utc + reach
            begins = searches.c.scan_start_utc.between(earliest, latest)
            near.append(begins & (searches.c.end_utc >= result.scan_start_utc - reach))
    if not near:
        return []
    return [_tile(row) for row in connection.execute(views.FRAMES.where(or_(*near))).mappings()]


def _scan(own: Tile, nearby: Sequence[Tile]) -> list[Tile]:
    scan = [own]
    for _ in range(_REACH_EXPOSURES):
        lowest, highest = scan[0], scan[-1]
        if below := next((each for each in nearby if follows(each.result, lowest.result)), None):
            scan.insert(0, below._replace(first_row=lowest.first_row - below.result.shape[0]))
        if above := next((each for each in nearby if follows(highest.result, each.result)), None):
            scan.append(above._replace(first_row=highest.first_row + highest.result.shape[0]))
    return scan
