"""The sky round a track, as a PNG from which the pixels and their place can be read back.

Seven bits of each pixel hold its value, on a scale that is linear in the noise and logarithmic in
bright stars. The eighth says whether a mark is drawn over it. A text chunk holds the rest.
"""

import io
import json
import math
from dataclasses import asdict
from typing import NamedTuple

import cv2
import numpy as np
import PIL.Image
import sep
from PIL.PngImagePlugin import PngInfo

from ilmt_streaks.imaging.arrays import Image
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.pictures.palette import MARK_RGB, binned, sky_and_noise
from ilmt_streaks.pictures.placing import CHUNK, Placing, placing_of

SIDE_PX = 512  # of the picture at most, and of the sky that it shows at least
MARGIN = 1.2  # the sky's side over the track's extent
_MARKED = 128
_SKY_LEVEL = 16  # leaves room for 20 sigma below the sky; level 0 is for bad pixels
_LINEAR_SIGMA = 12  # up to here a level is about one sigma, and beyond it 8%
_BLACK_SIGMA = 2.5  # below the sky
_GREY_LEVELS = 12  # over which the grey goes 63% of the way to white, which it never reaches
_DASH_PX = 8


class StoredCutout(NamedTuple):
    pixels: Image
    """They are binned, and good to half the noise or 4%."""
    placing: Placing


def window(line: Line, shape: tuple[int, ...]) -> tuple[slice, slice]:
    """Return the rows and columns of a square round the line, as far as the image has them."""
    side_px = max(MARGIN * abs(line.x1 - line.x0), MARGIN * abs(line.y1 - line.y0), SIDE_PX)

    def around(middle: float, size: int) -> slice:
        start = max(0, round(min(middle - side_px / 2, size - side_px)))
        return slice(start, min(size, start + round(side_px)))

    return around((line.y0 + line.y1) / 2, shape[0]), around((line.x0 + line.x1) / 2, shape[1])


def cutout_png(
    pixels: Image,
    line: Line,
    *,
    sky_grid: list[list[float]] | None = None,
    noise: float | None = None,
    flatten: bool = False,
) -> tuple[bytes, float]:
    """Draw the pixels with `line` between dashes, y upwards. Also return the scale's noise.

    `flatten` removes the smooth sky, which would set the scale once the stars are gone.
    """
    binning = math.ceil(max(pixels.shape) / SIDE_PX)
    shown = binned(pixels, binning)
    if flatten:
        bad = ~np.isfinite(shown)
        shown = shown - sep.Background(np.where(bad, 0, shown), mask=bad).back()
    sky, own_noise = sky_and_noise(shown)
    noise = noise or own_noise
    levels = _LINEAR_SIGMA * np.arcsinh((shown - sky) / (_LINEAR_SIGMA * noise)) + _SKY_LEVEL
    canvas = np.nan_to_num(np.rint(levels).clip(1, _MARKED - 1)).astype(np.uint8)
    canvas |= _dashes(line, binning, canvas.shape)
    shape = (pixels.shape[0], pixels.shape[1])
    placing = Placing(end0_px=(line.x0, line.y0), shape=shape, binning=binning, sky_grid=sky_grid)
    text = PngInfo()
    text.add_text(CHUNK, json.dumps({"sky": sky, "noise": noise, **asdict(placing)}), zip=True)
    picture, file = PIL.Image.fromarray(canvas[::-1]), io.BytesIO()
    picture.putpalette(_palette())
    picture.save(file, "PNG", pnginfo=text)
    return file.getvalue(), noise


def read_cutout(png: bytes) -> StoredCutout | None:
    """Read a picture's pixels back. Return None for one of the first release, which cannot be."""
    picture = PIL.Image.open(io.BytesIO(png))
    if (placing := placing_of(picture)) is None:
        return None
    scale = json.loads(picture.info[CHUNK])
    levels = np.asarray(picture)[::-1] % _MARKED
    sigmas = _LINEAR_SIGMA * np.sinh((levels.astype(float) - _SKY_LEVEL) / _LINEAR_SIGMA)
    pixels = np.where(levels, scale["sky"] + scale["noise"] * sigmas, np.nan)
    return StoredCutout(pixels.astype(np.float32), placing)


def _dashes(line: Line, binning: int, shape: tuple[int, ...]) -> np.ndarray:
    marks = np.zeros(shape, np.uint8)
    along = np.linspace(0, line.length_px, 2 * math.ceil(line.length_px / binning / _DASH_PX / 2))
    for side in (-1, 1):  # Clear of the track's wings, and of the track however it is binned.
        x, y = line.points(along, side * max(2.5 * line.fwhm_px, 9 * binning))
        ends = np.rint((np.c_[x, y] + 0.5) / binning - 0.5).astype(np.int32)
        cv2.polylines(marks, list(ends.reshape(-1, 2, 2)), False, _MARKED)
    return marks


def _palette() -> list[int]:
    above_black = np.maximum(np.arange(_MARKED) - _SKY_LEVEL + _BLACK_SIGMA, 0)
    greys = np.rint(-255 * np.expm1(-above_black / _GREY_LEVELS)).astype(int)
    return [*np.repeat(greys, 3).tolist(), *MARK_RGB * _MARKED]
