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

_MARGIN_S = 10.0  # so that an approach in the frame's first or last moment is a true minimum


@dataclass(frozen=True, kw_only=True)
class PredictedPass:
    """At the moment when the object is nearest to the field's centre."""

    norad_id: int
    object_name: str | None
    utc: datetime
    range_km: float
    rate_deg_s: float
    sunlit: bool


def predict_passes(
    frame: FrameResult, settings: PipelineSettings, catalogue: Catalogue
) -> tuple[PredictedPass, ...]:
    """The objects of `catalogue` that crossed the frame, in order of time.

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
        """A drift scan's field turns with the Earth."""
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
        reach_rad = sum(abs(turned(side, each.time) @ across) for side in half_sides)
        if start <= each.time < stop and each.miss_rad <= reach_rad:
            passes.append(
                PredictedPass(
                    norad_id=each.elements.norad_id,
                    object_name=each.elements.object_name,
                    utc=utc(each.time),
                    range_km=each.range_km,
                    rate_deg_s=math.degrees(each.rate_rad_s),
                    sunlit=bool(earth.is_sunlit(each.position_km, sun)),
                )
            )
    return tuple(passes)


def _field(frame: FrameResult, time: float) -> tuple[Floats, Floats]:
    """The detector's centre, and the vectors from there to the middles of two of its sides."""
    first, second, third, fourth = earth.sight_lines(frame.footprint_deg, time)
    along_row = (second - first + third - fourth) / 4
    along_column = (fourth - first + third - second) / 4
    if clock := clock_of(frame):
        along_column *= clock.exposure_s / clock.row_period_s / frame.shape[0]
    centre = earth.sight_lines((frame.ra_deg or 0, frame.dec_deg or 0), time)
    return centre, np.stack([along_row, along_column])
