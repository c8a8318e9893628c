"""The circular orbit that passes through a line of sight. Vectors are in TEME."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from ilmt_streaks.sky import earth
from ilmt_streaks.sky.earth import Floats

HEIGHTS_KM = (100.0, 40_000.0)  # from re-entry to beyond the geostationary ring
REENTRY_KM = 150.0  # nothing completes an orbit below this
_FLATTENING = 1 / 298.257  # WGS84


@dataclass(frozen=True, kw_only=True)
class CircularView:
    """An observer's view of an object that moves along a known line on the sky."""

    observer_km: Floats
    sight: Floats
    headings: tuple[Floats, ...]
    """Unit vectors along the track: both ways, when it is not known which it took."""

    def range_km(self, height_km: float) -> float:
        radius_km = self._ground_km + height_km
        rise_km = float(self.observer_km @ self.sight)
        return math.sqrt(rise_km**2 + radius_km**2 - self.observer_km @ self.observer_km) - rise_km

    def height_at_km(self, range_km: float) -> float:
        return float(np.linalg.norm(self.observer_km + range_km * self.sight)) - self._ground_km

    def position_km(self, height_km: float) -> Floats:
        return self.observer_km + self.range_km(height_km) * self.sight

    def rate_deg_s(self, height_km: float) -> float:
        position_km = self.position_km(height_km)
        speeds = [self._speed_km_s(position_km, heading) for heading in self.headings]
        return math.degrees(np.mean(speeds) / self.range_km(height_km))

    def height_km(self, rate_deg_s: float) -> float | None:
        """None when no circular orbit shows this rate."""
        low, high = HEIGHTS_KM
        if not self.rate_deg_s(high) <= rate_deg_s <= self.rate_deg_s(low):
            return None
        return float(brentq(lambda height: self.rate_deg_s(height) - rate_deg_s, low, high))

    @property
    def _ground_km(self) -> float:
        """From the Earth's centre to sea level under the observer."""
        return earth.RADIUS_KM * (1 - _FLATTENING * float(earth.unit(self.observer_km)[2]) ** 2)

    def _speed_km_s(self, position_km: Floats, heading: Floats) -> float:
        """Across the sky: what, with the ground's motion, makes a horizontal orbital velocity."""

        def horizontal(vector: Floats) -> Floats:
            return vector - self.sight * float(vector @ position_km / (self.sight @ position_km))

        ground, step = horizontal(earth.spin_velocity(self.observer_km)), horizontal(heading)
        orbital_km2_s2 = earth.GM_KM3_S2 / np.linalg.norm(position_km)
        return float(
            np.roots([step @ step, 2 * ground @ step, ground @ ground - orbital_km2_s2]).real.max()
        )
