"""The small pictures of a detection that are stored, so that they outlive the frame's file.

    frame       the sky round the track, with the track between two dashed lines
    reference   what was subtracted from it, if anything was
    difference  what was then left, less its sky; the pictures below are drawn from it
    track       the track straightened and binned; alerts attach this one
    profile     its mean brightness against the distance across it
    radon       S/N of sums along it, against distance (upwards) and tilt (to the right)

`radon` reaches `PLANE_REACH_FWHM` to each side: at the greatest tilt, each end of the line has
moved that far. The console labels it so, which is why the reach cannot change.
"""

from dataclasses import replace

import cv2
import numpy as np

from ilmt_streaks.detection.results import Detection
from ilmt_streaks.frames.wcs import Locator
from ilmt_streaks.frames.writing import sky_grid
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.noise import clipped_rms
from ilmt_streaks.pictures.cutout import cutout_png, window
from ilmt_streaks.pictures.palette import greys, png
from ilmt_streaks.pictures.profile import profile_png
from ilmt_streaks.pictures.track import LEAST_WEIGHT, Band, centre_line, straighten_band, track_png

PLANE_REACH_FWHM = 8
PLANE_CELLS = 97  # six to a FWHM
PLANE_BINS = 64  # along the track; at the greatest tilt, a bin smears it by a quarter of a FWHM
_LEAST_WHITE_SNR = 5  # so that noise alone never looks like a peak


def evidence_pngs(
    image: Image,
    found: Detection,
    *,
    reference: Image | None = None,
    locate: Locator | None = None,
    star_fwhm_px: float | None = None,
) -> dict[str, bytes]:
    """Draw a PNG of each kind. `image` is any float32 rows that hold the track, NaN where bad.

    `reference` is what was subtracted from those rows, and `locate` places their pixels on the sky.
    """
    searched = image if reference is None else image - reference
    band = straighten_band(searched, found)
    plane = local_plane(band)
    return _sky_pngs(image, reference, centre_line(found), locate) | {
        "track": track_png(band, found),
        "profile": profile_png(band, found, star_fwhm_px),
        "radon": png(greys(plane, 0, max(float(plane.max()), _LEAST_WHITE_SNR))),
    }


def _sky_pngs(
    image: Image, reference: Image | None, line: Line, locate: Locator | None
) -> dict[str, bytes]:
    rows, columns = window(line, image.shape)
    x, y = columns.start, rows.start
    line = replace(line, x0=line.x0 - x, y0=line.y0 - y, x1=line.x1 - x, y1=line.y1 - y)
    grid = (sky_grid(locate, rows, columns) - (x, y, 0, 0)).tolist() if locate else None
    pixels = image[rows, columns]
    frame, noise = cutout_png(pixels, line, sky_grid=grid)
    if reference is None:
        return {"frame": frame}
    return {
        "frame": frame,
        "reference": cutout_png(reference[rows, columns], line, noise=noise)[0],
        "difference": cutout_png(pixels - reference[rows, columns], line, flatten=True)[0],
    }


def local_plane(band: Band) -> Image:
    """Return the S/N of the lines near the track by offset and tilt. It is in the middle."""
    bins = min(PLANE_BINS, len(band.values))
    total, count = band.filtered(bins)
    reach = PLANE_REACH_FWHM * FWHM_PER_SIGMA * band.sigma
    shifts = np.linspace(-reach, reach, PLANE_CELLS)
    lever = (np.arange(bins) + 0.5) * 2 / bins - 1
    columns = total.shape[1] // 2 + shifts[:, None, None] + shifts[:, None] * lever
    x = columns.reshape(-1, bins).astype(np.float32)
    y = np.tile(np.arange(bins, dtype=np.float32), (len(x), 1))
    sums, weights = (cv2.remap(a, x, y, cv2.INTER_LINEAR).sum(axis=1) for a in (total, count))
    plane = sums / np.sqrt(np.maximum(weights, LEAST_WEIGHT)) / _noise(total, count)
    return np.asarray(plane, np.float32).reshape(PLANE_CELLS, PLANE_CELLS)


def _noise(total: Image, count: Image) -> float:
    """Return the noise of one full bin."""
    filled = count > 0.2
    return clipped_rms(total[filled] / np.sqrt(count[filled])) or 1.0
