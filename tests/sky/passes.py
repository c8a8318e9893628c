"""Passes over a drift-scanning zenith telescope, computed with Skyfield, not the product."""

import math
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np
from sgp4.io import fix_checksum
from skyfield.api import EarthSatellite, load, wgs84
from skyfield.nutationlib import iau2000b_radians

from ilmt_streaks.pipeline.results import FrameResult, Passage
from ilmt_streaks.sky.catalogue_file import parse_catalogue

TIMESCALE = load.timescale(builtin=True)
LATITUDE_DEG, HEIGHT_M = 29.3617, 2378.0
ROW_DEG, COLUMN_DEG, ROW_S = 1.04130339e-4, 0.327 / 3600, 0.0249231
NIGHT = datetime(2022, 1, 22, 12, tzinfo=UTC)


@dataclass(frozen=True)
class TruePass:
    norad_id: int
    passage: Passage
    frame: FrameResult
    end_times: tuple[datetime, datetime]
    middle: datetime
    range_km: float
    rate_deg_s: float


def elements_text(inclination_deg, rev_day, number=90001):
    angles = f"{inclination_deg:8.4f} 120.0000 0000100  80.0000 280.0000"
    lines = [
        fix_checksum(f"1 {number}U 22001A   22022.50000000  .00000000  00000-0  00000-0 0  999"),
        fix_checksum(f"2 {number} {angles} {rev_day:11.8f}    1"),
    ]
    return "\n".join(["TEST", *lines, ""])


def orbit(*elements, **options):
    text = elements_text(*elements, **options)
    (record,) = parse_catalogue(text.encode(), "test").records
    return EarthSatellite(*text.splitlines()[1:], ts=TIMESCALE), record


def pass_with(satellite, inside_ends, **errors):
    rng = np.random.default_rng(2)
    for _ in range(100):
        true = pass_of(satellite, rng, **errors)
        if true and [true.passage.end0, true.passage.end1].count("inside") == inside_ends:
            return true
    raise AssertionError("no such pass")


def read_satellites(path):
    lines = path.read_text().splitlines()
    return [EarthSatellite(*lines[i + 1 : i + 3], ts=TIMESCALE) for i in range(0, len(lines), 3)]


def pass_of(satellite, rng, *, late_s=0.0, aside_arcmin=0.0, night=NIGHT):
    """A pass within a day, over a site at the ILMT's latitude and at the longitude that has one.

    The object is `late_s` behind its elements and `aside_arcmin` off them. None if it has no pass.
    """
    day = TIMESCALE.from_datetime(night) + rng.uniform(0, 0.1)
    moment = _crossing_of_latitude(satellite, day, rng)
    if moment is None:
        return None
    below = wgs84.geographic_position_of(satellite.at(moment))
    reach_km = below.elevation.km * math.radians(0.15)
    longitude_deg = below.longitude.degrees + rng.uniform(-1, 1) * reach_km / 97
    site = wgs84.latlon(LATITUDE_DEG, longitude_deg, HEIGHT_M)
    seconds = np.linspace(-1, 1, 801) * below.elevation.km**1.5 / 5000
    times = _quick(moment + (late_s + seconds) / 86400)
    offset_km = (
        satellite.at(_quick(moment + seconds / 86400)).position.km - site.at(times).position.km
    )
    sight = offset_km / np.linalg.norm(offset_km, axis=0)
    across = np.cross(sight[:, 0], sight[:, -1])
    sight += across[:, None] / np.linalg.norm(across) * math.radians(aside_arcmin / 60)
    return _seen(satellite.model.satnum, site, times, sight, np.linalg.norm(offset_km, axis=0))


def random_track(rng):
    """A chord of the field at a random time and angle, which no object drew."""
    moment = TIMESCALE.from_datetime(NIGHT) + rng.uniform(0, 0.5)
    site = wgs84.latlon(LATITUDE_DEG, 79.6853, HEIGHT_M)
    north, east, up = site.rotation_at(moment)
    angle = rng.uniform(0, math.tau)
    along = math.cos(angle) * north + math.sin(angle) * east
    centre = up + np.cross(up, along) * math.radians(rng.uniform(-0.15, 0.15))
    seconds = np.linspace(-1, 1, 801)
    sight = centre[:, None] + along[:, None] * seconds * math.radians(rng.uniform(0.3, 0.8))
    return _seen(0, site, moment + seconds / 86400, sight, np.ones_like(seconds))


def _quick(times):
    """Skyfield's documented shortcut: nutation to a milliarcsecond, at a small part of the cost."""
    times._nutation_angles_radians = iau2000b_radians(times)
    return times


def _crossing_of_latitude(satellite, start, rng):
    def north_of_site(times):
        return wgs84.latlon_of(satellite.at(_quick(times)))[0].degrees - LATITUDE_DEG

    step = 1 / 48 if satellite.model.no_kozai < 0.03 else 1 / 480
    times = start + np.arange(48) * step
    north = north_of_site(times)
    crossings = np.flatnonzero(north[:-1] * north[1:] < 0)
    if not len(crossings):
        return None
    moment = times[rng.choice(crossings)]
    for _ in range(3):
        north = north_of_site(moment + np.linspace(0, step, 33))
        step /= 32
        moment += step * int(np.argmax(north[:-1] * north[1:] <= 0))
    return moment


def _seen(norad_id, site, times, sight, ranges_km):
    """What the CCD records of an object in these GCRS directions."""
    first = times[0]
    seconds = (times - first) * 86400
    ra_deg, dec_deg = _angles(first.M @ sight)
    meridian_deg = first.gast * 15 + site.longitude.degrees
    row = (ra_deg - meridian_deg + 180) % 360 / ROW_DEG - 180 / ROW_DEG
    column = 2047.5 - (dec_deg - LATITUDE_DEG) / COLUMN_DEG
    margins = np.array([2048 - abs(column - 2047.5), 2048 - abs(row - seconds / ROW_S)])
    margin = margins.min(axis=0)
    on = np.flatnonzero(margin > 0)
    if len(on) < 20 or on[0] == 0 or on[-1] == len(margin) - 1:
        return None
    ends = []
    for inner, outer in ((on[0], on[0] - 1), (on[-1], on[-1] + 1)):
        index = inner + (outer - inner) * margin[inner] / (margin[inner] - margin[outer])
        x, y, t, *vector = (
            float(np.interp(index, np.arange(len(row)), each))
            for each in (column, row, seconds, *sight)
        )
        kind = "inside" if margins[:, outer].argmin() else "edge"
        ends.append((x, y, kind, *map(float, _angles(np.array(vector))), t))
    ends.sort()
    names = ("x{}", "y{}", "end{}", "ra{}_deg", "dec{}_deg")
    fields = {
        n.format(i): v for i, end in enumerate(ends) for n, v in zip(names, end, strict=False)
    }
    errors = {f"end{i}_err_px": 1.0 for i, end in enumerate(ends) if end[2] == "inside"}
    passage = Passage(
        **fields, **errors, snr=100.0, fwhm_px=7.0, flux=1e6, flux_err=1e4, cross_err_px=0.5
    )
    if passage.length_px < 300:
        return None
    halfway = np.hypot(column - (passage.x0 + passage.x1) / 2, row - (passage.y0 + passage.y1) / 2)
    start = first.utc_datetime()
    return TruePass(
        norad_id=norad_id,
        passage=replace(passage, position_source="wcs"),
        frame=scan_frame(start, site.longitude.degrees),
        end_times=tuple(start + timedelta(seconds=end[-1]) for end in ends),
        middle=start + timedelta(seconds=float(seconds[halfway.argmin()])),
        range_km=float(ranges_km[halfway.argmin()]),
        rate_deg_s=passage.length_px * COLUMN_DEG / abs(ends[0][-1] - ends[1][-1]),
    )


def _angles(vectors):
    x, y, z = vectors
    return np.degrees(np.arctan2(y, x)) % 360, np.degrees(np.arctan2(z, np.hypot(x, y)))


def scan_frame(row0_utc, longitude_deg=79.6853, **fields):
    """The stored fields of a tile whose row 0 is on the meridian at that time."""
    usual = {
        "path": "tile.fits",
        "hdu": 0,
        "shape": (4096, 4096),
        "instrument": "ilmt",
        "filter": "r",
        "fwhm_px": 7.0,
        "noise": 16.0,
        "masked_fraction": 0.0,
        "threshold_snr": 7.0,
        "seconds": 1.0,
        "exposure_s": 4096 * ROW_S,
        "scan_start_utc": row0_utc,
        "row_period_s": ROW_S,
        "clock_err_s": 0.1,
        "latitude_deg": LATITUDE_DEG,
        "longitude_deg": (longitude_deg + 180) % 360 - 180,
        "height_m": HEIGHT_M,
        "position_source": "wcs",
    }
    return FrameResult(**usual | fields)


def shifted_passes(satellites, count, rng):
    """Passes with element errors of up to 2 s along and 3 arcmin across; a third are high."""
    fresh = [each for each in satellites if abs(each.epoch - TIMESCALE.from_datetime(NIGHT)) < 13]
    inclined = [each for each in fresh if 30 < math.degrees(each.model.inclo) < 150]
    high = [each for each in inclined if each.model.no_kozai < 0.03]
    low = [each for each in inclined if each.model.no_kozai >= 0.03]
    passes = []
    while len(passes) < count:
        pool = low if len(passes) % 3 else high
        errors = {"late_s": rng.uniform(-2, 2), "aside_arcmin": rng.uniform(-3, 3)}
        if found := pass_of(pool[rng.integers(len(pool))], rng, **errors):
            passes.append(found)
    return passes
