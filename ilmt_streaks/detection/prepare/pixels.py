"""Bin an image, and leave out the pixels that hold no sky."""

import math

import cv2
import numpy as np

from ilmt_streaks.imaging.arrays import Image, Mask
from ilmt_streaks.imaging.filters import grow, shrink
from ilmt_streaks.imaging.noise import pixel_noise
from ilmt_streaks.imaging.strip import Raster
from ilmt_streaks.imaging.vectors import median

MIN_BINNED_FWHM_PX = 2.3  # binning down to this costs 2% of S/N
SAMPLE_STEP = 8  # between the rows and columns that give a level; it must be even
CHECKER_SIGMA = 0.5  # levels that differ by less disturb nothing
FLAT_HALF_PX = 4  # even 8-bit sky is not equal over a square that reaches so far each way
FLAT_LOG_CHANCE = -25.0  # of sky that is equal over a whole square


def without_colour_pattern(image: Image) -> Image:
    """Bring the four pixels of a colour sensor's pattern to one sky level.

    Their responses are left as they are: a dimmer pixel has less light and less photon noise in
    the same proportion, so a plain sum weighs it rightly.
    """
    phases = [np.s_[row::2, column::2] for row in (0, 1) for column in (0, 1)]
    samples = [image[phase][::SAMPLE_STEP, ::SAMPLE_STEP] for phase in phases]
    levels = np.array([median(sample[np.isfinite(sample)]) for sample in samples])
    if not np.ptp(levels) > CHECKER_SIGMA * pixel_noise(image):
        return image
    even = image.copy()
    for phase, level in zip(phases, levels, strict=True):
        even[phase] -= np.float32(level - levels.mean())
    return even


def binned(image: Image, fwhm_px: float) -> Raster:
    """Return the image at the coarsest scale that resolves its stars. Bad pixels get no weight."""
    binning = max(1, int(fwhm_px / MIN_BINNED_FWHM_PX))
    values = shrink(image, binning)
    good = np.isfinite(values)
    if not good.all():
        values, good = _mean_of_good(image, binning)
    if (padding := _padding(values, good)) is not None:
        good &= ~padding
    if not good.all():
        values = values * good
    return Raster(values, good.astype(np.float32), binning, image.shape)


def _mean_of_good(image: Image, binning: int) -> tuple[Image, Mask]:
    """Return the mean of each bin's good pixels, and whether half of them are good."""
    good = np.isfinite(image)
    share = shrink(good, binning)
    total = shrink(np.where(good, image, np.float32(0)), binning)
    total /= np.maximum(share, np.float32(0.5))
    return total, share >= 0.5


def _padding(values: Image, good: Mask) -> Mask | None:
    """Return the patches of one value, if any. Those at the maximum are saturated, and stay."""
    half = _flat_half_px(values)
    grid = values[::half, ::half]  # A patch holds a square of these, which most frames lack.
    equal = (grid[1:, 1:] == grid[:-1, :-1]) & (grid[1:, :-1] == grid[:-1, 1:])
    equal &= good[half::half, half::half]
    if not equal.any():
        return None
    square = np.ones((2 * half + 1,) * 2, np.uint8)
    flat = np.asarray(cv2.dilate(values, square) == cv2.erode(values, square))
    return grow(flat & good & (values < values.max()), 1.5 * half + 1)


def _flat_half_px(values: Image) -> int:
    """Return how far a square must reach to be no chance, in a sky of however few photons."""
    rows = values[::SAMPLE_STEP]
    equal_share = float(np.clip(np.mean(rows[:, 1:] == rows[:, :-1]), 0.5, 0.999))
    # A photon makes two pairs unequal.
    pixels = 2 * FLAT_LOG_CHANCE / math.log(equal_share)
    return max(round(math.sqrt(pixels) / 2), FLAT_HALF_PX)
