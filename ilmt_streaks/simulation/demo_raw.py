"""The demo's raw frames: no WCS, a clock and a pointing that are a little off, and cloud."""

import math
from collections.abc import Iterator, Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import vstack

from ilmt_streaks.frames.settings import IlmtSettings
from ilmt_streaks.imaging.arrays import Vector
from ilmt_streaks.simulation.raw import RawScan
from ilmt_streaks.simulation.sky import FWHM_PX
from ilmt_streaks.simulation.tracks import Track
from ilmt_streaks.simulation.truth import FIRST_START
from ilmt_streaks.sky.arc import Arc

_CLOUD_MAG = (0.0, 1.2)  # over each frame
# These put the clock's position an arcminute off, which is still no problem for an operator.
_CLOCK_FAST_S, _NORTH_ARCMIN = 1.0, 1.0
_SNR = 80.0

Row = dict[str, Any]


def write_raw_frames(folder: Path, star_list: Path, side_px: int) -> list[Row]:
    """Write the frames, each with a track, and one list for all. Return each track's truth."""
    lists, truths = [], []
    for number, cloud_mag in enumerate(_CLOUD_MAG, start=1):
        scan = RawScan(
            start=FIRST_START + timedelta(hours=1, minutes=10 * number),
            shape=(side_px, side_px),
            clock_fast_s=_CLOCK_FAST_S,
            north_arcmin=_NORTH_ARCMIN,
            extinction_mag=(cloud_mag, cloud_mag),
        )
        ends = np.array([[0, 0.3], [1, 0.3 + 0.2 * number]]) * (side_px - 1)
        (x0, y0), (x1, y1) = ends.tolist()
        path = folder / f"{FIRST_START:%Y%m%d}-raw{number}.fits"
        stars, (flux,) = scan.write(path, 10 + number, [Track(x0, y0, x1, y1, _SNR, FWHM_PX)])
        lists.append(stars)
        truths.append({"path": str(path), **_truth(scan, ends, flux)})
    vstack(lists).write(star_list)
    return truths


def raw_compared(truth: Row, stored: Sequence[Row]) -> Iterator[Row]:
    """Yield the strongest detection of a raw frame with its error, and then any false ones."""
    found = [row for row in stored if Path(row["path"]).name == Path(truth["path"]).name]
    known = {"path": truth["path"], "true_snr": _SNR}
    if not found:
        yield known
        return
    track, *false = sorted(found, key=lambda row: -row["snr"])
    error_deg = max(
        Arc((truth[ra], truth[dec]), (track[ra], track[dec])).length_deg
        for ra, dec in (("ra0_deg", "dec0_deg"), ("ra1_deg", "dec1_deg"))
    )
    yield known | track | {"error_arcsec": 3600 * error_deg}
    yield from false


def _truth(scan: RawScan, ends: Vector, flux: float) -> Row:
    """Return the track's true ends, zero point and magnitude at a degree a second."""
    (ra0, ra1), (dec0, dec1) = scan.to_sky(ends)
    length_deg = math.dist(*ends) * IlmtSettings().pixel_scale_arcsec / 3600
    middle = scan.zero_point(ends.mean(axis=0, keepdims=True))[0]  # where the flat is 1
    return {
        "ra0_deg": ra0,
        "dec0_deg": dec0,
        "ra1_deg": ra1,
        "dec1_deg": dec1,
        "track_zero_point": scan.zero_point(np.linspace(ends[0], ends[1])).mean(),
        "magnitude_1deg_s": middle - 2.5 * math.log10(flux / length_deg),
    }
