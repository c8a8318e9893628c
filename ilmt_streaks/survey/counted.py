"""The detections that the rate of orbital objects counts."""

from datetime import date, timedelta

from sqlalchemy import Connection

from ilmt_streaks.detection.results import NO_STARS
from ilmt_streaks.store.read import census
from ilmt_streaks.survey.coverage import Coverage
from ilmt_streaks.survey.tally import Tally


def counted_ids(connection: Connection, night: date | None = None) -> list[int]:
    """Return one detection's id for each passage in the rate, in all nights or around one.

    Artefacts and meteors are left out, and so are passages outside the clear, timed hours.
    """
    nights = census.Nights()
    if night and nights.first < night < nights.last:  # A track's night may not be its frame's.
        nights = census.Nights(night - timedelta(days=1), night + timedelta(days=1))
    tally = tally_of(connection, nights)
    counted = (tally.frame_index >= 0) & (tally.passages["kind"] != 1)
    return [int(each) for each in tally.passages["id"][counted]]


def tally_of(connection: Connection, nights: census.Nights) -> Tally:
    """Return the passages that a report of these nights counts."""
    searches = census.read_searches(connection, nights, NO_STARS)
    return Tally.of(census.read_detections(connection, searches["id"]), Coverage.of(searches))
