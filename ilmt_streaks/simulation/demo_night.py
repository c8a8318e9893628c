"""The demo's night: its frames, tracks and catalogue, and the truth beside what was found."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ilmt_streaks.simulation.demo_orbits import orbit_along
from ilmt_streaks.simulation.sky import FWHM_PX
from ilmt_streaks.simulation.tracks import Track
from ilmt_streaks.simulation.truth import truth_path, write_simulated_frame

SNRS_BY_FRAME = ((300, 40, 15), (90, 25, 12), (), (55, 20, 16))
_CATALOGUED_KM = {300: 550, 90: 800, 55: 700, 40: 1400, 20: 950}  # heights, by the track's S/N
_FIRST_NUMBER = 900_001  # no real object has it
_MATCH_PX = 20

Row = dict[str, Any]


def write_demo_frame(folder: Path, number: int, side_px: int) -> Path:
    """`number` counts from 1."""
    snrs = SNRS_BY_FRAME[number - 1]
    return write_simulated_frame(
        folder, number, seed=0, side_px=side_px, fwhm_px=FWHM_PX, snrs=snrs
    )


def write_catalogue(path: Path, frames: Sequence[Path], side_px: int) -> None:
    """Some of the tracks' objects, and one too faint to leave a track in the empty frame."""
    orbits = [
        {"OBJECT_NAME": _name(truth)} | orbit_along(frame, truth, _CATALOGUED_KM[truth["snr"]])
        for frame in frames
        for truth in _truths(frame)
        if _name(truth)
    ]
    chord = {"x0": 0, "y0": 0.4 * side_px, "x1": side_px, "y1": 0.6 * side_px}
    empty = frames[SNRS_BY_FRAME.index(())]
    orbits.append({"OBJECT_NAME": "SIMULATED, TOO FAINT"} | orbit_along(empty, chord, 1000))
    records = [{"NORAD_CAT_ID": number} | each for number, each in enumerate(orbits, _FIRST_NUMBER)]
    path.write_text(json.dumps(records, indent=2) + "\n")


def side_by_side(frame: Path, stored: Sequence[Row]) -> Iterator[Row]:
    """Each simulated track, and after it the stored detection; `source` says which is which."""
    found = [row for row in stored if Path(row["path"]).name == frame.name]
    truths, named = _truths(frame), {"path": str(frame)}
    if not truths and not found:
        yield named | {"source": "no track, none found"}
    for truth in truths:
        yield named | truth | {"source": "truth", "object_name": _name(truth)}
        if row := next((row for row in found if _lies_on(row, truth)), None):
            found.remove(row)
        yield row | {"source": "found"} if row else named | {"source": "MISSED"}
    yield from (row | {"source": "FALSE"} for row in found)


def _truths(frame: Path) -> list[Row]:
    return list(json.loads(truth_path(frame).read_text())["tracks"])


def _name(truth: Row) -> str | None:
    height_km = _CATALOGUED_KM.get(truth["snr"])
    return f"SIMULATED {height_km} KM" if height_km else None


def _lies_on(row: Row, truth: Mapping[str, Any]) -> bool:
    track = Track(*(truth[name] for name in ("x0", "y0", "x1", "y1", "snr", "fwhm_px")))
    ends = ((row["x0"], row["y0"]), (row["x1"], row["y1"]))
    return all(abs(track.coordinates(*end)[1]) < _MATCH_PX for end in ends)
