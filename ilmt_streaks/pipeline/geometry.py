"""A frame's site and clock, and which tiles adjoin, from stored fields alone. Light to import."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any

from ilmt_streaks.pipeline.results import FrameResult
from ilmt_streaks.sky.clock import ScanClock
from ilmt_streaks.sky.settings import Site

ADJOINING_ROWS = 20
"""Two astrometric solutions, or two stamps of UTSTART, may differ by this much: half a second."""


def site_of(frame: FrameResult) -> Site | None:
    if frame.latitude_deg is None or frame.longitude_deg is None:
        return None
    return Site(
        latitude_deg=frame.latitude_deg,
        longitude_deg=frame.longitude_deg,
        height_m=frame.height_m or 0,
    )


def clock_of(frame: FrameResult) -> ScanClock | None:
    if not (frame.scan_start_utc and frame.row_period_s and frame.exposure_s):
        return None
    return ScanClock(
        row0_time=frame.scan_start_utc.timestamp(),
        row_period_s=frame.row_period_s,
        exposure_s=frame.exposure_s,
        err_s=frame.clock_err_s or 0,
    )


def utc(time: float) -> datetime:
    """From POSIX seconds, to the millisecond that rows keep."""
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=round(time * 1000))


def adjoins(first: FrameResult, second: FrameResult) -> bool:
    """Whether one tile's rows go on where the other's stop, in either order. Reads no file."""
    return follows(first, second) or follows(second, first)


def meet_unlike(lower: FrameResult, upper: FrameResult) -> bool:
    """Tell whether one tile is raw and the other reduced, and `upper` comes next after `lower`.

    Their pixels do not belong together, but the pieces of a track in them do.
    """
    if is_raw(lower) == is_raw(upper):
        return False
    as_raw = (replace(tile, solved_from="clock") for tile in (lower, upper))
    return follows(*as_raw)


def follows(lower: FrameResult, upper: FrameResult) -> bool:
    """Whether `upper`'s first row comes next after `lower`'s last."""
    rows = rows_between(lower, upper)
    return rows is not None and abs(rows - lower.shape[0]) <= min(ADJOINING_ROWS, rows / 2)


def rows_between(lower: FrameResult, upper: FrameResult) -> float | None:
    """From one first row to the other; None unless they are the same kind of drift scan."""
    first, second = clock_of(lower), clock_of(upper)
    if first is None or second is None or _kind(lower) != _kind(upper):
        return None
    apart_s = second.row0_time - first.row0_time
    if is_raw(lower):  # by UTSTART, since the stars may have set only one tile's clock right
        apart_s -= (upper.clock_offset_s or 0) - (lower.clock_offset_s or 0)
    return apart_s / first.row_period_s


def _kind(frame: FrameResult) -> tuple[Any, ...]:
    """A raw tile and a reduced one can abut in time, but their pixels do not belong together."""
    return frame.shape[1], frame.filter, is_raw(frame)


def is_raw(frame: FrameResult) -> bool:
    """Tell whether a drift scan came without a WCS, even if the stars have solved it since."""
    return (frame.solved_from or frame.position_source) == "clock"
