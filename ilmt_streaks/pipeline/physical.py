"""A passage's rate, range, magnitude and size: from its orbit, its ends, or an assumed height."""

import math
from dataclasses import replace

import numpy as np

from ilmt_streaks.pipeline.geometry import site_of
from ilmt_streaks.pipeline.results import FrameResult, Passage
from ilmt_streaks.sky import earth
from ilmt_streaks.sky.arc import Arc
from ilmt_streaks.sky.circular import CircularView
from ilmt_streaks.sky.identification import Match
from ilmt_streaks.sky.photometry import SUN_V_MAGNITUDE, magnitude, sphere_diameter_m
from ilmt_streaks.sky.settings import PhotometrySettings
from ilmt_streaks.sky.timing import Timing


def with_physical_fields(
    passage: Passage,
    frame: FrameResult,
    arc: Arc,
    timing: Timing,
    match: Match | None,
    settings: PhotometrySettings,
) -> Passage:
    time = sum(timing.window()) / 2
    forwards = match.forwards if match else _forwards(timing)
    if forwards is not None:
        passage = replace(
            passage, direction_deg=(arc.position_angle_deg + 180 * (not forwards)) % 360
        )
    view = _view(frame, arc, time, forwards)
    passage = _with_measured_rate(passage, arc, timing, view)
    if match:
        rate_deg_s, range_km = math.degrees(match.approach.rate_rad_s), match.approach.range_km
        passage = replace(passage, rate_deg_s=rate_deg_s, range_km=range_km, rate_source="orbit")
    sun = earth.sun_direction(time)
    if view:
        phase_rad = math.acos(np.clip(-view.sight @ sun, -1, 1))
        passage = replace(passage, phase_angle_deg=math.degrees(phase_rad))
    if frame.filter is None or frame.filter not in settings.zero_points or passage.flux <= 0:
        return passage
    if passage.rate_deg_s:
        return _with_brightness(
            passage, arc, passage.rate_deg_s, passage.range_km, frame.filter, settings
        )
    if view is None:
        return passage
    height_km = settings.assumed_height_km
    passage = replace(passage, rate_source="assumed_height", assumed_height_km=height_km)
    # In the shadow nothing at that height would shine, so the height gives no size.
    lit_range_km = (
        view.range_km(height_km) if earth.is_sunlit(view.position_km(height_km), sun) else None
    )
    return _with_brightness(
        passage, arc, view.rate_deg_s(height_km), lit_range_km, frame.filter, settings
    )


def _forwards(timing: Timing) -> bool | None:
    first, second = timing.ends
    return second.value > first.value if first and second and timing.crossing_s else None


def _view(frame: FrameResult, arc: Arc, time: float, forwards: bool | None) -> CircularView | None:
    if (site := site_of(frame)) is None:
        return None
    sight, along = arc.axes(time)
    observer_km = earth.site_position(site, time)
    headings = (along, -along) if forwards is None else (along if forwards else -along,)
    above_horizon = observer_km @ sight > 0
    return (
        CircularView(observer_km=observer_km, sight=sight, headings=headings)
        if above_horizon
        else None
    )


def _with_measured_rate(
    passage: Passage, arc: Arc, timing: Timing, view: CircularView | None
) -> Passage:
    if timing.crossing_s is None:
        return passage
    rate = arc.length_deg / timing.crossing_s.value
    rate_err = rate * timing.crossing_s.err / timing.crossing_s.value
    passage = replace(
        passage,
        measured_rate_deg_s=rate,
        measured_rate_err_deg_s=rate_err,
        rate_deg_s=rate,
        rate_source="ends",
    )
    if view is None or (height_km := view.height_km(rate)) is None:
        return passage
    rate_per_km = view.rate_deg_s(height_km - 0.5) - view.rate_deg_s(height_km + 0.5)
    return replace(
        passage,
        height_km=height_km,
        height_err_km=rate_err / rate_per_km,
        range_km=view.range_km(height_km),
    )


def _with_brightness(
    passage: Passage,
    arc: Arc,
    rate_deg_s: float,
    range_km: float | None,
    band: str,
    settings: PhotometrySettings,
) -> Passage:
    value = magnitude(passage.flux, arc.length_deg / rate_deg_s, settings.zero_points[band])
    rate_err = (passage.measured_rate_err_deg_s or 0) if passage.rate_source == "ends" else 0
    share = math.hypot(passage.flux_err / passage.flux, rate_err / rate_deg_s)
    size_m = None
    if range_km is not None and passage.phase_angle_deg is not None:
        over_sun = value - settings.sun_magnitudes.get(band, SUN_V_MAGNITUDE)
        phase_rad = math.radians(passage.phase_angle_deg)
        size_m = sphere_diameter_m(over_sun, range_km, phase_rad, settings.albedo)
    return replace(
        passage, magnitude=value, magnitude_err=2.5 / math.log(10) * share, size_m=size_m
    )
