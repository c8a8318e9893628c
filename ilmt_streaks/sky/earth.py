"""The Earth's rotation and the frames that orbits need. Nothing here touches the network.

Times are POSIX seconds in UTC. Vectors are in SGP4's frame, TEME, in km.
"""

import math
from functools import cache
from pathlib import Path

import erfa
import numpy as np
from astropy_iers_data import IERS_A_FILE
from numpy.typing import ArrayLike, NDArray

from ilmt_streaks.sky.settings import Site

Floats = NDArray[np.float64]

EPOCH_JD = 2_440_587.5  # of POSIX time
DAY_S = 86_400.0
SPIN_RAD_S = 7.292115146706979e-5  # against the stars
TURN_S = math.tau / SPIN_RAD_S  # the sidereal day
RADIUS_KM = 6378.137  # WGS84, at the equator
GM_KM3_S2 = 398_600.4418  # WGS84
_TT_AHEAD_S = 69.184  # since 2017; a minute's error moves no star by a milliarcsecond
_UNKNOWN_UT1_ERR_S = 0.5  # UTC is kept within 0.9 s of UT1


@cache
def _ut1_table() -> dict[int, float]:
    """Return UT1 - UTC by MJD, from the installed IERS table. astropy's reader takes a second."""
    lines = Path(IERS_A_FILE).read_text(encoding="ascii").splitlines()
    return {int(float(line[7:15])): float(line[58:68]) for line in lines if line[58:68].strip()}


def _mjd(time: float) -> int:
    return math.floor(time / DAY_S + EPOCH_JD - float(erfa.DJM0))


def ut1_err_s(time: float) -> float:
    """Return the error in the Earth's rotation, which matters only beyond the IERS table."""
    return 0.0 if _mjd(time) in _ut1_table() else _UNKNOWN_UT1_ERR_S


def ut1_ahead_s(time: float) -> float:
    """Return UT1 - UTC, or 0 beyond the IERS table."""
    return _ut1_table().get(_mjd(time), 0.0)


def year_of(time: float) -> float:
    """Return a time as a Julian epoch, such as 2022.06."""
    return 1970 + time / (365.25 * DAY_S)


def _ut1(time: float) -> tuple[float, float]:
    return EPOCH_JD, (time + ut1_ahead_s(time)) / DAY_S


def _tt(time: float) -> tuple[float, float]:
    return EPOCH_JD, (time + _TT_AHEAD_S) / DAY_S


def _meridian_rad(site: Site, time: float) -> float:
    """Return the meridian's right ascension, from the celestial intermediate origin."""
    return float(erfa.era00(*_ut1(time))) + math.radians(site.longitude_deg)


def _apparent(ra_deg: ArrayLike, dec_deg: ArrayLike, time: float) -> tuple[Floats, Floats]:
    ra, dec, _ = erfa.atci13(np.radians(ra_deg), np.radians(dec_deg), 0, 0, 0, 0, *_tt(time))
    return ra, dec


def transit_time(ra_deg: float, dec_deg: float, site: Site, near: float) -> float:
    """Return when a star at this ICRS position is on the meridian, within half a day of `near`."""
    for _ in range(2):  # the second turn takes the apparent place at the transit itself
        ahead_rad = float(_apparent(ra_deg, dec_deg, near)[0]) - _meridian_rad(site, near)
        near += math.remainder(ahead_rad, math.tau) / SPIN_RAD_S
    return near


def on_meridian(site: Site, time: float, north_of_zenith_deg: float) -> tuple[float, float]:
    """Return the ICRS position, in degrees, of the star that is at this point of the meridian."""
    ra, dec = on_meridian_later(site, time, 0, north_of_zenith_deg)
    return float(ra), float(dec)


def on_meridian_later(
    site: Site, time: float, later_s: Floats | float, north_of_zenith_deg: Floats | float
) -> tuple[Floats, Floats]:
    """Return the ICRS positions of many points of the meridian, up to an hour from `time`."""
    ra_rad = _meridian_rad(site, time) + SPIN_RAD_S * later_s
    dec_rad = np.radians(site.latitude_deg + north_of_zenith_deg)
    ra, dec = np.degrees(erfa.aticq(ra_rad, dec_rad, erfa.apci13(*_tt(time))[0]))
    return ra, dec


def sight_lines(positions_deg: ArrayLike, time: float) -> Floats:
    """Return unit vectors, shape (..., 3), towards what is seen at each ICRS (RA, Dec).

    The stars are displaced by the Earth's orbital motion, and a satellite, which shares it, is not.
    """
    ra_deg, dec_deg = np.transpose(positions_deg)
    ra, dec = _apparent(ra_deg, dec_deg, time)
    ut1 = _ut1(time)
    return np.asarray(erfa.s2c(ra + erfa.gmst82(*ut1) - erfa.era00(*ut1), dec))


def site_position(site: Site, times: ArrayLike) -> Floats:
    """Return the site's position, shape (..., 3), at times within hours of each other."""
    moments = np.asarray(times, dtype=float)
    first = float(moments.flat[0])
    fixed_m = erfa.gd2gc(1, *np.radians([site.longitude_deg, site.latitude_deg]), site.height_m)
    return spun(fixed_m / 1000, erfa.gmst82(*_ut1(first)) / SPIN_RAD_S + (moments - first))


def spun(vector: Floats, seconds: Floats | float) -> Floats:
    """Return where the Earth's rotation takes a vector in these times, with shape (..., 3)."""
    return np.asarray(erfa.rz(-SPIN_RAD_S * seconds, np.eye(3)) @ vector)


def spin_velocity(position_km: Floats) -> Floats:
    """Return the velocity, in km/s, of a point that turns with the Earth."""
    return np.asarray(erfa.ufunc.pxp([0.0, 0.0, SPIN_RAD_S], position_km))


def sun_direction(time: float) -> Floats:
    """Return the unit vector from the Earth to the Sun."""
    earth_au = erfa.ufunc.epv00(*_tt(time))[0]["p"]
    # Only the rotation: the Sun would bend its own light without limit in `sight_lines`.
    ut1 = _ut1(time)
    to_teme = erfa.rz(erfa.era00(*ut1) - erfa.gmst82(*ut1), erfa.c2i06a(*_tt(time)))
    return unit(to_teme @ -earth_au)


def shadow_clearance_km(position_km: Floats, sun: Floats) -> Floats:
    """Return how far points, shape (..., 3), lie outside the Earth's shadow, a cylinder."""
    behind_km = np.minimum(position_km @ sun, 0)
    off_axis_km = np.sqrt(np.maximum(np.sum(position_km**2, axis=-1) - behind_km**2, 0))
    return np.asarray(off_axis_km - RADIUS_KM)


def is_sunlit(position_km: Floats, sun: Floats) -> NDArray[np.bool_]:
    return shadow_clearance_km(position_km, sun) > 0


def shadow_height_km(latitude_deg: Floats, longitude_deg: Floats, times: Floats) -> Floats:
    """Return the height that the Earth's shadow reaches over each place at its own time."""
    if not len(times):
        return np.empty(0)
    days = np.unique(times // DAY_S)
    knots = np.union1d(days, days + 1) * DAY_S
    suns = np.transpose([sun_direction(each) for each in knots])
    sun = unit(np.transpose([np.interp(times, knots, each) for each in suns]))
    turned_rad = erfa.gmst82(EPOCH_JD, times / DAY_S) + np.radians(longitude_deg)
    up = erfa.s2c(turned_rad, np.radians(latitude_deg))
    ground_km = erfa.gd2gc(1, turned_rad, np.radians(latitude_deg), 0) / 1000
    # At that height, the distance from the shadow's axis is the Earth's radius.
    up_sunward, ground_sunward_km = np.sum(up * sun, axis=1), np.sum(ground_km * sun, axis=1)
    slope = np.maximum(1 - up_sunward**2, 1e-12)
    rise_km = np.sum(ground_km * up, axis=1) - ground_sunward_km * up_sunward
    inside_km2 = RADIUS_KM**2 - np.sum(ground_km**2, axis=1) + ground_sunward_km**2
    top_km = (np.sqrt(rise_km**2 + slope * inside_km2) - rise_km) / slope
    return np.where(up_sunward < 0, top_km, 0)


def height_km(position_km: Floats) -> float:
    """Return a point's height above the WGS84 ellipsoid."""
    return float(erfa.gc2gd(1, 1000 * position_km)[2]) / 1000


def unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))
