"""The catalogued objects that crossed a frame's field, seen or not. Reads no file."""

import math
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ilmt_streaks.pipeline.geometry import clock_of, site_of, utc
from ilmt_streaks.pipeline.results import FrameResult
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.sky import earth
from ilmt_streaks.sky.approaches import find_approaches
from ilmt_streaks.sky.catalogue import Catalogue
from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.sky.identification import cross_track_err_rad

_MARGIN_S = 10.0  # so that an approach in the frame's first or last moment is a true minimum


@dataclass(frozen=True, kw_only=True)
class PredictedPass:
    """A pass, at the moment when the object is nearest to the field's centre."""

    norad_id: int
    object_name: str | None
    utc: datetime
    range_km: float
    rate_deg_s: float
    sunlit: bool
    cospar_id: str | None = None
    length_deg: float | None = None
    """The length of the track that it draws within the field."""
    well_inside: bool | None = None
    """Whether it crosses the field even if its elements are two standard errors off."""


def predict_passes(
    frame: FrameResult, settings: PipelineSettings, catalogue: Catalogue
) -> tuple[PredictedPass, ...]:
    """Return the objects of `catalogue` that crossed the frame, in order of time.

    A pass counts for the one tile in whose share of the time it falls. A frame that lacks a site,
    a time or a position has none.
    """
    site, clock = site_of(frame), clock_of(frame)
    if not (
        site and frame.start_utc and frame.end_utc and frame.observed_s and frame.footprint_deg
    ):
        return ()
    middle = (frame.start_utc.timestamp() + frame.end_utc.timestamp()) / 2
    start, stop = middle - frame.observed_s / 2, middle + frame.observed_s / 2
    centre, half_sides = _field(frame, middle)

    def turned(vector: Floats, times: Floats | float) -> Floats:
        """Return a vector of the field at these times: a drift scan's turns with the Earth."""
        since_s = np.asarray(times) - clock.meridian(frame.shape[0] / 2) if clock else 0.0
        return earth.spun(vector, since_s)

    approaches = find_approaches(
        catalogue,
        catalogue.select(middle, settings.identification.max_age_days).indices,
        site,
        lambda times: turned(centre, times),
        (start - _MARGIN_S, stop + _MARGIN_S),
        float(np.linalg.norm(half_sides)),
    )
    sun, passes = earth.sun_direction(middle), []
    for each in sorted(approaches, key=lambda approach: approach.time):
        against_field = each.motion_rad_s - (earth.spin_velocity(each.sight) if clock else 0)
        across = earth.unit(np.cross(each.sight, against_field))
        sides = np.array([turned(side, each.time) for side in half_sides])
        margin_rad = np.abs(sides @ across).sum() - each.miss_rad
        if not start <= each.time < stop or margin_rad < 0:
            continue
        rate_deg_s = math.degrees(each.rate_rad_s)
        crossing_s = _crossing_s(sides, each.miss_rad * across, against_field)
        err_rad = cross_track_err_rad(each.age_days, settings.identification)
        passes.append(
            PredictedPass(
                norad_id=each.elements.norad_id,
                cospar_id=each.elements.cospar_id,
                object_name=each.elements.object_name,
                utc=utc(each.time),
                range_km=each.range_km,
                rate_deg_s=rate_deg_s,
                length_deg=rate_deg_s * min(crossing_s, frame.exposure_s or math.inf),
                sunlit=bool(earth.is_sunlit(each.position_km, sun)),
                well_inside=bool(margin_rad > 2 * err_rad),
            )
        )
    return tuple(passes)


def _crossing_s(half_sides: Floats, offset: Floats, motion_rad_s: Floats) -> float:
    """Return how long an object that passes at `offset` from the centre is within the field."""
    to_field = half_sides / np.sum(half_sides**2, axis=1, keepdims=True)  # Its edges lie at ±1.
    place, speed = to_field @ offset, to_field @ motion_rad_s
    with np.errstate(divide="ignore"):
        enters_s, leaves_s = np.sort([(-1 - place) / speed, (1 - place) / speed], axis=0)
    return max(float(leaves_s.min() - enters_s.max()), 0.0)


def _field(frame: FrameResult, time: float) -> tuple[Floats, Floats]:
    """Return the field's centre, and the vectors from there to the middles of two sides."""
    first, second, third, fourth = earth.sight_lines(frame.footprint_deg, time)
    along_row = (second - first + third - fourth) / 4
    along_column = (fourth - first + third - second) / 4
    if clock := clock_of(frame):
        along_column *= clock.exposure_s / clock.row_period_s / frame.shape[0]
    centre = earth.sight_lines((frame.ra_deg or 0, frame.dec_deg or 0), time)
    return centre, np.stack([along_row, along_column])
