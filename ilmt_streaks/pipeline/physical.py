"""A passage's rate, range, magnitude and size: by orbit, ends, width or an assumed height."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA
from ilmt_streaks.pipeline.geometry import site_of
from ilmt_streaks.pipeline.results import FrameResult, Passage
from ilmt_streaks.sky import earth
from ilmt_streaks.sky.arc import Arc
from ilmt_streaks.sky.circular import REENTRY_KM, CircularView
from ilmt_streaks.sky.identification import Match
from ilmt_streaks.sky.photometry import (
    MAG_PER_SHARE,
    SUN_V_MAGNITUDE,
    magnitude,
    overhead_rate_rad_s,
    sphere_diameter_m,
)
from ilmt_streaks.sky.settings import PhotometrySettings
from ilmt_streaks.sky.timing import Timing

_INTERVAL_SIGMAS = 3.92  # from end to end of a 95% interval


class UsedZeroPoint(NamedTuple):
    value: float
    err: float
    band: str


def zero_point_of(
    frame: FrameResult, by_stars: float | None, settings: PhotometrySettings
) -> UsedZeroPoint | None:
    """The one that the stars gave for some part of the frame, or else the configured one."""
    if by_stars is not None:
        return UsedZeroPoint(by_stars, frame.zero_point_err or 0, frame.zero_point_band or "")
    if frame.filter is not None and frame.filter in settings.zero_points:
        return UsedZeroPoint(settings.zero_points[frame.filter], 0, frame.filter)
    return None


def limiting_magnitude(frame: FrameResult, settings: PhotometrySettings) -> float | None:
    """See `FrameResult`. The track is as long as a row, and as wide as a star."""
    zero_point = zero_point_of(frame, frame.zero_point, settings)
    if not (zero_point and frame.width_deg and frame.depth):
        return None
    # A matched filter's noise is that of the pixels in a band 2 sqrt(pi) sigmas wide.
    area_px = 2 * math.sqrt(math.pi) * frame.fwhm_px / FWHM_PER_SIGMA * frame.shape[1]
    flux = frame.threshold_snr * frame.noise * math.sqrt(area_px) / frame.depth
    crossing_s = math.radians(frame.width_deg) / overhead_rate_rad_s(settings.assumed_height_km)
    return magnitude(flux, crossing_s, zero_point.value) if flux > 0 else None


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
    view = view_of(frame, arc, timing, forwards)
    passage = _with_measured_rate(passage, arc, timing, view)
    if match:
        rate_deg_s, range_km = math.degrees(match.approach.rate_rad_s), match.approach.range_km
        passage = replace(passage, rate_deg_s=rate_deg_s, range_km=range_km, rate_source="orbit")
    elif view and not passage.rate_deg_s:
        passage = _with_range_from_width(passage, view)
    sun = earth.sun_direction(time)
    if view:
        phase_rad = math.acos(np.clip(-view.sight @ sun, -1, 1))
        passage = replace(passage, phase_angle_deg=math.degrees(phase_rad))
    zero_point = zero_point_of(frame, passage.track_zero_point, settings)
    if zero_point is None or passage.flux <= 0:
        return passage
    if passage.rate_deg_s:
        return _with_brightness(
            passage, arc, passage.rate_deg_s, passage.range_km, zero_point, settings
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
        passage, arc, view.rate_deg_s(height_km), lit_range_km, zero_point, settings
    )


def _forwards(timing: Timing) -> bool | None:
    first, second = timing.ends
    return second.value > first.value if first and second and timing.crossing_s else None


def view_of(
    frame: FrameResult, arc: Arc, timing: Timing, forwards: bool | None
) -> CircularView | None:
    """None without a site, or for a track that would be under its horizon."""
    if (site := site_of(frame)) is None:
        return None
    time = sum(timing.window()) / 2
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


def _with_range_from_width(passage: Passage, view: CircularView) -> Passage:
    """With the rate of a circular orbit there, if the range is bounded and an orbit's."""
    range_km = passage.defocus_range_km
    if not (range_km and passage.defocus_range_min_km and passage.defocus_range_max_km):
        return passage
    if (height_km := view.height_at_km(range_km)) < REENTRY_KM:
        return passage
    rate_deg_s = view.rate_deg_s(height_km)
    return replace(passage, range_km=range_km, rate_deg_s=rate_deg_s, rate_source="defocus")


def _rate_err_share(passage: Passage) -> float:
    if passage.rate_source == "ends" and passage.rate_deg_s:
        return (passage.measured_rate_err_deg_s or 0) / passage.rate_deg_s
    nearest_km, farthest_km = passage.defocus_range_min_km, passage.defocus_range_max_km
    if passage.rate_source == "defocus" and nearest_km and farthest_km:
        return math.log(farthest_km / nearest_km) / _INTERVAL_SIGMAS
    return 0.0


def _with_brightness(
    passage: Passage,
    arc: Arc,
    rate_deg_s: float,
    range_km: float | None,
    zero_point: UsedZeroPoint,
    settings: PhotometrySettings,
) -> Passage:
    value = magnitude(passage.flux, arc.length_deg / rate_deg_s, zero_point.value)
    share = math.hypot(passage.flux_err / passage.flux, _rate_err_share(passage))
    size_m = None
    if range_km is not None and passage.phase_angle_deg is not None:
        over_sun = value - settings.sun_magnitudes.get(zero_point.band, SUN_V_MAGNITUDE)
        phase_rad = math.radians(passage.phase_angle_deg)
        size_m = sphere_diameter_m(over_sun, range_km, phase_rad, settings.albedo)
    return replace(
        passage,
        magnitude=value,
        magnitude_err=math.hypot(MAG_PER_SHARE * share, zero_point.err),
        magnitude_band=zero_point.band,
        size_m=size_m,
    )
