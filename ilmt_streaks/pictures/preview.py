"""A whole frame in about 15 kB, since one is kept of every frame."""

import math
from collections.abc import Callable

import numpy as np

from ilmt_streaks.imaging.arrays import Image
from ilmt_streaks.pictures.palette import WHITE, binned, greys, png, sky_and_noise

PIXELS = 320**2  # at most
SIGMA_PER_GREY = 1.5  # noise then fills few greys, and packs well
_BINS_READ = 64  # rows of them at a time, so that a strip takes little memory


def preview_png(read: Callable[[int, int], Image], shape: tuple[int, int]) -> bytes:
    """Draw a frame of `shape`, with y upwards. `read(start, stop)` gives its rows."""
    shown, _ = shrunken(read, shape, PIXELS)
    sky, noise = sky_and_noise(shown)
    black = sky - noise
    return png(greys(shown, black, black + WHITE * SIGMA_PER_GREY * noise))


def shrunken(
    read: Callable[[int, int], Image], shape: tuple[int, int], most_pixels: int
) -> tuple[Image, int]:
    """Bin a frame down to about `most_pixels`, and return it with its binning."""
    binning = min(math.ceil(math.sqrt(shape[0] * shape[1] / most_pixels)), *shape)
    step = binning * _BINS_READ
    parts = (read(start, min(start + step, shape[0])) for start in range(0, shape[0], step))
    return np.concatenate([binned(part, binning) for part in parts]), binning
