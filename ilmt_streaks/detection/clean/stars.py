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
    count, labels, boxes, _ = cv2.connectedComponentsWithStats((values > least).view(np.uint8))
    stars: list[tuple[float, ...]] = []
    for label in range(1, count):
        left, low, width, height = boxes[label, :4].tolist()
        box = np.s_[low : low + height, left : left + width]
        island = np.pad(labels[box] == label, 1).view(np.uint8)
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
    high = np.flatnonzero((values > above) & (values <= below))
    y, x = np.divmod(high, values.shape[1])
    peak = np.ones(len(high), bool)
    for down, right in itertools.product(range(-2, 3), repeat=2):
        rows, columns = (
            np.clip(y + down, 0, len(values) - 1),
            np.clip(x + right, 0, values.shape[1] - 1),
        )
        peak &= values.flat[high] >= values[rows, columns]
    return [(a, b, 0.9, values[b, a]) for a, b in zip(x[peak], y[peak], strict=True)]


def _centre(values: Image, box: tuple[slice, slice], radius: int) -> tuple[float, float]:
    """Where the darkest pixel within `radius` is brightest: mid-halo, wherever the bleed runs."""
    low, left = (max(side.start - radius, 0) for side in box)
    patch = values[low : box[0].stop + radius, left : box[1].stop + radius]
    floor = blur(np.asarray(cv2.erode(patch, np.ones((2 * radius + 1,) * 2, np.uint8))), 1)
    row, column = np.unravel_index(np.argmax(floor), floor.shape)
    return float(left + column), float(low + row)
