"""The small pictures of a detection that are stored, so that they outlive the frame's file.

    frame    the sky round the track, with the track between two dashed lines
    track    the track straightened and binned; alerts attach this one
    profile  S/N of the sum along the track, against the distance across it
    radon    the same sums, against distance (upwards) and tilt (to the right)

`profile` and `radon` reach `PLANE_REACH_FWHM` to each side: at the greatest tilt, each end of the
line has moved that far. The console labels them so, which is why the reach cannot change.
"""

import math

import cv2
import numpy as np

from ilmt_streaks.detection.results import Detection
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.noise import clipped_rms
from ilmt_streaks.pictures.palette import MARK, WHITE, Canvas, greys, png
from ilmt_streaks.pictures.track import Band, binned, centre_line, straighten_band, track_png

FRAME_SIDE_PX = 512
PLANE_REACH_FWHM = 8
PLANE_CELLS = 97  # six to a FWHM
PLANE_BINS = 64  # along the track; at the greatest tilt, a bin smears it by a quarter of a FWHM
PROFILE_SIZE_PX = (480, 240)


def evidence_pngs(image: Image, found: Detection) -> dict[str, bytes]:
    """A PNG for each kind. `image` is any float32 rows that hold the track, NaN where bad."""
    band = straighten_band(image, found)
    plane = local_plane(band)
    return {
        "frame": _frame_png(image, centre_line(found)),
        "track": track_png(band, found),
        "profile": _profile_png(plane[:, PLANE_CELLS // 2]),
        "radon": png(greys(plane, 0, max(float(plane.max()), 5))),
    }


def local_plane(band: Band) -> Image:
    """(offset, tilt): the S/N of the lines near the track, which itself is in the middle."""
    bins = min(PLANE_BINS, len(band.values))
    total, count = band.filtered(bins, band.free)
    reach = PLANE_REACH_FWHM * FWHM_PER_SIGMA * band.sigma
    shifts = np.linspace(-reach, reach, PLANE_CELLS)
    lever = (np.arange(bins) + 0.5) * 2 / bins - 1
    columns = total.shape[1] // 2 + shifts[:, None, None] + shifts[:, None] * lever
    x = columns.reshape(-1, bins).astype(np.float32)
    y = np.tile(np.arange(bins, dtype=np.float32), (len(x), 1))
    sums, weights = (cv2.remap(a, x, y, cv2.INTER_LINEAR).sum(axis=1) for a in (total, count))
    plane = sums / np.sqrt(np.maximum(weights, 0.05)) / _noise(total, count)
    return np.asarray(plane, np.float32).reshape(PLANE_CELLS, PLANE_CELLS)


def _noise(total: Image, count: Image) -> float:
    """Of one full bin."""
    filled = count > 0.2
    return clipped_rms(total[filled] / np.sqrt(count[filled])) or 1.0


def _frame_png(image: Image, line: Line) -> bytes:
    side_px = max(1.2 * max(abs(line.x1 - line.x0), abs(line.y1 - line.y0)), FRAME_SIDE_PX)
    rows = _window((line.y0 + line.y1) / 2, side_px, image.shape[0])
    columns = _window((line.x0 + line.x1) / 2, side_px, image.shape[1])
    factor = math.ceil(max(image[rows, columns].shape) / FRAME_SIDE_PX)
    shown = binned(image[rows, columns], factor)
    sample = shown[np.isfinite(shown)][::11]
    sky = float(np.median(sample)) if sample.size else 0.0
    noise = clipped_rms(sample - sky) or 1.0
    canvas = greys(shown, sky - 2 * noise, sky + 12 * noise)
    along = np.linspace(0, line.length_px, 2 * math.ceil(line.length_px / factor / 16))
    for side in (-1, 1):
        x, y = line.points(along, side * max(2.5 * line.fwhm_px, 9 * factor))
        ends = (np.c_[x - columns.start, y - rows.start] + 0.5) / factor - 0.5
        cv2.polylines(canvas, list(np.rint(ends).astype(np.int32).reshape(-1, 2, 2)), False, MARK)
    return png(canvas)


def _window(middle: float, length: float, size: int) -> slice:
    start = max(0, round(min(middle - length / 2, size - length)))
    return slice(start, min(size, start + round(length)))


def _profile_png(snr: Image) -> bytes:
    """The scale is drawn in, since nothing else records it."""
    width, height = PROFILE_SIZE_PX
    top = 1.15 * max(float(snr.max()), 5)
    bottom = -0.3 * top
    canvas: Canvas = np.zeros((height, width), np.uint8)
    step = float(f"{top / 3:.1g}")
    for level in np.arange(0, 0.93 * top, step):
        row = round((top - level) / (top - bottom) * height)
        cv2.line(canvas, (0, row), (width, row), WHITE // 4)
        _write(canvas, f"{level:g}", (4, row - 4))
    x, y = np.linspace(0, width - 1, len(snr)), (top - snr) / (top - bottom) * height
    cv2.polylines(canvas, [np.rint(np.c_[x, y.clip(0, height)]).astype(np.int32)], False, MARK, 2)
    return png(canvas[::-1])


def _write(canvas: Canvas, text: str, corner: tuple[int, int]) -> None:
    cv2.putText(canvas, text, corner, cv2.FONT_HERSHEY_SIMPLEX, 0.5, WHITE - 3)
