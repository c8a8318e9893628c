"""Which catalogued objects pass near a line of sight, and when. Vectors are in TEME."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ilmt_streaks.sky import earth
from ilmt_streaks.sky.catalogue import Catalogue, Indices
from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.sky.elements import Elements
from ilmt_streaks.sky.settings import Site

_SPAN_S = 360.0  # one look at the whole catalogue serves this long
_STEP_S = 5.0  # an orbit leaves its chord by 25 m in this time
_MAX_SPEED_KM_S = 11.7  # escape speed, plus the observer's

Aim = Callable[[Floats], Floats]
"""From times, shape (n,), to the unit line of sight, shape (n, 3) or (3,)."""


@dataclass(frozen=True, kw_only=True)
class Approach:
    """An object at the moment when it is nearest to the line of sight."""

    elements: Elements
    time: float
    miss_rad: float
    position_km: Floats
    sight: Floats
    range_km: float
    motion_rad_s: Floats
    """The object's motion against the stars, which is at right angles to `sight`."""

    @property
    def rate_rad_s(self) -> float:
        return float(np.linalg.norm(self.motion_rad_s))

    @property
    def age_days(self) -> float:
        return abs(self.time - self.elements.epoch.timestamp()) / earth.DAY_S


def find_approaches(
    catalogue: Catalogue,
    indices: Indices,
    site: Site,
    aim: Aim,
    period: tuple[float, float],
    reach_rad: float,
) -> list[Approach]:
    """Return the nearest approach of each object that comes within `reach_rad` of the aim.

    `indices` are of the catalogue's records, and `period` is a start and a stop in POSIX seconds.
    """
    bounds = np.linspace(*period, math.ceil((period[1] - period[0]) / _SPAN_S) + 1)
    nearest: dict[int, Approach] = {}
    for start, stop in pairwise(bounds):
        times = np.linspace(start, stop, math.ceil((stop - start) / _STEP_S) + 1)
        near = _within_reach(catalogue, indices, site, aim, times, reach_rad)
        for approach in _nearest_points(catalogue, near, site, aim, times, reach_rad):
            known = nearest.setdefault(approach.elements.norad_id, approach)
            if approach.miss_rad < known.miss_rad:
                nearest[approach.elements.norad_id] = approach
    return list(nearest.values())


def _within_reach(
    catalogue: Catalogue, indices: Indices, site: Site, aim: Aim, times: Floats, reach_rad: float
) -> Indices:
    half_s = (times[-1] - times[0]) / 2
    middle = np.array([times[0] + half_s])
    offset_km = catalogue.propagate(indices, middle)[0][:, 0] - earth.site_position(site, middle)
    sight = aim(middle).reshape(3)
    depth_km = np.maximum(offset_km @ sight, 0)
    off_ray_km = np.linalg.norm(offset_km - depth_km[:, None] * sight, axis=-1)
    turn_rad = reach_rad + earth.SPIN_RAD_S * half_s
    return np.asarray(indices[off_ray_km <= _MAX_SPEED_KM_S * half_s + depth_km * turn_rad])


def _nearest_points(
    catalogue: Catalogue, indices: Indices, site: Site, aim: Aim, times: Floats, reach_rad: float
) -> Iterator[Approach]:
    position, velocity = catalogue.propagate(indices, times)
    observer = earth.site_position(site, times)
    miss_rad, fraction = _misses(position - observer, aim(times))
    velocity = velocity - earth.spin_velocity(observer)
    for row in np.flatnonzero(miss_rad.min(axis=1) <= reach_rad):
        step = int(miss_rad[row].argmin())
        weights = np.array([1 - fraction[row, step], fraction[row, step]])
        pair = slice(step, step + 2)
        offset_km = weights @ (position[row, pair] - observer[pair])
        sight, speed = earth.unit(offset_km), weights @ velocity[row, pair]
        range_km = float(np.linalg.norm(offset_km))
        yield Approach(
            elements=catalogue.records[indices[row]],
            time=float(weights @ times[pair]),
            miss_rad=float(miss_rad[row, step]),
            position_km=weights @ position[row, pair],
            sight=sight,
            range_km=range_km,
            motion_rad_s=(speed - (speed @ sight) * sight) / range_km,
        )


def _misses(offset_km: Floats, sight: Floats) -> tuple[Floats, Floats]:
    """Return, for each object and step, the least angle to the ray and where in the step it is."""
    depth_km = np.sum(offset_km * sight, axis=-1)
    aside_km = offset_km - depth_km[..., None] * sight
    start, stride = aside_km[:, :-1], np.diff(aside_km, axis=1)
    stride_km2 = np.maximum(np.sum(stride**2, axis=-1), 1e-12)
    fraction = np.clip(-np.sum(start * stride, axis=-1) / stride_km2, 0, 1)
    miss_km = np.linalg.norm(start + fraction[..., None] * stride, axis=-1)
    miss_rad = np.arctan2(miss_km, depth_km[:, :-1] + fraction * np.diff(depth_km, axis=1))
    return np.nan_to_num(miss_rad, nan=math.pi), fraction
