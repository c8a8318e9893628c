"""Nights of staring frames, crossed by objects on circular orbits. Nothing of the product is used.

The tracks are measured as the detector measures them: with errors, missed now and then, and with
some ends unknown.
"""

import math
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from tests.sky.passes import NIGHT
from tests.store.made_up import frame_result, passage

SIDE_PX = 1024
_EARTH_KM, _GM = 6378.0, 398_600.0
_MISSED, _UNKNOWN_END, _SHORTEST_PX = 0.03, 0.05, 20


@dataclass(frozen=True)
class Camera:
    scale_arcsec: float
    exposure_s: float
    pause_s: float
    has_wcs: bool
    heights_km: tuple[float, float]
    per_hour: float
    train: int = 1
    """How many objects follow one another on each path."""


CAMERAS = {
    "wide, 10 s each minute": Camera(32, 10, 51, True, (2000, 20_000), 60),
    "wide, low orbits": Camera(70, 4, 2, True, (400, 1500), 120),
    "narrow, no WCS": Camera(2.5, 60, 4, False, (15_000, 36_000), 20),
    "wide, trains of ten": Camera(70, 4, 2, True, (450, 600), 12, train=10),
}


def simulate_night(camera, hours, seed):
    """Return each frame's result. A track's `flux` is the number of the object that drew it."""
    rng = np.random.default_rng(seed)
    step_s = camera.exposure_s + camera.pause_s
    starts_s = np.arange(0, hours * 3600, step_s) + rng.uniform()
    drifts_px = rng.normal(0, 0.7, (len(starts_s), 2))
    tracks = [[] for _ in starts_s]
    for number, (position, reach_s, middle_s) in enumerate(_objects(camera, hours, rng), 1):
        for frame in np.flatnonzero(np.abs(starts_s - middle_s) < reach_s + camera.exposure_s):
            times_s = starts_s[frame] + np.linspace(0, camera.exposure_s, 2000)
            if track := _measured(position(times_s) + drifts_px[frame], number, camera, rng):
                tracks[frame].append(track)
    known = {"shape": (SIDE_PX, SIDE_PX), "exposure_s": camera.exposure_s}
    if camera.has_wcs:
        known |= {"position_source": "wcs", "pixel_scale_arcsec": camera.scale_arcsec}
    return [
        frame_result(f"/{number}.fits", detections=tuple(found), **known, start_utc=stamp)
        for number, (start_s, found) in enumerate(zip(starts_s, tracks, strict=True))
        for stamp in [NIGHT + timedelta(seconds=math.floor(start_s))]  # Headers drop the fraction.
    ]


def _objects(camera, hours, rng):
    """Yield each one's pixel as a function of time, how long it is near, and when it is nearest."""
    elevation = math.radians(55)
    east, sight = np.array([1.0, 0, 0]), np.array([0, math.cos(elevation), math.sin(elevation)])
    north, site = np.cross(sight, east), np.array([0, 0, _EARTH_KM])
    pixel_rad = math.radians(camera.scale_arcsec / 3600)
    for _ in range(round(camera.per_hour * hours)):
        radius_km = _EARTH_KM + math.exp(rng.uniform(*np.log(camera.heights_km)))
        x, y = rng.uniform(-0.5, 0.5, 2) * SIDE_PX * pixel_rad
        ray = (ray := sight + x * east + y * north) / np.linalg.norm(ray)
        range_km = -site @ ray + math.sqrt((site @ ray) ** 2 + radius_km**2 - _EARTH_KM**2)
        up = (site + range_km * ray) / radius_km
        ahead = (ahead := np.cross(up, rng.normal(size=3))) / np.linalg.norm(ahead)
        spin, middle_s = math.sqrt(_GM / radius_km**3), rng.uniform(0, hours * 3600)
        reach_s = 2.5 * SIDE_PX * pixel_rad * range_km / (spin * radius_km)
        aside_km = np.zeros(3)
        for _ in range(camera.train):

            def position(times_s, orbit=(radius_km, up, ahead, spin, middle_s, aside_km)):
                radius, first, second, rate, epoch_s, aside = orbit
                phase = rate * (times_s - epoch_s)[:, None]
                seen = radius * (np.cos(phase) * first + np.sin(phase) * second) + aside - site
                plane = np.c_[seen @ east, seen @ north] / (seen @ sight)[:, None]
                return plane / pixel_rad + SIDE_PX / 2

            yield position, reach_s, middle_s
            gap_s = rng.uniform(3, 15)
            middle_s, aside_km = middle_s + gap_s, aside_km - 0.4 * gap_s * east  # The Earth turns.


def _measured(path_px, number, camera, rng):
    inside = ((path_px >= 0) & (path_px < SIDE_PX)).all(axis=1)
    if inside.sum() < 2 or rng.uniform() < _MISSED:
        return None
    first, last = path_px[inside][[0, -1]]
    if (length_px := math.dist(first, last)) < _SHORTEST_PX:
        return None
    way, ends = (last - first) / length_px, []
    for point, is_inside in ((first, inside[0]), (last, inside[-1])):
        kind = "edge" if not is_inside else "unknown" if rng.uniform() < _UNKNOWN_END else "inside"
        err_px = {"edge": 0, "inside": rng.uniform(0.3, 3), "unknown": length_px / 8}[kind]
        moved = point + way * rng.normal(0, err_px) + way[::-1] * [1, -1] * rng.normal(0, 0.2)
        ends.append((*moved.tolist(), kind, err_px if kind == "inside" else None))
    (x0, y0, end0, err0), (x1, y1, end1, err1) = sorted(ends)
    place = {"x0": x0, "y0": y0, "x1": x1, "y1": y1, "end0": end0, "end1": end1}
    track = passage(**place, end0_err_px=err0, end1_err_px=err1, cross_err_px=0.2, flux=number)
    return _on_sky(track, camera) if camera.has_wcs else track


def _on_sky(track, camera):
    """With the positions of a tangent plane at RA 0 on the equator."""
    sky = {}
    for end, point in enumerate([(track.x0, track.y0), (track.x1, track.y1)]):
        x, y = (math.radians((each - SIDE_PX / 2) * camera.scale_arcsec / 3600) for each in point)
        sky[f"ra{end}_deg"] = math.degrees(math.atan(x)) % 360
        sky[f"dec{end}_deg"] = math.degrees(math.atan2(y, math.hypot(1, x)))
    return replace(track, position_source="wcs", **sky)
