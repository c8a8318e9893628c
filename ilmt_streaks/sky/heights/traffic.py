"""The usual traffic through a field: what is believed of an orbit before its track is measured.

`traffic.csv` counts the objects of the public catalogue of January 2022 by perigee, apogee and
inclination. Nodes and perigees are taken to be random.
"""

from functools import cache
from importlib.resources import files

import numpy as np
from scipy.ndimage import gaussian_filter

from ilmt_streaks.sky import earth
from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.sky.heights.view import HEIGHTS_KM, LOG_HEIGHT_STEP, Motion, TrackView

_SPEED_STEP = 0.05
SPEED_RATIOS: Floats = _SPEED_STEP * np.arange(4, 29, dtype=np.float64)
"""The horizontal speeds that are tried, as shares of a circular orbit's. Escape needs 1.41."""
UNLIKE_SHARE = 0.25
"""The share of the objects that are taken to lie between the catalogue's crowded orbits."""
INCLINATION_STEP_DEG = 0.5
"""Orbits crowd in lanes as narrow as this, which tells one of 74 degrees from one of 101."""
_INCLINATIONS = round(180 / INCLINATION_STEP_DEG) + 1
_STEPS_PER_ORBIT = 64
_LEAST_SHARE = 1e-4  # is spread over every orbit, so that a measurement can always prevail


def traffic(view: TrackView, motion: Motion) -> Floats:
    """Return how often each orbit of `motion` crosses the view, in arbitrary but fixed units.

    `motion` must be for `HEIGHTS_KM` and `SPEED_RATIOS`, and the result has its shape. It is per
    unit of time, of the field's width and of the track's direction. The shadow is left out.
    """
    inclination_bin = np.rint(motion.inclination_deg / INCLINATION_STEP_DEG).astype(int)
    height_bin, speed_bin = np.ogrid[: len(HEIGHTS_KM), : len(SPEED_RATIOS)]
    objects = _objects()[height_bin, speed_bin, inclination_bin]
    # Over any place that they reach, orbits of inclination i are spread as 1 / sin i in heading.
    sine = np.sin(np.radians(INCLINATION_STEP_DEG * np.arange(_INCLINATIONS)))
    by_heading = objects / np.maximum(sine, sine[1] / 8)[inclination_bin]
    radius_km, range_km = view.radius_km(HEIGHTS_KM), view.range_km(HEIGHTS_KM)
    slant = radius_km / (view.position_km(HEIGHTS_KM) @ view.sight)
    cone = slant * (range_km / radius_km) ** 2
    return np.asarray(by_heading * motion.turn * motion.field_rate_deg_s * cone[:, None])


@cache
def _objects() -> Floats:
    """Return the share of all objects that is at each height, speed and inclination."""
    catalogued = gaussian_filter(_catalogued(), (2, 0, 0.4))  # to undo the table's rounding
    by_height = gaussian_filter(catalogued.sum(axis=2), (15, 0))
    by_inclination = gaussian_filter(catalogued.sum(axis=(0, 1)), 4 / INCLINATION_STEP_DEG)
    by_inclination = 0.9 * by_inclination + 0.1 / _INCLINATIONS
    unlike = by_height[..., None] * by_inclination
    mixed = (1 - UNLIKE_SHARE) * catalogued + UNLIKE_SHARE * unlike
    return np.asarray(mixed + _LEAST_SHARE / mixed.size)


def _catalogued() -> Floats:
    """Follow each orbit of the table round, and share out its objects by the time they spend."""
    with files(__package__).joinpath("traffic.csv").open() as table:
        columns = np.loadtxt(table, delimiter=",", unpack=True)[..., None]
    perigee_km, apogee_km, inclination_deg, objects = columns
    axis_km = earth.RADIUS_KM + (perigee_km + apogee_km) / 2
    eccentricity = (apogee_km - perigee_km) / (2 * axis_km)
    eccentric_anomaly = np.pi * (np.arange(_STEPS_PER_ORBIT) + 0.5) / _STEPS_PER_ORBIT
    # The radius in semi-major axes is also the time that a step of that anomaly takes.
    radius = 1 - eccentricity * np.cos(eccentric_anomaly)
    height_km = axis_km * radius - earth.RADIUS_KM
    speed_ratio = np.sqrt((1 - eccentricity**2) / radius)
    bins = np.broadcast_arrays(
        np.rint(np.log(height_km / HEIGHTS_KM[0]) / LOG_HEIGHT_STEP),
        np.rint((speed_ratio - SPEED_RATIOS[0]) / _SPEED_STEP),
        np.rint(inclination_deg / INCLINATION_STEP_DEG),
    )
    shape = (len(HEIGHTS_KM), len(SPEED_RATIOS), _INCLINATIONS)
    counts, _ = np.histogramdd(
        [each.ravel() for each in bins],
        bins=[np.arange(size + 1) for size in shape],
        weights=(objects * radius).ravel(),
    )
    return np.asarray(counts / counts.sum())
