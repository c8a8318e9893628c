"""The demo's night: its frames, made-up orbits along their tracks, and truth beside result."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from ilmt_streaks.frames.frame import open_frame
from ilmt_streaks.frames.settings import FrameSettings
from ilmt_streaks.pipeline.geometry import utc
from ilmt_streaks.simulation.files import write_frame
from ilmt_streaks.simulation.nights import CROWDED_STARS_PER_MPX, Patch
from ilmt_streaks.simulation.sky import FWHM_PX
from ilmt_streaks.simulation.tracks import Track, crossing_track
from ilmt_streaks.simulation.truth import (
    FIRST_START,
    truth_path,
    write_simulated_frame,
    write_with_truth,
)
from ilmt_streaks.sky import earth
from ilmt_streaks.sky.catalogue import Catalogue
from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.sky.elements import Elements

SNRS_BY_FRAME = ((300, 40, 15), (90, 25, 12), (), (55, 20, 16))  # bright to faint
_CATALOGUED_KM = {300: 550, 90: 800, 55: 700, 40: 1400, 20: 950}  # heights, by the track's S/N
_OTHERS_KM = {25: 95, 15: 850, 12: 1100, 16: 1500}  # a meteor, and debris
CROWDED_SNR = 17  # well above the limit with the reference, and below it without
_CROWDED_NIGHTS = range(3, 9)  # the last is the night of the other frames
_CROWDED_PX = 1024  # so that six more frames do not slow the demo much
_FIRST_NUMBER = 900_001  # no real object has it
_MATCH_PX = 20  # three widths of a star, as in the paper

Row = dict[str, Any]


def write_demo_frame(folder: Path, number: int, side_px: int) -> Path:
    """Write frame `number`, counted from 1, and return its path."""
    snrs = SNRS_BY_FRAME[number - 1]
    ranges_km = [(_CATALOGUED_KM | _OTHERS_KM)[snr] for snr in snrs]
    return write_simulated_frame(
        folder, number, seed=0, side_px=side_px, fwhm_px=FWHM_PX, snrs=snrs, ranges_km=ranges_km
    )


def write_crowded_field(archive: Path, folder: Path, side_px: int) -> Path:
    """Write earlier nights of the Milky Way into `archive`, and return tonight's frame of it."""
    patch = Patch((min(side_px, _CROWDED_PX),) * 2, seed=0, stars_per_mpx=CROWDED_STARS_PER_MPX)
    *earlier, tonight = (patch.night(number, "r") for number in _CROWDED_NIGHTS)
    for night in earlier:
        write_frame(archive / night.file_name, patch.image(night), patch.cards(night))
    path, rng = folder / f"{FIRST_START:%Y%m%d}-crowded.fits", np.random.default_rng(2)
    track = crossing_track(rng, patch.shape, CROWDED_SNR, tonight.fwhm_px)
    write_with_truth(path, patch.image(tonight), patch.cards(tonight), tonight.fwhm_px, [track])
    return path


def write_catalogue(path: Path, frames: Sequence[Path], side_px: int) -> None:
    """Write orbits for some of the tracks, and for one object too faint to leave a track."""
    orbits = [
        {"OBJECT_NAME": _name(truth)} | _orbit_along(frame, truth, _CATALOGUED_KM[truth["snr"]])
        for frame in frames
        for truth in _truths(frame)
        if _name(truth)
    ]
    chord = {"x0": 0, "y0": 0.4 * side_px, "x1": side_px, "y1": 0.6 * side_px}
    empty = frames[SNRS_BY_FRAME.index(())]
    orbits.append({"OBJECT_NAME": "SIMULATED, TOO FAINT"} | _orbit_along(empty, chord, 1000))
    records = [{"NORAD_CAT_ID": number} | each for number, each in enumerate(orbits, _FIRST_NUMBER)]
    path.write_text(json.dumps(records, indent=2) + "\n")


def compared(frame: Path, stored: Sequence[Row]) -> Iterator[Row]:
    """Yield the detection of each simulated track, with its `true_snr`, and then any false ones.

    A track that was missed has no `snr`, and a false one no `true_snr`.
    """
    found = [row for row in stored if Path(row["path"]).name == frame.name]
    for truth in _truths(frame):
        if row := next((row for row in found if _lies_on(row, truth)), None):
            found.remove(row)
        yield {"path": str(frame), "true_snr": truth["snr"], **(row or {})}
    yield from found


def _truths(frame: Path) -> list[Row]:
    return list(json.loads(truth_path(frame).read_text())["tracks"])


def _name(truth: Row) -> str | None:
    height_km = _CATALOGUED_KM.get(truth["snr"])
    return f"SIMULATED {height_km} KM" if height_km else None


def _lies_on(row: Row, truth: Mapping[str, Any]) -> bool:
    track = Track(*(truth[name] for name in ("x0", "y0", "x1", "y1", "snr", "fwhm_px")))
    ends = ((row["x0"], row["y0"]), (row["x1"], row["y1"]))
    return all(abs(track.coordinates(*end)[1]) < _MATCH_PX for end in ends)


def _orbit_along(path: Path, track: Mapping[str, float], height_km: float) -> dict[str, Any]:
    """Return the OMM fields of a circular orbit through a track's `x0`, `y0`, `x1` and `y1`."""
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
    """Adjust a circle's elements, from which SGP4 strays by kilometres, to follow a track."""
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
