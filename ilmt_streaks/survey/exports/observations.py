"""The ends of tracks whose time and place were both measured."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from ilmt_streaks.store.read.batches import FIELDS, Batch
from ilmt_streaks.survey.exports.cells import ExportError, Row, rows_of

_MEASURED_SOURCES = ("wcs", "stars")  # A position from the clock alone is good to arcminutes.


class End(NamedTuple):
    utc: str
    """The time in ISO 8601, without the zone."""
    utc_err_s: float
    ra_deg: float
    dec_deg: float


def orbital_rows(batches: Iterable[Batch]) -> Iterator[Row]:
    """Yield the detections of objects in orbit.

    One of unknown kind counts only if there was nothing to judge by, as in the first release.
    """
    for batch in batches:
        for row in rows_of(batch, list(FIELDS)):
            is_other = row["verdict"] in ("artefact", "meteor") or row["kind"] == "meteor"
            if not is_other and (row["kind"] == "orbital" or row["meteor_probability"] is None):
                yield row


def has_measured_position(row: Row) -> bool:
    return row["position_source"] in _MEASURED_SOURCES


def measured_magnitude(row: Row) -> float | None:
    """Return the magnitude, unless it rests on a guess of the object's rate."""
    return row["magnitude"] if row["rate_source"] in ("orbit", "ends") else None


def timed_tracks(batches: Iterable[Batch]) -> Iterator[tuple[Row, list[End]]]:
    """Return each orbital detection that has a measured end, with those ends in order of time.

    Raises `ExportError` at once if there is none.
    """
    rows = filter(has_measured_position, orbital_rows(batches))
    tracks = ((row, ends) for row in rows if (ends := _timed_ends(row)))
    first = next(tracks, None)
    if first is None:
        raise ExportError(
            "none of these detections is of an orbital object, with a measured time at an end and "
            "a position from a WCS or from stars"
        )
    return chain([first], tracks)


def _timed_ends(row: Row) -> list[End]:
    return sorted(
        End(
            utc=row[f"utc{end}"].removesuffix("Z"),
            utc_err_s=row[f"utc{end}_err_s"] or 0,
            ra_deg=row[f"ra{end}_deg"],
            dec_deg=row[f"dec{end}_deg"],
        )
        for end in "01"
        if row[f"utc{end}"]
    )
