"""Mask what is bright enough to be seen on its own, and measure the noise of what is left."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from ilmt_streaks.compiled import compiled
from ilmt_streaks.imaging.arrays import Image, Mask
from ilmt_streaks.imaging.filters import (
    add_enlarged,
    blur,
    blurred_noise,
    enlarge,
    grow,
    high_pass,
    islands_with,
    local_mean,
    shrink,
)
from ilmt_streaks.imaging.strip import Raster

# A track too faint for the bright search is under 2 sigma in any one place, so it is not masked.
PEAK_SNR = 4.0
SKIRT_SNR, AMPLE_SKIRT_SNR = 3.0, 2.0
BACKGROUND_SIGMA = 10.0  # takes 5% of a track's S/N; a coarser one leaves as much in faint sources
MEAN_STEP = 2 / np.sqrt(np.pi)  # between two pixels of unit noise
NOISE_WINDOW_SIGMA = 20.0  # holds 400 independent samples: the noise to 4%


@dataclass(frozen=True, eq=False)
class Sources:
    """What is left of an image without its sources, in the raster's pixels."""

    free: Mask
    noise: Image
    """The white noise that would scatter the matched filter as much as this sky does."""


def source_mask(significance: Image, sigma_px: float, *, ample: bool = False) -> Mask:
    """Each peak with its skirt and a margin: `ample` ones where the wings are still there."""
    skirt_snr, margin_sigma = (AMPLE_SKIRT_SNR, 1.5) if ample else (SKIRT_SNR, 1.0)
    found = islands_with(significance > PEAK_SNR, significance > skirt_snr)
    return grow(found, max(margin_sigma * sigma_px, 1))


def find_sources(
    raster: Raster, sigma_px: float, noise: Image, free: Mask | None = None
) -> Sources:
    """One round of background, noise and mask, each the better for the last round's mask."""
    if free is None:
        # A dark patch is first left to the background; only a far darker one is a defect.
        first = _significance(blur(raster.values, sigma_px), sigma_px, noise)
        np.multiply(first, np.float32(-0.25), out=first, where=first < -4 * AMPLE_SKIRT_SNR)
        free = ~source_mask(first, sigma_px, ample=True)
        del first
    values = high_pass(raster.values, raster.weight, BACKGROUND_SIGMA * sigma_px, free)
    # Relative to the last estimate, so that where all is masked that estimate stands.
    power = values * free
    np.square(_significance(blur(power, sigma_px, power), sigma_px, noise), out=power)
    factor = max(int(NOISE_WINDOW_SIGMA * sigma_px / 2), 1)
    sums, weight = shrink(power, factor), shrink(raster.weight, factor, free)
    ratio = local_mean(sums, weight, NOISE_WINDOW_SIGMA * sigma_px / factor, default=1)
    # The noise times the root of that, into the array that is done with.
    noise = add_enlarged(noise, np.sqrt(np.maximum(ratio, 0.25)) - 1, factor, noise, power)
    significance = _significance(blur(values, sigma_px, values), sigma_px, noise)
    return Sources(~source_mask(np.abs(significance, out=significance), sigma_px), noise)


def white_noise(
    raster: Raster, sigma_px: float, typical: float, extra_variance: Image | None = None
) -> Image:
    """A first map of the noise, from steps between neighbours, so that no noisy part is masked."""
    factor = max(int(NOISE_WINDOW_SIGMA * sigma_px / 2), 1)
    sums = np.zeros((2, *(math.ceil(side / factor) for side in raster.values.shape)), np.float32)
    _add_steps(raster.values, raster.weight, np.float32(8 * typical), factor, sums)
    sums /= factor**2
    mean_step = local_mean(
        sums[0], sums[1], NOISE_WINDOW_SIGMA * sigma_px / factor, typical * MEAN_STEP
    )
    coarse = np.maximum(mean_step / np.float32(MEAN_STEP), np.float32(typical / 2))
    noise = np.ascontiguousarray(enlarge(coarse, factor, raster.values.shape))
    return noise if extra_variance is None else np.sqrt(noise**2 + extra_variance)


@compiled
def _add_steps(values: Image, weight: Image, most: np.float32, factor: int, sums: Image) -> None:
    """For each square of `factor` pixels, the sum of the steps along its rows, and their count."""
    steps, pairs = np.zeros(values.shape[1], np.float32), np.zeros(values.shape[1], np.float32)
    for y in range(len(values)):
        for x in range(values.shape[1] - 1):
            paired = weight[y, x] * weight[y, x + 1]
            steps[x] += min(abs(values[y, x + 1] - values[y, x]), most) * paired
            pairs[x] += paired
        if (y + 1) % factor == 0 or y + 1 == len(values):
            for x in range(values.shape[1]):
                sums[0, y // factor, x // factor] += steps[x]
                sums[1, y // factor, x // factor] += pairs[x]
                steps[x] = pairs[x] = 0


def _significance(smooth: Image, sigma_px: float, noise: Image) -> Image:
    """In place."""
    cv2.divide(smooth, noise, smooth, 1 / blurred_noise(sigma_px))
    return smooth
