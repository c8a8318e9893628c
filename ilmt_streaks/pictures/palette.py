"""Small PNG files: fifteen greys and one colour for marks, so four bits a pixel."""

import io

import numpy as np
import PIL.Image
from numpy.typing import NDArray

from ilmt_streaks.imaging.arrays import Image
from ilmt_streaks.imaging.filters import shrink
from ilmt_streaks.imaging.noise import clipped_rms

Canvas = NDArray[np.uint8]

WHITE = 14
MARK = 15
MARK_RGB = (255, 176, 0)
_SAMPLED = 11  # every so many pixels; a prime falls on no column twice running
_PALETTE = [round(255 * level / WHITE) for level in range(WHITE + 1) for _ in "rgb"] + [*MARK_RGB]


def binned(image: Image, factor: int) -> Image:
    """Return the mean of the finite pixels in each square, or NaN where there is none."""
    with np.errstate(invalid="ignore", divide="ignore"):
        means = shrink(image, factor)
        if np.isfinite(means).all():
            return means
        good = np.isfinite(image)
        total = shrink(np.where(good, image, np.float32(0)), factor)
        return np.asarray(total / shrink(good.astype(np.float32), factor))


def sky_and_noise(image: Image) -> tuple[float, float]:
    """Return the level and the noise by which to scale a picture. The noise is never 0."""
    sample = image[np.isfinite(image)][::_SAMPLED]
    sky = float(np.median(sample)) if sample.size else 0.0
    return sky, float(clipped_rms(sample - sky)) or 1.0


def greys(values: Image, black: float, white: float) -> Canvas:
    """Turn values into greys. What is not finite is black."""
    share = np.clip(np.nan_to_num((values - black) / (white - black), posinf=0), 0, 1)
    return np.ascontiguousarray(np.rint(share * WHITE), dtype=np.uint8)


def png(canvas: Canvas) -> bytes:
    """Encode a canvas with row 0 at the bottom, as astronomers show frames."""
    picture, file = PIL.Image.fromarray(canvas[::-1]), io.BytesIO()
    picture.putpalette(_PALETTE)
    picture.save(file, "PNG", bits=4)
    return file.getvalue()
