"""What a report reads: whole columns of a range of nights. Times are POSIX seconds."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import (
    ColumnElement,
    Connection,
    Double,
    Select,
    Text,
    case,
    cast,
    false,
    func,
    or_,
    select,
    true,
)

from ilmt_streaks.pipeline.results import FrameResult
from ilmt_streaks.store.db import views
from ilmt_streaks.store.db.tables import detections, frames, injections, searches
from ilmt_streaks.store.passages.standing import STANDS

CORRELATIONS = ("correlated", "ambiguous", "uncorrelated", "unchecked")
_ORBIT_FIELDS = (
    *("ra0_deg", "dec0_deg", "ra1_deg", "dec1_deg", "direction_deg", "range_km", "rate_deg_s"),
    *("measured_rate_deg_s", "measured_rate_err_deg_s"),
    *("height_km", "height_min_km"),
    *("inclination_deg", "magnitude_1deg_s", "magnitude_1000km"),
)
Records = NDArray[np.void]
"""A structured array of floats, NaN where the database has null. `night` counts days from 1970."""

_MAX_RANGES = 50
_MOST_CCDS = 256
_CLOCK_SHIFT_S = func.coalesce(searches.c.clock_shift_s, 0.0)


@dataclass(frozen=True)
class Nights:
    """Both ends are included."""

    first: date = date.min
    last: date = date.max


class FrameTotals(NamedTuple):
    frames: int
    failed: int
    skipped: int


def night_from_days(days: float) -> date:
    return date(1970, 1, 1) + timedelta(days=days)


def frame_totals(connection: Connection, nights: Nights) -> dict[date, FrameTotals]:
    """Return the counts of frames for each night that has any, in order."""
    parts = (func.count(case((frames.c.status == each, 1))) for each in ("failed", "skipped"))
    query = select(frames.c.night, func.count(), *parts).where(_in(frames.c.night, nights))
    rows = connection.execute(query.group_by(frames.c.night).order_by(frames.c.night))
    return {night: FrameTotals(*counts) for night, *counts in rows}


def dated_range(connection: Connection, nights: Nights) -> tuple[date | None, date | None]:
    """Return the first and last night that a header gave. Other frames have their arrival's."""
    dated = select(frames.c.night).join_from(frames, searches).where(_in(frames.c.night, nights))
    dated = dated.where(searches.c.counted == true(), searches.c.start_utc.is_not(None)).limit(1)
    return (
        connection.scalar(dated.order_by(frames.c.night)),
        connection.scalar(dated.order_by(frames.c.night.desc())),
    )


def read_searches(connection: Connection, nights: Nights, cloud_warning: str) -> Records:
    clouded = cast(searches.c.warnings, Text).contains(cloud_warning, autoescape=True)
    times = (_seconds(connection, each) for each in searches.c["start_utc", "end_utc"])
    query = select(
        searches.c.id,
        _days(connection, frames.c.night),
        ((next(times) + next(times)) * 0.5 + _CLOCK_SHIFT_S).label("middle_s"),
        *searches.c["observed_s", "exposure_s", "width_deg", "area_deg2"],
        *searches.c["latitude_deg", "longitude_deg", "pixel_scale_arcsec"],
        case((clouded, 1), else_=0).label("clouded"),
    )
    query = query.join_from(frames, searches).where(views.FIRST_CCD)
    return _records(connection, query.where(_in(frames.c.night, nights)))


def read_zero_points(connection: Connection, nights: Nights) -> Records:
    """Return the searches that have a zero point. Within a `setup`, only the sky differs."""
    setup = [*searches.c["instrument", "filter", "zero_point_band", "latitude_deg", "aperture_m"]]
    setup.append(func.round(searches.c.pixel_scale_arcsec * 10))
    query = select(
        *searches.c["id", "zero_point", "limiting_magnitude"],
        _days(connection, frames.c.night),
        func.dense_rank().over(order_by=setup).label("setup"),
    )
    known = searches.c.zero_point.is_not(None) | searches.c.limiting_magnitude.is_not(None)
    query = query.join_from(frames, searches).where(views.FIRST_CCD, known)
    return _records(connection, query.where(_in(frames.c.night, nights)))


def read_detections(connection: Connection, search_ids: NDArray[np.float64]) -> Records:
    """Return the tracks that stand in these searches, and in the other CCDs of their frames.

    Each has its frame's night, so that a count and its hours are of the same frames. Of those with
    one `passage_id`, one `leads`. `kind` is 0 for orbital, 1 for a meteor and 0.5 for unknown.
    """
    codes = {name: code for code, name in enumerate(CORRELATIONS)}
    given = case({"orbital": 0.0, "meteor": 1.0}, value=detections.c.kind, else_=0.5)
    chance = func.coalesce(detections.c.meteor_probability, given)
    query = views.LINES.where(STANDS, detections.c.rejected.is_(None)).with_only_columns(
        detections.c.id,
        func.coalesce(detections.c.passage_id, -detections.c.id).label("passage_id"),
        case((detections.c.leads, 1), else_=0).label("leads"),
        # The searches of a mosaic's CCDs are stored together, and so have consecutive ids.
        (detections.c.search_id - searches.c.ccd).label("search_id"),
        _days(connection, frames.c.night),
        (_seconds(connection, detections.c.observed_utc) + _CLOCK_SHIFT_S).label("time_s"),
        *detections.c["snr", "angle_deg", "position_angle_deg", "magnitude", "size_m"],
        *detections.c[_ORBIT_FIELDS],
        case((detections.c.rate_source == "orbit", 1), else_=0).label("has_orbit"),
        case(codes, value=detections.c.correlation, else_=codes["unchecked"]).label("correlation"),
        case((detections.c.verdict == "artefact", 1), else_=0).label("rejected"),
        case((detections.c.verdict.is_(None), 1), else_=0).label("unvetted"),
        case((detections.c.rate_deg_s.is_(None), 1), else_=0).label("assumed"),
        given.label("kind"),
        chance.label("meteor_chance"),
    )
    return _of_searches(connection, query, detections.c.search_id, search_ids)


def read_outcomes(connection: Connection, search_ids: NDArray[np.float64]) -> Records:
    """Return the injected tracks. `sides` is a track's length, in widths of its field."""
    fields = ("search_id", "snr", "angle_deg", "defocus_fwhm", "magnitude", "found_snr")
    meteor = case((injections.c.kind == "meteor", 1), else_=0).label("meteor")
    length_deg = injections.c.length_px * searches.c.pixel_scale_arcsec / 3600
    sides = (length_deg / func.nullif(searches.c.width_deg, 0)).label("sides")
    query = select(*injections.c[fields], _days(connection, frames.c.night), meteor, sides)
    query = query.join_from(injections, searches, injections.c.search_id == searches.c.id)
    return _of_searches(connection, query.join(frames), injections.c.search_id, search_ids)


def read_frames(connection: Connection, search_ids: Iterable[float]) -> dict[int, FrameResult]:
    """Return the results of these searches by their id, without their detections."""
    query = select(searches, frames.c.path).join_from(searches, frames)
    rows = connection.execute(query.where(searches.c.id.in_(list(map(int, search_ids)))))
    return {row["id"]: FrameResult.from_row(dict(row)) for row in rows.mappings()}


def _of_searches(
    connection: Connection,
    query: Select[*tuple[Any, ...]],
    column: ColumnElement[int],
    search_ids: NDArray[np.float64],
) -> Records:
    """Return these searches' rows, by a few ranges of ids: a join would visit every frame."""
    ids = np.sort(search_ids)
    gaps = np.diff(ids)
    wide = np.flatnonzero(gaps > 1)
    cuts = np.sort(wide[np.argsort(gaps[wide])[-_MAX_RANGES:]]) + 1
    runs = (run for run in np.split(ids, cuts) if run.size)
    ranges = [column.between(int(run[0]), int(run[-1]) + _MOST_CCDS) for run in runs]
    records = _records(connection, query.where(or_(false(), *ranges)))
    return records[np.isin(records["search_id"], ids)]


def _in(night: ColumnElement[date], nights: Nights) -> ColumnElement[bool]:
    return true() if nights == Nights() else night.between(nights.first, nights.last)


def _seconds(connection: Connection, moment: ColumnElement[Any]) -> ColumnElement[float]:
    """Return a time as POSIX seconds in SQL, since a million datetimes would take too long."""
    if connection.dialect.name == "sqlite":
        return (func.julianday(moment, type_=Double) - 2_440_587.5) * 86_400
    return func.date_part("epoch", moment, type_=Double)


def _days(connection: Connection, night: ColumnElement[date]) -> ColumnElement[float]:
    return (_seconds(connection, night) / 86_400.0).label("night")


def _records(connection: Connection, query: Select[*tuple[Any, ...]]) -> Records:
    """Return the rows from the driver's own cursor, which is a quarter faster."""
    with connection.execute(query) as result:
        rows = chain.from_iterable(iter(partial(result.cursor.fetchmany, 500), []))
        values = np.fromiter(chain.from_iterable(rows), dtype=float)
    return values.view([(name, float) for name in query.selected_columns.keys()])  # noqa: SIM118
