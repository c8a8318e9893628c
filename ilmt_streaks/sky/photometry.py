"""Brightness and size."""

import math

from ilmt_streaks.sky.earth import GM_KM3_S2, RADIUS_KM

SUN_V_MAGNITUDE = -26.74
MAG_PER_SHARE = 2.5 / math.log(10)
"""From a small relative error in flux to one in magnitudes."""


def magnitude(flux: float, crossing_s: float, zero_point: float) -> float:
    """Of an object that left `flux` in the time it took to draw its track."""
    return zero_point - 2.5 * math.log10(flux / crossing_s)


def overhead_rate_rad_s(height_km: float) -> float:
    """Of a circular orbit at the zenith. The Earth's turning changes a low one's by up to 6%."""
    return math.sqrt(GM_KM3_S2 / (RADIUS_KM + height_km)) / height_km


def sphere_diameter_m(
    magnitude_over_sun: float, range_km: float, phase_rad: float, albedo: float
) -> float | None:
    """Of a Lambertian sphere that is this many magnitudes fainter than the Sun."""
    phase_law = math.sin(phase_rad) + (math.pi - phase_rad) * math.cos(phase_rad)
    if phase_law <= 0:
        return None
    return (
        1e3
        * range_km
        * math.sqrt(6 * math.pi / (albedo * phase_law))
        / 10 ** (0.2 * magnitude_over_sun)
    )
