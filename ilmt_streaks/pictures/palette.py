"""Small PNG files: fifteen greys and one colour for marks, so four bits a pixel."""

import io

import numpy as np
import PIL.Image
from numpy.typing import NDArray

from ilmt_streaks.imaging.arrays import Image

Canvas = NDArray[np.uint8]

WHITE = 14
MARK = 15
_PALETTE = [round(255 * level / WHITE) for level in range(WHITE + 1) for _ in "rgb"] + [255, 176, 0]


def greys(values: Image, black: float, white: float) -> Canvas:
    """What is not finite is black."""
    share = np.clip(np.nan_to_num((values - black) / (white - black), posinf=0), 0, 1)
    return np.ascontiguousarray(np.rint(share * WHITE), dtype=np.uint8)


def png(canvas: Canvas) -> bytes:
    """Row 0 is at the bottom, as astronomers show frames."""
    picture, file = PIL.Image.fromarray(canvas[::-1]), io.BytesIO()
    picture.putpalette(_PALETTE)
    picture.save(file, "PNG", bits=4)
    return file.getvalue()
