"""Robust measures of noise."""

import math

import numpy as np

from ilmt_streaks.compiled import compiled
from ilmt_streaks.imaging.arrays import Image, Vector
from ilmt_streaks.imaging.filters import enlarge, local_mean, shrink
from ilmt_streaks.imaging.vectors import quantile

CLIP_SIGMA = 3.0  # keeps all but 0.3% of a Gaussian
CLIPPED_RMS = 0.9848  # where the iteration below settles for a unit Gaussian
SAMPLE_ROWS = 128  # give the noise to under 1%
FLAT_RUN_PX = 32  # so many equal steps in a row are padding or saturation, and no quiet sky
RESAMPLED_CORRELATION = 0.1  # between neighbours; crowded stars alone give less
PLAIN_CORRELATION = 0.25  # below this, pixels two apart have nothing in common
SMOOTH_CORRELATION = 0.77  # what `_correlation` gives for an image that is smooth throughout
MIN_BINNED_SIDE_PX = 64
PATCH_PX = 1024  # of a large image, this much shows how its pixels are correlated
NOISE_WINDOW_SIGMA = 20.0  # holds 400 independent samples, which give the noise to 4%
MEAN_STEP = 2 / math.sqrt(math.pi)  # between two pixels of unit noise
MAX_STEP_SIGMA = 8.0  # a star's flank counts for no more


def clipped_rms(values: Image | Vector, quiet_share: float = 0.5) -> float:
    """Return the rms about 0 without outliers, or 0 if there is no scatter.

    Unlike the median absolute deviation, it holds for counts so coarse that most are equal.
    At least `quiet_share` of the values are taken to be no outliers.
    """
    sizes = np.sort(np.abs(values[np.isfinite(values)]).astype(float))
    zeros = int(np.searchsorted(sizes, 0, side="right"))
    if zeros == sizes.size:
        return 0.0
    power = np.cumsum(sizes**2)
    least = min(zeros + int((sizes.size - zeros) * quiet_share) + 1, sizes.size)
    kept = least
    for _ in range(30):
        rms = math.sqrt(power[kept - 1] / kept)
        kept = max(int(np.searchsorted(sizes, CLIP_SIGMA * rms, side="right")), least)
    return rms / CLIPPED_RMS


def pixel_noise(image: Image, lag_px: int = 2) -> float:
    """Return the noise of one pixel, from differences in which gradients and stripes cancel."""
    every = max(1, image.shape[0] // SAMPLE_ROWS)
    rises = image[lag_px::every] - image[:-lag_px:every]
    steps = rises[:, lag_px:] - rises[:, :-lag_px]
    equal = np.cumsum(steps == 0, axis=1)
    run = min(FLAT_RUN_PX, steps.shape[1] - 1)
    varies = equal[:, run:] - equal[:, :-run] < run
    return clipped_rms(steps[:, run:][varies]) / 2


def white_noise(image: Image, fwhm_px: float) -> float:
    """Return the noise of independent pixels whose sums would scatter as this image's do.

    Resampling, debayering and smoothing lower the noise of a pixel, but not that of a sum. Such
    an image is binned until only next neighbours are still correlated, but not beyond the stars'
    width `fwhm_px`: what is wider than that is the sky's own structure.
    """
    noise = pixel_noise(image)
    low, left = (max(side - PATCH_PX, 0) // 2 for side in image.shape)
    patch = image[low : low + PATCH_PX, left : left + PATCH_PX]
    correlation = _correlation(patch)
    if correlation < RESAMPLED_CORRELATION:
        return noise
    # No smoothing that leaves this correlation hides more; the rest would be a nebula's structure.
    most_growth = 1 / max(1 - correlation / SMOOTH_CORRELATION, 0.1)
    unbinned_noise, binning = pixel_noise(patch), 1
    most_binning = min(fwhm_px, min(patch.shape) / MIN_BINNED_SIDE_PX)
    while correlation > PLAIN_CORRELATION and 2 * binning <= most_binning:
        patch = shrink(patch, 2)
        binning *= 2
        correlation = _correlation(patch)
    summed_noise = (
        pixel_noise(patch) * binning * (1 + 2 * np.clip(correlation, 0, PLAIN_CORRELATION))
    )
    return noise * float(np.clip(summed_noise / unbinned_noise, 1, most_growth))


def noise_map(values: Image, weight: Image, sigma_px: float, typical: float) -> Image:
    """Return the noise at each pixel, from the steps between pixels near it.

    Args:
        values: the image less its background.
        weight: 1 on the pixels that count, else 0.
        sigma_px: the stars' Gaussian width.
        typical: the image's `white_noise`.
    """
    window_px = NOISE_WINDOW_SIGMA * sigma_px
    cell = math.ceil(window_px / 2)
    cells = [math.ceil(side / cell) for side in values.shape]
    steps, pairs = np.zeros((2, *cells), np.float32)
    _add_steps(values, weight, np.float32(MAX_STEP_SIGMA * typical), cell, steps, pairs)
    mean_step = local_mean(steps / cell**2, pairs / cell**2, window_px / cell, typical * MEAN_STEP)
    coarse = mean_step / np.float32(MEAN_STEP)
    # Steps understate noise that is correlated, or that comes from a few photons.
    coarse *= max(typical / max(quantile(coarse, 0.75), typical / 100), 1)
    np.maximum(coarse, np.float32(typical / 2), out=coarse)
    return np.ascontiguousarray(enlarge(coarse, cell, values.shape))


def _correlation(image: Image) -> float:
    """Return the correlation of the noise in next neighbours."""
    apart = pixel_noise(image)
    return 1 - pixel_noise(image, 1) / apart if apart else 0.0


@compiled
def _add_steps(
    values: Image, weight: Image, most: np.float32, cell: int, steps: Image, pairs: Image
) -> None:
    """Add up in each cell the steps between pixels that are two columns apart, and their count."""
    rows, columns = values.shape
    column_steps, column_pairs = np.zeros(columns, np.float32), np.zeros(columns, np.float32)
    for y in range(rows):
        for x in range(columns - 2):
            # A pair's sum tells of a source, and for noise it is independent of the pair's step.
            is_sky = np.float32(abs(values[y, x + 2] + values[y, x]) < 2 * most)
            paired = weight[y, x] * weight[y, x + 2] * is_sky
            column_steps[x] += min(abs(values[y, x + 2] - values[y, x]), most) * paired
            column_pairs[x] += paired
        if (y + 1) % cell == 0 or y + 1 == rows:
            for x in range(columns):
                steps[y // cell, x // cell] += column_steps[x]
                pairs[y // cell, x // cell] += column_pairs[x]
                column_steps[x] = column_pairs[x] = 0
