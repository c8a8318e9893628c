"""The orbit catalogue in memory. Times are POSIX seconds in UTC."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sgp4.api import WGS72, Satrec, SatrecArray

from ilmt_streaks.sky import earth
from ilmt_streaks.sky.earth import DAY_S, Floats
from ilmt_streaks.sky.elements import CONTEXT_DAYS, Elements

_SGP4_EPOCH_S = -631_238_400  # 1949-12-31, from which SGP4 counts days
_RUNAWAY_MARGIN = 0.1  # two weeks of drag or of the Moon's pull change an orbit's size far less

Indices = NDArray[np.intp]


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Each object's record nearest to one moment, where that is near enough."""

    indices: Indices
    fresh_share: float
    """The share of the objects in orbit that have such a record."""


class Catalogue:
    """Elements of any number of objects and epochs. Keep it: orbits are set up on first use."""

    def __init__(self, records: Iterable[Elements]) -> None:
        self.records = tuple(records)
        self._orbits: dict[int, Any] = {}

    def __reduce__(self) -> tuple[type["Catalogue"], tuple[tuple[Elements, ...]]]:
        return Catalogue, (self.records,)

    def select(self, time: float, max_age_days: float) -> Selection:
        """Return each object's record nearest to `time`, unless it is over `max_age_days` off."""
        ages_days = np.abs(self._epochs - time) / DAY_S
        order = np.argsort(ages_days, kind="stable")
        nearest = order[np.unique(self._numbers[order], return_index=True)[1]]
        fresh = nearest[ages_days[nearest] <= max_age_days]
        in_orbit = int(np.count_nonzero(ages_days[nearest] <= CONTEXT_DAYS))
        return Selection(indices=fresh, fresh_share=len(fresh) / max(in_orbit, 1))

    def propagate(self, indices: Indices, times: Floats) -> tuple[Floats, Floats]:
        """Return TEME km and km/s, each of shape (objects, times, 3), with NaN where SGP4 fails.

        It can also run away without an error code, so the radius is checked against the elements.
        """
        orbits = SatrecArray([self._orbit(index) for index in indices.tolist()])
        codes, position, velocity = orbits.sgp4(np.full_like(times, earth.EPOCH_JD), times / DAY_S)
        radius_km = np.linalg.norm(position, axis=-1)
        low_km, high_km = self._radius_bounds_km[:, indices, None]
        position[(codes != 0) | (radius_km < low_km) | (radius_km > high_km)] = np.nan
        return position, velocity

    def _orbit(self, index: int) -> Any:
        if index not in self._orbits:
            self._orbits[index] = _set_up(self.records[index])
        return self._orbits[index]

    @cached_property
    def _epochs(self) -> Floats:
        return np.array([record.epoch.timestamp() for record in self.records])

    @cached_property
    def _numbers(self) -> Indices:
        return np.array([record.norad_id for record in self.records], dtype=np.intp)

    @cached_property
    def _radius_bounds_km(self) -> Floats:
        motion_rad_s = (
            np.array([each.mean_motion_rev_day for each in self.records]) * math.tau / DAY_S
        )
        eccentricity = np.array([each.eccentricity for each in self.records])
        axis_km = np.cbrt(earth.GM_KM3_S2 / motion_rad_s**2)
        reach = eccentricity + _RUNAWAY_MARGIN
        return np.stack([axis_km * (1 - reach), axis_km * (1 + reach)])


def _set_up(record: Elements) -> Any:
    orbit = Satrec()
    orbit.sgp4init(
        WGS72,
        "i",
        0,  # the number is only a label, and the package refuses those above 339999
        (record.epoch.timestamp() - _SGP4_EPOCH_S) / DAY_S,
        record.bstar,
        0.0,  # SGP4 does not use the mean motion's derivatives
        0.0,
        record.eccentricity,
        math.radians(record.perigee_argument_deg),
        math.radians(record.inclination_deg),
        math.radians(record.mean_anomaly_deg),
        record.mean_motion_rev_day * math.tau / 1440,
        math.radians(record.ascending_node_deg),
    )
    return orbit
