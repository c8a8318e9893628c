"""The stars that are bright enough to bleed or to throw spikes."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from ilmt_streaks.imaging.arrays import Image, Vector
from ilmt_streaks.imaging.filters import blur

# In units of a pixel's noise. Spikes are under a thousandth of their star, so a fainter star's are
# short; but a shallow camera saturates before that, and then its highest level has to do.
SPIKED_SNR = 1000.0
LEAST_SNR = 100.0


@dataclass(frozen=True, eq=False)
class BrightStars:
    """In the original image's pixels. A very bright track is listed too, as if it were a star."""

    x: Vector
    y: Vector
    core_px: Vector
    peak: Vector
    core_level: float
    """The cores are what lies above this."""

    @cached_property
    def rank(self) -> Vector:
        """How many are as bright. Saturated stars differ only in the size of their cores."""
        return np.asarray(np.argsort(np.argsort(-self.peak * self.core_px**2)) + 1, float)


def bright_stars(values: Image, binning: int, pixel_noise: float) -> BrightStars:
    least = np.clip(values.max() / 3, LEAST_SNR * pixel_noise, SPIKED_SNR * pixel_noise)
    cores = (values > least).view(np.uint8)
    stars: list[tuple[float, ...]] = []
    for outline in cv2.findContours(cores, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        left, low, width, height = cv2.boundingRect(outline)
        box = np.s_[low : low + height, left : left + width]
        island = np.zeros((height + 2, width + 2), np.uint8)
        cv2.drawContours(island, [outline], 0, 1, cv2.FILLED, offset=(1 - left, 1 - low))
        island[1:-1, 1:-1] &= cores[box]
        core = float(cv2.distanceTransform(island, cv2.DIST_L2, 5).max())
        stars.append((*_centre(values, box, round(2 * core)), core, values[box].max()))
    stars += _lesser_stars(values, least, LEAST_SNR * pixel_noise)
    x, y, core, peak = np.array(stars, dtype=float).reshape(-1, 4).T
    centre = (binning - 1) / 2
    return BrightStars(
        x * binning + centre, y * binning + centre, core * binning, peak, float(least)
    )


def _lesser_stars(values: Image, below: float, above: float) -> list[tuple[float, ...]]:
    """Peaks with no core: their spikes are short, but can still pass for a faint line."""
    high = np.flatnonzero(values > above)
    high = high[values.flat[high] <= below]
    y, x = np.divmod(high, values.shape[1])
    for down, right in itertools.product((0, -1, 1, -2, 2), repeat=2):
        beside = (y + down).clip(0, len(values) - 1), (x + right).clip(0, values.shape[1] - 1)
        peak = values[y, x] >= values[beside]
        y, x = y[peak], x[peak]
    return [(a, b, 0.9, values[b, a]) for a, b in zip(x, y, strict=True)]


def _centre(values: Image, box: tuple[slice, slice], radius: int) -> tuple[float, float]:
    """Where the darkest pixel within `radius` is brightest: mid-halo, wherever the bleed runs."""
    low, left = (max(side.start - 2 * radius, 0) for side in box)
    patch = values[low : box[0].stop + 2 * radius, left : box[1].stop + 2 * radius]
    patch = np.asarray(cv2.medianBlur(np.ascontiguousarray(patch), 3))  # a bleed has dark specks
    floor = blur(np.asarray(cv2.erode(patch, np.ones((2 * radius + 1,) * 2, np.uint8))), 1)
    floor = floor[box[0].start - low : box[0].stop - low, box[1].start - left : box[1].stop - left]
    row, column = np.unravel_index(np.argmax(floor), floor.shape)
    return float(box[1].start + column), float(box[0].start + row)
