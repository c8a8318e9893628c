"""Find a raw frame among the stars, trusting neither its orientation, its binning nor its clock.

The telescope looks at the zenith, so the frame lies somewhere on the ring of sky that passes
overhead in a day. That ring is searched, beginning where the header's time points.
"""

import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ilmt_streaks.calibration.astrometry import MIN_STARS, Circle
from ilmt_streaks.calibration.errors import CalibrationError
from ilmt_streaks.calibration.frame_stars import frame_stars
from ilmt_streaks.calibration.photometry import column_levels
from ilmt_streaks.calibration.plane import Plane
from ilmt_streaks.commission.clock import INDIA_AHEAD_S, ZONE_STEP_S
from ilmt_streaks.frames.image import FitsImage
from ilmt_streaks.frames.layout import Layout
from ilmt_streaks.frames.settings import MAX_BINNING, IlmtSettings
from ilmt_streaks.imaging.arrays import Vector
from ilmt_streaks.imaging.matching import match_points, transformed
from ilmt_streaks.sky import earth

_BLOCK_ROWS = 4096
_RADIUS_DEG = 0.45  # holds the field wherever it lies between two steps, or 12 arcmin off the ring
_STEP_S = 100.0  # the zenith moves by 0.36 degrees in this time
_QUICK_STARS, _QUICK_LISTED = 128, 1024  # so many match in 50 ms, if the frame is nearly whole
_NEAR_S = 600.0  # a clock may have drifted this far, even with a date that is a day off
_THOROUGH_PLACES = 100  # they hold all the likely times, and each takes half a second
_PLANE_BINNING = math.sqrt(MAX_BINNING)  # the list's pixel is midway between the possible ones
_MAX_SCALE = 1.25 * _PLANE_BINNING
_TOLERANCE_PX = 2.5  # of the list's pixels
_MAX_TURN_DEG = 2.0  # a camera turned this far would trail each star by 140 px


class Orientation(NamedTuple):
    """How a raw file lies on the sky, roughly. Rows and pixels are the file's own."""

    axes_swapped: bool
    rows_reversed: bool
    dec_falls_with_column: bool
    pixel_arcsec: float
    row_period_s: float
    centre: tuple[float, float]
    """The ICRS RA and Dec of the file's centre, in degrees."""


def find_orientation(
    image: FitsImage, circle: Circle, ilmt: IlmtSettings, stated_time: float, likely_offset_s: float
) -> Orientation:
    """Match the stars in the middle of the file to the list's. Raises `CalibrationError`.

    `stated_time` is about when the header has that middle overhead, in POSIX seconds. The search
    begins `likely_offset_s` later.
    """
    file_rows, file_columns = image.hdus[image.index].shape[-2:]
    is_wide = file_columns > file_rows
    upright = image.laid_out(Layout(axes_swapped=is_wide))
    failure = CalibrationError("hardly any stars were found in it")
    for stars in _stars_from_centre(upright, ilmt):
        points = stars[:, ::-1] if is_wide else stars
        places = _places(circle, ilmt, stated_time, likely_offset_s)
        for plane, listed, depth in places:
            match = match_points(
                points[:depth], listed, tolerance_px=_TOLERANCE_PX, max_scale=_MAX_SCALE
            )
            if match:
                return _orientation(match.affine, plane)
        failure = CalibrationError(
            f"its {len(stars)} brightest stars match none that the list has overhead at any hour"
        )
    raise failure


def _stars_from_centre(image: FitsImage, ilmt: IlmtSettings) -> Iterator[Vector]:
    """Yield the x and y of the middle rows' stars, counted from the image's centre."""
    rows, columns = image.shape
    start = max(0, (rows - _BLOCK_ROWS) // 2)
    pixels = image.rows(start, min(rows, start + _BLOCK_ROWS))
    # The CCD's columns differ by more than the noise, and may lie along either axis.
    pixels -= column_levels(pixels)
    pixels -= column_levels(pixels.T)[:, None]
    centre = np.array([(columns - 1) / 2, (rows - 1) / 2 - start])
    for _, stars in frame_stars(pixels, ilmt.fwhm_arcsec / ilmt.binned().pixel_scale_arcsec):
        if len(stars.xy) >= MIN_STARS:
            yield stars.xy - centre


def _places(
    circle: Circle, ilmt: IlmtSettings, stated_time: float, likely_offset_s: float
) -> Iterator[tuple[Plane, Vector, int | None]]:
    """Yield each place to try: its plane, its listed stars there, and how many of ours to match."""
    times = stated_time + _offsets_s(likely_offset_s)

    def with_stars() -> Iterator[tuple[Plane, Vector]]:
        for time in times:
            centre = earth.on_meridian(ilmt.site, time, ilmt.north_offset_arcmin / 60)
            listed = circle(centre, _RADIUS_DEG)
            if len(listed.ra) >= MIN_STARS:
                plane = Plane.at(centre, _PLANE_BINNING * ilmt.pixel_scale_arcsec, time)
                yield plane, plane.project(listed.ra, listed.dec)

    for plane, listed in islice(with_stars(), 1):
        yield plane, listed, None
    for plane, listed in with_stars():
        yield plane, listed[:_QUICK_LISTED], _QUICK_STARS
    for plane, listed in islice(with_stars(), 1, _THOROUGH_PLACES):
        yield plane, listed, None


def _offsets_s(likely_offset_s: float) -> Vector:
    """Return offsets from the header's time that cover a turn of the sky, the likeliest first."""
    likely_s = np.array([likely_offset_s, 0, -INDIA_AHEAD_S])
    drifts_s = sorted(np.arange(-_NEAR_S, _NEAR_S + 1, _STEP_S), key=abs)
    drifted_s = np.add.outer(drifts_s, likely_s).ravel()
    zones_s = np.arange(-earth.DAY_S / 2, earth.DAY_S / 2, ZONE_STEP_S)
    all_s = sorted(np.arange(-earth.TURN_S / 2, earth.TURN_S / 2, _STEP_S), key=abs)
    return np.array(list(dict.fromkeys([*drifted_s, *zones_s, *all_s])))


def _orientation(affine: Vector, plane: Plane) -> Orientation:
    """Read the map from the file's x and y to the plane's east and north."""
    steps_rad = affine[:, :2] * plane.pixel_rad
    axes_swapped = bool(abs(steps_rad[0, 0]) > abs(steps_rad[0, 1]))
    column_step_rad, row_step_rad = steps_rad.T[::-1] if axes_swapped else steps_rad.T
    turn_deg = math.degrees(math.atan(abs(row_step_rad[1] / row_step_rad[0])))
    if turn_deg > _MAX_TURN_DEG:
        raise CalibrationError(f"it is turned by {turn_deg:.0f} degrees, so it is no drift scan")
    assert plane.scan_dec_rad is not None
    sky_rate_rad_s = earth.SPIN_RAD_S * math.cos(plane.scan_dec_rad)
    ra_deg, dec_deg = plane.to_sky(transformed(affine, np.zeros((1, 2))))
    return Orientation(
        axes_swapped=axes_swapped,
        rows_reversed=bool(row_step_rad[0] < 0),
        dec_falls_with_column=bool(column_step_rad[1] < 0),
        pixel_arcsec=3600 * math.degrees(abs(column_step_rad[1])),
        row_period_s=float(abs(row_step_rad[0]) / sky_rate_rad_s),
        centre=(float(ra_deg[0]), float(dec_deg[0])),
    )
