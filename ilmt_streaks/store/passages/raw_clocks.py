"""Set the clock of a raw drift scan by a reduced frame of the same exposure.

A raw frame's time rests on its header alone. If that is wrong, the two would pass for different
exposures, and their tracks and hours would count twice.
"""

from datetime import timedelta

from sqlalchemy import ColumnElement, Connection, RowMapping, or_, select, true, update

from ilmt_streaks.pipeline.noise_pattern import matching_row
from ilmt_streaks.store.db.tables import detections, frames, noise_patterns, searches
from ilmt_streaks.store.nights import night_of
from ilmt_streaks.store.passages.standing import STANDS

_REACH = timedelta(hours=1)  # three strips
_WRONG_DAYS = (0, -1, 1)

_SCANS = (
    select(
        *searches.c["id", "frame_id", "start_utc", "scan_start_utc", "row_period_s"],
        *searches.c["longitude_deg", "position_source", "clock_shift_s", "counted"],
        noise_patterns.c.pattern,
    )
    .join(noise_patterns)
    .order_by(searches.c.scan_start_utc)
)
_COUNTS = searches.c.counted == true()
_IS_RAW = searches.c.position_source == "clock"


def set_raw_clocks(connection: Connection, search_id: int) -> list[int]:
    """Update the clocks that a search bears on, when it has just been stored or has lapsed.

    Return the ids of the standing detections whose frame's clock has changed.
    """
    scan = connection.execute(_SCANS.where(searches.c.id == search_id)).mappings().first()
    if scan is None:
        return []
    if scan.position_source == "clock":
        raws = [scan] if scan.counted else []
    else:
        nearby = _scans_near(connection, scan, _IS_RAW)
        raws = [each for each in nearby if _shift_s(each, scan) is not None]
    shifted = [raw.id for raw in raws if _set_clock(connection, raw)]
    moved = select(detections.c.id).where(STANDS, detections.c.search_id.in_(shifted))
    return list(connection.scalars(moved))


def _set_clock(connection: Connection, raw: RowMapping) -> bool:
    """Store the shift that the earliest located copy gives. Return whether it has changed."""
    shifts_s = (_shift_s(raw, each) for each in _scans_near(connection, raw, ~_IS_RAW))
    shift_s = next((each for each in shifts_s if each is not None), None)
    if shift_s == raw.clock_shift_s:
        return False
    connection.execute(update(searches).filter_by(id=raw.id).values(clock_shift_s=shift_s))
    start_utc = raw.start_utc + timedelta(seconds=shift_s or 0)
    when = {"observed_utc": start_utc, "night": night_of(start_utc, raw.longitude_deg)}
    connection.execute(update(frames).filter_by(id=raw.frame_id).values(when))
    return True


def _scans_near(
    connection: Connection, scan: RowMapping, kind: ColumnElement[bool]
) -> list[RowMapping]:
    moments = (scan.scan_start_utc + timedelta(days=days) for days in _WRONG_DAYS)
    near = or_(*(searches.c.scan_start_utc.between(at - _REACH, at + _REACH) for at in moments))
    return list(connection.execute(_SCANS.where(_COUNTS, near, kind)).mappings())


def _shift_s(raw: RowMapping, located: RowMapping) -> float | None:
    """Return what must be added to the raw frame's times; None if the frames share no noise."""
    if (row := matching_row(raw.pattern, located.pattern)) is None:
        return None
    stated_s = (located.scan_start_utc - raw.scan_start_utc).total_seconds()
    return round(float(stated_s - row * raw.row_period_s), 3)
