"""A frame's zero point and limiting magnitude, and a passage's magnitude and size."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ilmt_streaks.calibration.columns import filter_band
from ilmt_streaks.imaging.pupil import defocus_km_px, track_profile
from ilmt_streaks.pipeline.results import FrameResult, Passage
from ilmt_streaks.sky import photometry
from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.sky.heights.estimate import INTERVAL_SIGMAS
from ilmt_streaks.sky.settings import PhotometrySettings

HALF_FOUND_THRESHOLDS = 1.25
"""The S/N, in thresholds, at which half of the tracks across a frame are found.

It is measured by `tests.benchmarks.limits`, and changes with the detector.
"""
_USUAL_MOFFAT_BETA = 3.0  # of stars blurred by the air
_PROFILE_REACH_FWHM = 10


class UsedZeroPoint(NamedTuple):
    value: float
    err: float
    band: str


class Crossings(NamedTuple):
    """Equally likely rates and ranges of an object; there is one of each if they are known."""

    rate_deg_s: Floats
    range_km: Floats | None
    rate_err_share: float = 0.0


def zero_point_of(
    frame: FrameResult, by_stars: float | None, settings: PhotometrySettings
) -> UsedZeroPoint | None:
    """Return the zero point that the stars gave, or else the configured one, or else None."""
    if by_stars is not None:
        return UsedZeroPoint(by_stars, frame.zero_point_err or 0, frame.zero_point_band or "")
    if frame.filter is not None and frame.filter in settings.zero_points:
        return UsedZeroPoint(settings.zero_points[frame.filter], 0, frame.filter)
    return None


def sun_magnitude(band_or_filter: str | None, settings: PhotometrySettings) -> float:
    """Return the Sun's magnitude in a star list's band, or in a filter such as `SDSS-r`."""
    name = band_or_filter or ""
    # Alone, G is Gaia's band; within a filter's name it is Sloan's.
    is_exact = name in settings.sun_magnitudes or name == "G"
    return photometry.sun_magnitude(name if is_exact else filter_band(name) or name, settings)


def limiting_magnitude(frame: FrameResult, settings: PhotometrySettings) -> float | None:
    """Return the faintest magnitude of an object overhead whose track is as long as a row.

    The object is in a circular orbit at `settings.limit_height_km`.
    """
    height_km = settings.limit_height_km
    rate_deg_s = photometry.overhead_rate_deg_s(height_km)
    return faintest_magnitude(
        frame, settings, range_km=height_km, rate_deg_s=rate_deg_s, length_deg=frame.width_deg
    )


def faintest_magnitude(
    frame: FrameResult,
    settings: PhotometrySettings,
    *,
    range_km: float,
    rate_deg_s: float,
    length_deg: float | None,
) -> float | None:
    """Return the magnitude at which such a track is found in this frame half of the time.

    The result is None if the frame has no zero point or no scale, or the track no length.
    """
    zero_point = zero_point_of(frame, frame.zero_point, settings)
    threshold = HALF_FOUND_THRESHOLDS * frame.threshold_snr * frame.noise
    if not (zero_point and length_deg and frame.pixel_scale_arcsec and frame.depth and threshold):
        return None
    area_px = _noise_width_px(frame, range_km) * length_deg * 3600 / frame.pixel_scale_arcsec
    flux = threshold * math.sqrt(area_px) / frame.depth
    at_1deg_s = photometry.magnitude_1deg_s(flux, length_deg, zero_point.value)
    return float(photometry.magnitude_at_rate(at_1deg_s, rate_deg_s))


def _noise_width_px(frame: FrameResult, range_km: float) -> float:
    """Return the width of the band whose noise a matched filter for such a track takes in."""
    defocus_px = 0.0
    if frame.aperture_m and frame.pixel_scale_arcsec:
        defocus_px = defocus_km_px(frame.aperture_m, frame.pixel_scale_arcsec) / range_km
    reach_px = _PROFILE_REACH_FWHM * frame.fwhm_px + defocus_px
    across_px = np.linspace(-reach_px, reach_px, 401)
    profile = track_profile(across_px, frame.fwhm_px, defocus_px, 0.0, _USUAL_MOFFAT_BETA)
    return float(1 / np.trapezoid(profile**2, across_px))


def with_brightness(
    passage: Passage,
    frame: FrameResult,
    length_deg: float,
    crossings: Crossings | None,
    settings: PhotometrySettings,
) -> Passage:
    """Return the passage with its magnitudes and its size, as far as they can be known.

    They are the medians over `crossings`, and the scatter of those enters their errors.
    """
    zero_point = zero_point_of(frame, passage.track_zero_point, settings)
    if zero_point is None or passage.flux <= 0:
        return passage
    at_1deg_s = photometry.magnitude_1deg_s(passage.flux, length_deg, zero_point.value)
    passage = replace(passage, magnitude_1deg_s=at_1deg_s, magnitude_band=zero_point.band)
    if crossings is None:
        return passage
    flux_err_share = math.hypot(passage.flux_err / passage.flux, crossings.rate_err_share)
    measuring_err = math.hypot(photometry.MAG_PER_SHARE * flux_err_share, zero_point.err)
    magnitudes = photometry.magnitude_at_rate(at_1deg_s, crossings.rate_deg_s)
    magnitude = float(np.median(magnitudes))
    # The doubt is lopsided, so the error is the one whose 95% interval does hold 95% of it.
    orbit_err = float(np.quantile(np.abs(magnitudes - magnitude), 0.95)) / INTERVAL_SIGMAS
    magnitude_err = math.hypot(measuring_err, orbit_err)
    passage = replace(passage, magnitude=magnitude, magnitude_err=magnitude_err)
    if crossings.range_km is None or passage.phase_angle_deg is None:
        return passage

    at_1000km = photometry.magnitude_at_1000km(magnitudes, crossings.range_km)
    brightest, middle, faintest = np.quantile(at_1000km, [0.025, 0.5, 0.975]).tolist()
    brightest = middle - math.hypot(middle - brightest, INTERVAL_SIGMAS * measuring_err)
    faintest = middle + math.hypot(faintest - middle, INTERVAL_SIGMAS * measuring_err)
    over_sun = np.array([faintest, middle, brightest]) - sun_magnitude(zero_point.band, settings)
    sizes_m = photometry.sphere_diameter_m(over_sun, passage.phase_angle_deg, settings.albedo)
    least_m, size_m, most_m = sizes_m.tolist()
    return replace(
        passage, magnitude_1000km=middle, size_m=size_m, size_min_m=least_m, size_max_m=most_m
    )
