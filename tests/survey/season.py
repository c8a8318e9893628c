"""Seasons of passes over a zenith telescope, from real elements and SGP4.

The geometry is Skyfield's and this file's own; nothing of it comes from the product. Drag is
switched off, so that the population stays the same throughout.
"""

import math
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np
from astropy.coordinates import get_sun
from astropy.time import Time
from sgp4.api import WGS72, Satrec
from skyfield.api import wgs84
from skyfield.sgp4lib import TEME, theta_GMST1982

from ilmt_streaks.pipeline.results import FrameResult, Passage
from ilmt_streaks.sky.elements import Elements
from tests.sky.passes import (
    COLUMN_DEG,
    HEIGHT_M,
    LATITUDE_DEG,
    ROW_DEG,
    ROW_S,
    TIMESCALE,
    scan_frame,
)

FIRST_JD, NIGHTS = 2459488.5, 273  # October 2021 to June 2022
DUSK_DEG, EARTH_KM, SPIN = 15.0, 6378.137, 7.2921159e-5
ZERO_POINT, SUN_R, ALBEDO = 29.0, -26.93, 0.175
NOISE_WIDTH_PX, NOISE = 14.0, 16.0
DEFOCUS_KM_PX, DEFOCUS_ERR_PX2 = 2523.0, 14.0  # the second is a tenth's change in the seeing
_POSIX_JD, _SGP4_JD = 2440587.5, 2433281.5
_DAYS = FIRST_JD + np.arange(-1.0, NIGHTS + 3)
_TO_TEME = np.moveaxis(TEME.rotation_at(TIMESCALE.tt_jd(_DAYS)), -1, 0)
_SUN = np.einsum(
    "nij,jn->ni", _TO_TEME, get_sun(Time(_DAYS, format="jd", scale="tt")).cartesian.xyz.value
)
_SITE_KM = wgs84.latlon(LATITUDE_DEG, 0, HEIGHT_M).itrs_xyz.km
_LATITUDE = math.radians(LATITUDE_DEG)


@dataclass(frozen=True)
class Object:
    number: int
    elements: tuple
    """The epoch, eccentricity, perigee, inclination, anomaly, motion and node, for SGP4."""
    size_m: float

    @property
    def inclination_deg(self):
        return math.degrees(self.elements[3])

    def orbit(self):
        orbit = Satrec()
        orbit.sgp4init(WGS72, "i", 0, self.elements[0] - _SGP4_JD, 0, 0, 0, *self.elements[1:])
        return orbit

    def lifted(self, factor):
        """Return the object with its mean height multiplied, if it is low and stays in orbit."""
        epoch, eccentricity, *angles, motion, node = self.elements
        axis_km = (398600.8 / (motion / 60) ** 2) ** (1 / 3)
        new_km = EARTH_KM + factor * (axis_km - EARTH_KM)
        if axis_km > EARTH_KM + 2000 or new_km * (1 - eccentricity) < EARTH_KM + 300:
            return self
        motion *= (axis_km / new_km) ** 1.5
        return replace(self, elements=(epoch, eccentricity, *angles, motion, node))


@dataclass(frozen=True)
class Pass:
    record: Elements
    """The object's elements, at the epoch of the pass."""
    passage: Passage
    frame: FrameResult
    jd: float
    height_km: float
    inclination_deg: float
    magnitude: float
    size_m: float


def read_objects(records, rng):
    """Return the objects that reach the zenith, each with a size from 0.3 to 3 m."""
    angles = ("perigee_argument_deg", "inclination_deg", "mean_anomaly_deg")
    return [
        Object(
            each.norad_id,
            (
                each.epoch.timestamp() / 86400 + _POSIX_JD,
                each.eccentricity,
                *(math.radians(getattr(each, name)) for name in angles),
                each.mean_motion_rev_day * math.tau / 1440,
                math.radians(each.ascending_node_deg),
            ),
            0.3 * 10 ** rng.random(),
        )
        for each in records
        if LATITUDE_DEG < each.inclination_deg < 180 - LATITUDE_DEG
    ]


def heights_km(thing, rng, count=40):
    """Return the object's heights at random moments of the season."""
    position, _ = _state(thing.orbit(), FIRST_JD + np.sort(rng.uniform(0, NIGHTS, count)))
    return _height_km(position)


def dark_spans(longitude_deg):
    """Return the Julian dates at which each night begins and ends."""
    noons = FIRST_JD + 0.5 - longitude_deg / 360 + np.arange(NIGHTS)
    minutes = noons[:, None] + np.arange(1440) / 1440
    dark = _is_dark(minutes.ravel(), longitude_deg).reshape(minutes.shape)
    return np.array([(row[night][0], row[night][-1]) for row, night in zip(minutes, dark)])  # noqa: B905


def passes_of(thing, longitudes_deg, rng):
    """Yield the index of a site and a pass, for each sunlit pass over those sites in the dark."""
    orbit = thing.orbit()
    jd, site = _near_zenith(orbit, np.asarray(longitudes_deg))
    for moment, index in zip(jd, site, strict=True):
        orbit.sgp4(moment, 0)
        mean = (orbit.em, orbit.om, orbit.im, orbit.mm, thing.elements[5], orbit.Om)
        fresh = replace(thing, elements=(moment, *mean))
        if found := _recorded(fresh, moment, longitudes_deg[index], rng):
            yield int(index), found


def _state(orbit, jd):
    codes, position, velocity = orbit.sgp4_array(np.ascontiguousarray(jd), np.zeros(len(jd)))
    position[codes != 0] = np.nan
    return position, velocity


def _unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _dot(first, second):
    return np.sum(first * second, axis=-1)


def _height_km(position):
    radius_km = np.linalg.norm(position, axis=-1)
    return radius_km - EARTH_KM * (1 - (position[..., 2] / radius_km) ** 2 / 298.257)


def _sidereal(jd, longitude_deg):
    return theta_GMST1982(jd)[0] + np.radians(longitude_deg)


def _site(jd, longitude_deg):
    """Return the site's place and its zenith."""
    angle = _sidereal(jd, longitude_deg)
    ring = np.stack([np.cos(angle), np.sin(angle), np.zeros_like(angle)], axis=-1)
    pole = np.array([0, 0, 1])
    zenith = ring * math.cos(_LATITUDE) + pole * math.sin(_LATITUDE)
    return ring * _SITE_KM[0] + pole * _SITE_KM[2], zenith


def _sun(jd):
    return _unit(np.stack([np.interp(jd, _DAYS, each) for each in _SUN.T], axis=-1))


def _is_dark(jd, longitude_deg):
    return _dot(_site(jd, longitude_deg)[1], _sun(jd)) < -math.sin(math.radians(DUSK_DEG))


def _is_lit(position, jd):
    sunward = _dot(position, _sun(jd))
    return (sunward > 0) | (_dot(position, position) - sunward**2 > EARTH_KM**2)


def _near_zenith(orbit, longitudes_deg):
    """Twice a day a site turns through the orbit's plane. Is the object then overhead?"""
    normal = _unit(np.cross(*_state(orbit, _DAYS)))
    known = np.isfinite(normal[:, 0])
    if known.sum() < 2:
        return [], []
    days, normal = _DAYS[known], normal[known]
    pole = np.unwrap(np.arctan2(normal[:, 1], normal[:, 0]))
    cosine = -math.tan(_LATITUDE) * normal[:, 2] / np.hypot(normal[:, 0], normal[:, 1])
    turned = _sidereal(days[0], 0) + SPIN * 86400 * (days - days[0]) - pole
    turns = math.tau * np.arange(turned[0] // math.tau, turned[-1] // math.tau + 1)
    angles = turns - np.radians(longitudes_deg)[:, None]
    aside = np.arccos(np.clip(cosine, -1, 1))
    jd = np.stack([np.interp(angles, turned + way * aside, days) for way in (-1, 1)])
    site = np.broadcast_to(np.arange(len(longitudes_deg))[:, None], jd.shape).ravel()
    jd = jd.ravel()
    kept = np.flatnonzero(_is_dark(jd, longitudes_deg[site]) & (jd > days[0]) & (jd < days[-1]))
    kept = kept[np.argsort(jd[kept])]
    jd, site = jd[kept], site[kept]
    for reach_s in (900, 200, 50, 50):  # Newton's steps to the nearest approach to the zenith
        position, velocity = _state(orbit, jd)
        place, zenith = _site(jd, longitudes_deg[site])
        velocity = velocity - np.cross([0, 0, SPIN], position)
        range_km = _dot(position - place, zenith)
        off_km = position - place - zenith * range_km[:, None]
        across = velocity - zenith * _dot(velocity, zenith)[:, None]
        step_s = -_dot(off_km, across) / _dot(across, across)
        near = (np.abs(step_s) < reach_s * (1 + range_km / 3000)) & (_dot(position, zenith) > 0)
        jd, site = (jd + step_s / 86400)[near], site[near]
    close = np.linalg.norm(off_km, axis=-1) < math.radians(0.3) * range_km
    close = close[near] & _is_lit(position[near], jd)
    jd, site = jd[close], site[close]
    # A grazing orbit leads both of the day's searches to one pass.
    _, first = np.unique(np.stack([site, np.rint(jd * 100)]), axis=1, return_index=True)
    return jd[first], site[first]


def _recorded(thing, jd, longitude_deg, rng):
    """Return what the scanning CCD records of the pass, or None if it misses the CCD."""
    orbit = thing.orbit()
    position, velocity = _state(orbit, np.array([jd]))
    height_km = float(_height_km(position[0]))
    ground_speed = np.linalg.norm(np.cross(velocity - np.cross([0, 0, SPIN], position), position))
    half_s = math.radians(0.5) * height_km * np.linalg.norm(position) / ground_speed
    seconds = np.linspace(-half_s, half_s, 101)
    _, positions, _ = orbit.sgp4_array(np.full(101, jd), seconds / 86400)
    offset = positions - _site(jd + seconds / 86400, longitude_deg)[0]
    sight = _unit(offset)
    ahead = np.arctan2(sight[:, 1], sight[:, 0]) - _sidereal(jd, longitude_deg)
    row = ((np.degrees(ahead) + 180) % 360 - 180) / ROW_DEG
    column = 2047.5 - (np.degrees(np.arcsin(sight[:, 2])) - LATITUDE_DEG) / COLUMN_DEG
    on_ccd = np.array([column - 2047.5, row - seconds / ROW_S])
    if not np.isfinite(on_ccd).all():
        return None
    # Over so short a way, the motion on the CCD is even.
    speeds = (on_ccd[:, 60] - on_ccd[:, 40]) / (seconds[60] - seconds[40])
    edges_s = np.sort((np.array([-2048, 2048]) - on_ccd[:, [50]]) / speeds[:, None])
    enters, leaves = edges_s[:, 0], edges_s[:, 1]
    crossing_s = leaves.min() - enters.max()
    if crossing_s < half_s / 100 or max(-enters.max(), leaves.min()) > half_s:
        return None
    to_icrs = _TO_TEME[round(jd - _DAYS[0])].T
    ends = []
    for time, axis in ((enters.max(), enters.argmax()), (leaves.min(), leaves.argmin())):
        x, y, *towards = (float(np.interp(time, seconds, each)) for each in (column, row, *sight.T))
        east, north, up = to_icrs @ _unit(np.array(towards))
        place = math.degrees(math.atan2(north, east)) % 360, math.degrees(math.asin(up))
        y += rng.normal(0, 1) * axis
        ends.append((x, y, "inside" if axis else "edge", 1.0 if axis else None, *place))
    names = ("x{}", "y{}", "end{}", "end{}_err_px", "ra{}_deg", "dec{}_deg")
    fields = {
        name.format(index): value
        for index, end in enumerate(sorted(ends))
        for name, value in zip(names, end, strict=True)
    }
    range_km = float(np.linalg.norm(offset[50]))
    phase = math.acos(-_dot(sight[50], _sun(jd)))
    reflected = ALBEDO * (math.sin(phase) + (math.pi - phase) * math.cos(phase)) / (6 * math.pi)
    magnitude = SUN_R - 2.5 * math.log10(reflected * (thing.size_m / range_km / 1000) ** 2)
    flux = crossing_s * 10 ** (0.4 * (ZERO_POINT - magnitude))
    flux_err = NOISE * math.sqrt(NOISE_WIDTH_PX * math.dist(ends[0][:2], ends[1][:2]))
    flux += rng.normal(0, flux_err)
    passage = Passage(
        **fields,
        **_width(range_km, rng),
        snr=flux / flux_err,
        flux=flux,
        flux_err=flux_err,
        fwhm_px=7.0,
        cross_err_px=0.5,
        position_source="wcs",
    )
    moment = utc(jd)
    _, eccentricity, perigee, inclination, anomaly, motion, node = thing.elements
    record = Elements(
        norad_id=thing.number,
        object_name=None,
        epoch=moment,
        mean_motion_rev_day=motion * 1440 / math.tau,
        eccentricity=eccentricity,
        inclination_deg=math.degrees(inclination),
        ascending_node_deg=math.degrees(node) % 360,
        perigee_argument_deg=math.degrees(perigee) % 360,
        mean_anomaly_deg=math.degrees(anomaly) % 360,
        bstar=0.0,
    )
    frame = scan_frame(moment, longitude_deg)
    inclination_deg = record.inclination_deg
    return Pass(record, passage, frame, jd, height_km, inclination_deg, magnitude, thing.size_m)


def _width(range_km, rng):
    """Return the bounds that a bright track's width gives, in seeing that is known to a tenth."""
    squared = (DEFOCUS_KM_PX / range_km) ** 2 + rng.normal(0, DEFOCUS_ERR_PX2)
    widest = max(squared, 0) + 1.96 * DEFOCUS_ERR_PX2
    narrowest = squared - 1.96 * DEFOCUS_ERR_PX2
    fields = {"defocus_log_odds": -3.0, "defocus_range_min_km": DEFOCUS_KM_PX / math.sqrt(widest)}
    if narrowest > 0:
        fields["defocus_range_km"] = DEFOCUS_KM_PX / math.sqrt(squared)
        fields["defocus_range_max_km"] = 1.25 * DEFOCUS_KM_PX / math.sqrt(narrowest)
    return fields


def utc(jd):
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(days=jd - _POSIX_JD)


def shares_held(passes, found):
    """Return the share of the passes for which each of the product's 95% intervals is right."""
    checks = {
        "height": lambda true, seen: seen.height_min_km <= true.height_km <= seen.height_max_km,
        "magnitude": lambda true, seen: (
            abs(seen.magnitude - true.magnitude) <= 1.96 * seen.magnitude_err
        ),
        "size": lambda true, seen: seen.size_min_m <= true.size_m <= seen.size_max_m,
        "inclination": lambda true, seen: (
            seen.inclination_min_deg <= true.inclination_deg <= seen.inclination_max_deg
        ),
    }
    return {name: float(np.mean(list(map(check, passes, found)))) for name, check in checks.items()}
