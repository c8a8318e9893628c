"""What each passage stands for, on each of the orbits that it may have had.

An object of inclination i at radius r has, over the latitude b, the mean density
1 / (2 pi^2 r^2 sqrt(sin^2 i - sin^2 b)) for each km of height (Kessler 1981). That density, times
the area that the field sweeps while the height is sunlit, is the number of its passages to expect.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ilmt_streaks.sky import earth
from ilmt_streaks.sky.arc import Arc
from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.sky.heights.estimate import Clues, OrbitOdds
from ilmt_streaks.sky.heights.view import HEIGHTS_KM, Orbits, TrackView
from ilmt_streaks.sky.photometry import magnitude_at_1000km, magnitude_at_rate
from ilmt_streaks.sky.settings import Site
from ilmt_streaks.sky.timing import Measured
from ilmt_streaks.store.read.census import Records
from ilmt_streaks.survey.coverage import HOUR_S
from ilmt_streaks.survey.population.bands import BANDS, DRAWS, EDGES_KM, draw_bands
from ilmt_streaks.survey.sunlight import Sunlight

_ORBITS_PER_BAND = 10
_BAND_OF_HEIGHT = np.digitize(HEIGHTS_KM, EDGES_KM[1:-1])
_LEAST_SHARE = 1e-12  # stands for a band that has no traffic in some direction
_YEAR_HOURS = 8766.0


@dataclass(frozen=True, kw_only=True)
class Survey:
    """A drift scan at the zenith, and what it could see."""

    site: Site
    width_rad: float
    """The field's side from north to south."""
    length_rad: float
    """The field's side from east to west."""
    sunlight: Sunlight
    lowest_km: float
    """Lower heights were sunlit too seldom to be counted."""
    limit_snr: float | None


class Crossing(NamedTuple):
    """A passage on each of its possible orbits. The last three are 0 where it does not count."""

    height_km: Floats
    inclination_deg: Floats
    magnitude_1000km: Floats
    size_m: Floats
    per_hour: Floats
    """What it adds to the rate of passages, in the hours in which its height is sunlit."""
    flux_km: Floats
    """What it adds to the flux, per square metre and year, in a layer that is 1 km thick."""
    objects: Floats
    """The number of objects in orbit that it stands for."""


def draw_crossings(
    passages: Records, members: Floats, survey: Survey, rng: np.random.Generator
) -> Crossing:
    """Return equally likely crossings of the passages, as arrays of shape (draws, passages).

    The passages must have positions. `members` is each one's probability of being in orbit.
    """
    count = len(passages)
    crossings = np.zeros((len(Crossing._fields), count, BANDS * _ORBITS_PER_BAND))
    likelihood, usual = np.zeros((2, count, BANDS))
    direction_deg = np.zeros(count)
    for index, passage in enumerate(passages):
        arc = Arc(*((passage[f"ra{end}_deg"], passage[f"dec{end}_deg"]) for end in "01"))
        direction_deg[index] = arc.position_angle_deg
        if (view := _view(passage, arc, survey.site)) is None:
            continue
        if passage["has_orbit"]:
            orbits = view.orbit(passage["range_km"], passage["rate_deg_s"])
        else:
            odds = OrbitOdds(view, _clues(passage))
            orbits, likelihood[index], usual[index] = _by_band(odds, survey, rng.random())
        crossings[:, index] = _crossing(passage, arc, view, orbits, survey)

    unknown = likelihood.any(axis=1)
    band = np.zeros((DRAWS, count), np.intp)
    band[:, unknown] = draw_bands(
        likelihood[unknown], usual[unknown], direction_deg[unknown], members[unknown], rng
    )
    orbit = band * _ORBITS_PER_BAND + rng.integers(_ORBITS_PER_BAND, size=band.shape)
    return Crossing(*crossings[:, np.arange(count), orbit])


def _view(passage: np.void, arc: Arc, site: Site) -> TrackView | None:
    forwards = None
    if np.isfinite(passage["direction_deg"]):
        forwards = math.cos(math.radians(passage["direction_deg"] - arc.position_angle_deg)) > 0
    return TrackView.of(site, arc, passage["time_s"], forwards=forwards, scanning=True)


def _by_band(odds: OrbitOdds, survey: Survey, offset: float) -> tuple[Orbits, Floats, Floats]:
    """Return some orbits in each band, each band's likelihood, and its usual share.

    The orbits lie at even steps of probability, and `offset` places them within their steps.
    """
    probability = np.bincount(_BAND_OF_HEIGHT, odds.by_height)
    steps = (np.arange(_ORBITS_PER_BAND) + offset) / _ORBITS_PER_BAND
    shares = (np.cumsum(probability) - probability)[:, None] + probability[:, None] * steps
    hours = survey.sunlight.hours(np.maximum(HEIGHTS_KM, survey.lowest_km))
    usual = np.bincount(_BAND_OF_HEIGHT, odds.usual * hours)
    usual = np.maximum(usual / usual.sum(), _LEAST_SHARE)
    return odds.at(shares.ravel()), probability / usual, usual


def _crossing(
    passage: np.void, arc: Arc, view: TrackView, orbits: Orbits, survey: Survey
) -> Crossing:
    magnitude = magnitude_at_rate(passage["magnitude_1deg_s"], orbits.rate_deg_s)
    at_1000km = magnitude_at_1000km(magnitude, orbits.range_km)
    size_m = passage["size_m"] * 10 ** (0.2 * (passage["magnitude_1000km"] - at_1000km))
    shortest_deg = arc.length_deg * ((survey.limit_snr or 0) / passage["snr"]) ** 2
    weights = _weights(view, orbits, survey, shortest_deg)
    return Crossing(orbits.height_km, orbits.inclination_deg, at_1000km, size_m, *weights)


def _clues(passage: np.void) -> Clues:
    """Return a passage's measured rate, without its width.

    A width's small errors of model are the same for all tracks, so in a fit to a thousand of them
    they would outweigh the shadow.
    """
    rate, err = passage["measured_rate_deg_s"], np.nan_to_num(passage["measured_rate_err_deg_s"])
    return Clues(rate_deg_s=Measured(rate, err) if rate > 0 else None)


def _weights(
    view: TrackView, orbits: Orbits, survey: Survey, shortest_deg: float
) -> tuple[Floats, Floats, Floats]:
    """Return `per_hour`, `flux_km` and `objects`.

    A track of this object that is shorter than `shortest_deg` would be below the limit in S/N.
    """
    drift_rad_s = earth.spin_velocity(view.sight)
    east = earth.unit(drift_rad_s)
    north = np.cross(view.sight, east)
    rate_rad_s = np.radians(orbits.rate_deg_s)
    north_rad_s = rate_rad_s * np.abs(orbits.heading @ north)
    east_rad_s = rate_rad_s * (orbits.heading @ east) - drift_rad_s @ east
    field_rad_s = np.hypot(north_rad_s, east_rad_s)
    cosine, sine = north_rad_s / field_rad_s, np.abs(east_rad_s) / field_rad_s

    # Near the field's two outer corners, the chords are too short for the object to count.
    shortest_rad = math.radians(shortest_deg) * field_rad_s / rate_rad_s
    side_rad = min(survey.width_rad, survey.length_rad)
    corners_rad = 2 * np.minimum(shortest_rad, side_rad) * sine * cosine
    section_rad = survey.width_rad * sine + survey.length_rad * cosine - corners_rad

    hours = survey.sunlight.hours(np.maximum(orbits.height_km, survey.lowest_km))
    per_hour = (orbits.height_km >= survey.lowest_km) / hours
    per_hour_km = per_hour * (shortest_rad <= side_rad) / (section_rad * orbits.range_km)
    per_km2 = per_hour_km / (field_rad_s * orbits.range_km * HOUR_S)

    # The root in Kessler's density is cos b, times the share of the speed that is northwards.
    radius_km = view.radius_km(orbits.height_km)
    cos_latitude = np.linalg.norm(drift_rad_s) / earth.SPIN_RAD_S
    north_km_s = north_rad_s * orbits.range_km
    east_km_s = east_rad_s * orbits.range_km + earth.SPIN_RAD_S * radius_km * cos_latitude
    root = cos_latitude * north_km_s / np.hypot(north_km_s, east_km_s)
    objects = per_km2 * 2 * math.pi**2 * radius_km**2 * root
    return per_hour, per_hour_km * _YEAR_HOURS / 1e6, objects
