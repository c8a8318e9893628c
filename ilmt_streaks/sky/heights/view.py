"""The orbits that would draw a given track, at each height. Vectors are in TEME, in km."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ilmt_streaks.sky import earth
from ilmt_streaks.sky.arc import Arc
from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.sky.settings import Site

REENTRY_KM = 150.0  # nothing completes an orbit below this
LOG_HEIGHT_STEP = 0.02
HEIGHTS_KM = REENTRY_KM * np.exp(LOG_HEIGHT_STEP * np.arange(326))
"""The heights that are tried. They reach 100,000 km, which at the ILMT is never in shadow."""
_FLATTENING = 1 / 298.257  # WGS84
_LEAST_KM_S = 1e-6  # stands for a speed of zero, by which we must divide


class Motion(NamedTuple):
    """How orbits move. Each array has the shape (senses, heights, speeds)."""

    rate_deg_s: Floats
    """The rate against the stars; zero where an orbit is too slow to move that way."""
    field_rate_deg_s: Floats
    """The rate across the camera's field, which in a drift scan turns with the Earth."""
    inclination_deg: Floats
    turn: Floats
    """The angle by which the orbit's heading turns, over that by which the track does."""


@dataclass(frozen=True, kw_only=True)
class Orbits:
    """Equally likely orbits of one object, as they crossed the field."""

    height_km: Floats
    range_km: Floats
    rate_deg_s: Floats
    inclination_deg: Floats
    heading: Floats
    """The unit vector of each orbit's motion against the stars, with shape (orbits, 3)."""


@dataclass(frozen=True, kw_only=True)
class TrackView:
    """An observer's view of an object that moves along a known line on the sky."""

    observer_km: Floats
    sight: Floats
    headings: Floats
    """Unit vectors along the track, one for each sense in which the object may have moved."""
    sun: Floats
    scanning: bool
    """Whether the field turns with the Earth, as a drift scan's does."""

    @classmethod
    def of(
        cls, site: Site, arc: Arc, time: float, *, forwards: bool | None, scanning: bool
    ) -> "TrackView | None":
        """Return the view at a POSIX time, or None if the track was under the site's horizon.

        `forwards` says whether the object moved from end 0 to end 1, and is None if unknown.
        """
        sight, along = arc.axes(time)
        observer_km = earth.site_position(site, time)
        if observer_km @ sight <= 0:
            return None
        senses = {None: [1, -1], True: [1], False: [-1]}[forwards]
        return cls(
            observer_km=observer_km,
            sight=sight,
            headings=np.outer(senses, along),
            sun=earth.sun_direction(time),
            scanning=scanning,
        )

    @property
    def phase_angle_deg(self) -> float:
        """Return the angle at the object between the Sun and the observer."""
        return float(np.degrees(np.arccos(np.clip(-self.sight @ self.sun, -1, 1))))

    def radius_km(self, height_km: ArrayLike) -> Floats:
        """Return the distance from the Earth's centre, taking sea level from under the observer."""
        polar = earth.unit(self.observer_km)[2]
        return np.asarray(np.add(height_km, earth.RADIUS_KM * (1 - _FLATTENING * polar**2)))

    def range_km(self, height_km: ArrayLike) -> Floats:
        """Return the distance at which the line of sight reaches each height."""
        rise_km = self.observer_km @ self.sight
        beyond_km2 = self.radius_km(height_km) ** 2 - self.observer_km @ self.observer_km
        return np.asarray(np.sqrt(rise_km**2 + beyond_km2) - rise_km)

    def height_at_km(self, range_km: float) -> float:
        """Return the height of the line of sight at a distance."""
        position_km = self.observer_km + range_km * self.sight
        return float(np.linalg.norm(position_km) - self.radius_km(0))

    def position_km(self, height_km: ArrayLike) -> Floats:
        """Return the points of the line of sight at these heights, with shape (..., 3)."""
        return self.observer_km + self.range_km(height_km)[..., None] * self.sight

    def is_sunlit(self, height_km: ArrayLike) -> NDArray[np.bool_]:
        return earth.is_sunlit(self.position_km(height_km), self.sun)

    def circular_rate_deg_s(self, height_km: float) -> float:
        """Return the rate of a circular orbit, as the mean over the possible senses."""
        return float(self.motion(np.array([height_km]), np.ones(1)).rate_deg_s.mean())

    def circular_height_km(self, rate_deg_s: float) -> float | None:
        """Return the height of the circular orbit that has this rate, or None if none has."""
        rates = self.motion(HEIGHTS_KM, np.ones(1)).rate_deg_s.mean(axis=(0, 2))
        if not rates[-1] <= rate_deg_s <= rates[0]:
            return None
        return float(np.interp(-rate_deg_s, -rates, HEIGHTS_KM))

    def orbit(self, range_km: float, rate_deg_s: float) -> Orbits:
        """Return the one orbit that has this range and rate, in the first of the senses."""
        position_km = self.observer_km + range_km * self.sight
        across_km_s = range_km * np.radians(rate_deg_s) * self.headings[0]
        pole = earth.unit(
            np.cross(position_km, earth.spin_velocity(self.observer_km) + across_km_s)
        )
        return Orbits(
            height_km=np.array([self.height_at_km(range_km)]),
            range_km=np.array([range_km]),
            rate_deg_s=np.array([rate_deg_s]),
            inclination_deg=np.degrees(np.arccos(pole[2:])),
            heading=self.headings[:1],
        )

    def motion(self, heights_km: Floats, speed_ratios: Floats) -> Motion:
        """Return the motion of the orbits that follow the track at these heights and speeds.

        A speed is the horizontal one, as a share of a circular orbit's. The vertical speed is
        taken to be zero; at the zenith it is along the line of sight, and so has no effect.
        """
        up = earth.unit(self.position_km(heights_km))
        ground_km_s = earth.spin_velocity(self.observer_km)
        orbit_km_s = np.sqrt(earth.GM_KM3_S2 / self.radius_km(heights_km))[:, None] * speed_ratios

        def levelled(vectors: Floats) -> Floats:
            return vectors - self.sight * _dot(vectors, up) / _dot(self.sight, up)

        # The orbit's velocity is the ground's, plus the speed across the sky times a step.
        ground, step = levelled(ground_km_s), levelled(self.headings[:, None])
        shared_km_s, step_squared = _dot(ground, step), _dot(step, step)
        square = shared_km_s**2 + step_squared * (orbit_km_s**2 - _dot(ground, ground))
        along_km_s = np.sqrt(np.maximum(square, _LEAST_KM_S**2))
        sky_km_s = np.maximum(along_km_s - shared_km_s, 0) / step_squared * (square > 0)

        eastwards = earth.spin_velocity(up) / earth.SPIN_RAD_S  # of the length cos(latitude)
        cosine = (_dot(ground, eastwards) + sky_km_s * _dot(step, eastwards)) / orbit_km_s
        rate_rad_s = sky_km_s / self.range_km(heights_km)[:, None]
        return Motion(
            rate_deg_s=np.degrees(rate_rad_s),
            field_rate_deg_s=np.degrees(self._against_field(rate_rad_s)),
            inclination_deg=np.degrees(np.arccos(np.clip(cosine, -1, 1))),
            turn=sky_km_s * step_squared / along_km_s,
        )

    def _against_field(self, rate_rad_s: Floats) -> Floats:
        if not self.scanning:
            return rate_rad_s
        drift_rad_s = earth.spin_velocity(self.sight)
        along_rad_s = (self.headings @ drift_rad_s)[:, None, None]
        aside_squared = np.maximum(drift_rad_s @ drift_rad_s - along_rad_s**2, 0)
        return np.asarray(np.sqrt((rate_rad_s - along_rad_s) ** 2 + aside_squared))


def _dot(first: Floats, second: Floats) -> Floats:
    """Return the scalar products of vectors, keeping the last axis with a length of one."""
    return np.asarray(np.vecdot(first, second)[..., None])
