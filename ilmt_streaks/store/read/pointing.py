"""What the stars of the latest drift scans say of the telescope's clock and pointing."""

from statistics import median
from typing import NamedTuple

from sqlalchemy import Connection

from ilmt_streaks.store.db import views
from ilmt_streaks.store.db.tables import frames, searches

_LATEST_FRAMES = 50  # older ones do not tell how the telescope stands now
_SOLVED_FRAMES = 5  # in a median of these, one or two odd frames raise no alarm


class Offsets(NamedTuple):
    """Each is the stars' value minus the header's, or None if no late frame tells."""

    clock_s: float | None
    north_arcsec: float | None


def latest_offsets(connection: Connection) -> Offsets:
    """Return the median offsets of the last few frames that their stars solved."""
    query = views.FRAMES.with_only_columns(
        *searches.c["solved_from", "clock_offset_s", "pointing_offset_arcsec"]
    )
    query = query.where(frames.c.status == "done").order_by(frames.c.observed_utc.desc())
    solved = [row for row in connection.execute(query.limit(_LATEST_FRAMES)) if row.solved_from]
    # A reduced frame's WCS has taken the pointing out already.
    raw = [row for row in solved if row.solved_from == "clock"]
    return Offsets(
        _latest_median([row.clock_offset_s for row in solved]),
        _latest_median([row.pointing_offset_arcsec for row in raw]),
    )


def latest_contradiction(connection: Connection) -> str | None:
    """Return what the latest raw frames show against the settings, if most of them do."""
    query = views.FRAMES.with_only_columns(*searches.c["contradiction", "solved_from"])
    query = query.where(frames.c.status == "done").order_by(frames.c.arrived_utc.desc())
    rows = connection.execute(query.limit(_LATEST_FRAMES))
    # A frame under cloud says nothing either way.
    verdicts = [row.contradiction for row in rows if row.contradiction or row.solved_from]
    latest = verdicts[:_SOLVED_FRAMES]
    findings = list(filter(None, latest))
    return findings[0] if 2 * len(findings) > len(latest) else None


def _latest_median(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return median(known[:_SOLVED_FRAMES]) if known else None
