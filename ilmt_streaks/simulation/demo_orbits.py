"""Made-up orbits that run along simulated tracks, so that the demo has something to identify."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from ilmt_streaks.frames.frame import open_frame
from ilmt_streaks.frames.settings import FrameSettings
from ilmt_streaks.pipeline.geometry import utc
from ilmt_streaks.sky import earth
from ilmt_streaks.sky.catalogue import Catalogue
from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.sky.elements import Elements


def orbit_along(path: Path, track: Mapping[str, float], height_km: float) -> dict[str, Any]:
    """The OMM fields of a circular orbit through a track's `x0`, `y0`, `x1` and `y1`."""
    settings = FrameSettings()
    with open_frame(path, settings) as frame:
        locate, clock = frame.observation.locate, frame.observation.clock
        assert locate and clock, "a simulated frame has a WCS"
        time = clock.meridian(frame.image.shape[0] / 2)
        ends_deg = [locate(track["x0"], track["y0"]), locate(track["x1"], track["y1"])]
    times = np.array([time, time + 0.1])
    first, last = earth.sight_lines(ends_deg, time)
    orbit = _fit(first, last, earth.site_position(settings.ilmt.site, times), times, height_km)
    return {
        "EPOCH": f"{orbit.epoch:%Y-%m-%dT%H:%M:%S.%f}",
        "MEAN_MOTION": orbit.mean_motion_rev_day,
        "ECCENTRICITY": orbit.eccentricity,
        "INCLINATION": orbit.inclination_deg,
        "RA_OF_ASC_NODE": orbit.ascending_node_deg,
        "ARG_OF_PERICENTER": orbit.perigee_argument_deg,
        "MEAN_ANOMALY": orbit.mean_anomaly_deg,
        "BSTAR": orbit.bstar,
    }


def _fit(first: Floats, last: Floats, site_km: Floats, times: Floats, height_km: float) -> Elements:
    """SGP4 strays by kilometres from the circle of its elements, so they need adjusting."""
    middle, across = earth.unit(first + last), earth.unit(np.cross(first, last))
    rough = _circle(site_km[0] + height_km * middle, last - first, times[0])

    def turned(angles_deg: Floats) -> Elements:
        inclination, node, anomaly = angles_deg.tolist()
        return replace(
            rough,
            inclination_deg=inclination,
            ascending_node_deg=node % 360,
            mean_anomaly_deg=anomaly % 360,
        )

    def misses(angles_deg: Floats) -> Floats:
        positions_km, _ = Catalogue([turned(angles_deg)]).propagate(np.array([0]), times)
        now, later = earth.unit(positions_km[0] - site_km)
        return np.append(now - middle, earth.unit(later - now) @ across)

    start = [rough.inclination_deg, rough.ascending_node_deg, rough.mean_anomaly_deg]
    return turned(least_squares(misses, start, diff_step=1e-6).x)


def _circle(position_km: Floats, heading: Floats, time: float) -> Elements:
    pole = earth.unit(np.cross(position_km, heading))
    node = earth.unit(np.cross([0, 0, 1], pole))
    motion_rad_s = math.sqrt(earth.GM_KM3_S2 / np.linalg.norm(position_km) ** 3)
    anomaly = math.atan2(position_km @ np.cross(pole, node), position_km @ node)
    return Elements(
        norad_id=0,
        object_name=None,
        epoch=utc(time),
        mean_motion_rev_day=motion_rad_s * earth.DAY_S / math.tau,
        eccentricity=0.0,
        inclination_deg=math.degrees(math.acos(pole[2])),
        ascending_node_deg=math.degrees(math.atan2(node[1], node[0])),
        perigee_argument_deg=0.0,
        mean_anomaly_deg=math.degrees(anomaly),
        bstar=0.0,
    )
