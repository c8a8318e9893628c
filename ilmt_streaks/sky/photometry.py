"""The brightness and size of an object, from the track that it drew."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ilmt_streaks.sky.earth import GM_KM3_S2, RADIUS_KM, Floats
from ilmt_streaks.sky.settings import PhotometrySettings

MAG_PER_SHARE = 2.5 / math.log(10)
"""Turns a small relative error in flux into one in magnitudes."""
# Willmer (2018, ApJS 236, 47): AB for Sloan's bands, and Vega for the others.
_SUN_MAGNITUDES = {"u": -25.18, "g": -26.47, "r": -26.93, "i": -27.05, "z": -27.07, "y": -27.07}
_SUN_MAGNITUDES |= {"U": -25.97, "B": -26.13, "V": -26.74, "R": -27.15, "I": -27.47}
# Gaia's bands, in Vega.
_SUN_MAGNITUDES |= {"G": -26.90, "BP": -26.57, "RP": -27.39}
_LEAST_PHASE_LAW = 1e-9  # a sphere exactly in front of the Sun shows no light at all


def sun_magnitude(band: str, settings: PhotometrySettings) -> float:
    """Return the Sun's apparent magnitude in a band, or in V if the band is not known."""
    return (_SUN_MAGNITUDES | settings.sun_magnitudes).get(band, _SUN_MAGNITUDES["V"])


def magnitude_1deg_s(flux: float, length_deg: float, zero_point: float) -> float:
    """Return the magnitude of an object that leaves this track at a degree a second.

    `flux` is in counts, and `zero_point` is the magnitude of one count a second.
    """
    return zero_point - 2.5 * math.log10(flux / length_deg)


def magnitude_at_rate(at_1deg_s: ArrayLike, rate_deg_s: ArrayLike) -> Floats:
    """Return the magnitude of an object that leaves the same track at another rate."""
    return np.asarray(np.subtract(at_1deg_s, 2.5 * np.log10(rate_deg_s)))


def magnitude_at_1000km(magnitude: ArrayLike, range_km: ArrayLike) -> Floats:
    """Return the magnitude that an object would have at 1000 km and the same phase angle."""
    return np.asarray(np.subtract(magnitude, 5 * np.log10(np.divide(range_km, 1000))))


def overhead_rate_deg_s(height_km: float) -> float:
    """Return the rate of a circular orbit at the zenith, without the Earth's turning (up to 6%)."""
    return math.degrees(math.sqrt(GM_KM3_S2 / (RADIUS_KM + height_km)) / height_km)


def sphere_diameter_m(over_sun_1000km: ArrayLike, phase_deg: ArrayLike, albedo: float) -> Floats:
    """Return the diameter of a Lambertian sphere.

    At 1000 km and the phase angle `phase_deg`, it is `over_sun_1000km` magnitudes fainter than
    the Sun.
    """
    phase_rad = np.radians(phase_deg)
    phase_law = np.sin(phase_rad) + (np.pi - phase_rad) * np.cos(phase_rad)
    share_of_sun = 10 ** (-0.4 * np.asarray(over_sun_1000km))
    reflected = albedo * np.maximum(phase_law, _LEAST_PHASE_LAW) / (6 * np.pi)
    return np.asarray(1e6 * np.sqrt(share_of_sun / reflected))
