"""Mask what is bright enough to be seen on its own, and measure the noise of what is left."""

from dataclasses import dataclass

import numpy as np

from ilmt_streaks.detection.arrays import Image, Mask
from ilmt_streaks.detection.filters import blur, blurred_noise, grow, islands_with, local_mean
from ilmt_streaks.detection.strip import Raster

# A track too faint for the bright search is under 2 sigma in any one place, so it is not masked.
PEAK_SNR = 4.0
SKIRT_SNR = 2.0
MARGIN_SIGMA = 1.5
BACKGROUND_SIGMA = 12.0  # a background this fine takes 4% of a track's S/N
NOISE_WINDOW_SIGMA = 20.0  # holds 400 independent samples: the noise to 4%


@dataclass(frozen=True, eq=False)
class Residual:
    """An image less its fine background. All are in the raster's pixels."""

    values: Image
    free: Mask
    noise: Image
    """The white noise that would scatter the matched filter as much as this sky does."""


def source_mask(significance: Image, sigma_px: float) -> Mask:
    """Each peak with its skirt and a margin."""
    found = islands_with(significance > PEAK_SNR, significance > SKIRT_SNR)
    return grow(found, MARGIN_SIGMA * sigma_px)


def separate(raster: Raster, sigma_px: float, noise: Image, free: Mask | None = None) -> Residual:
    """One round of background, noise and mask, each the better for the last round's mask."""
    gain = np.float32(blurred_noise(sigma_px))
    if free is None:
        free = ~source_mask(np.abs(blur(raster.values, sigma_px)) / (noise * gain), sigma_px)
    weight = raster.weight * free
    background = local_mean(raster.values * free, weight, BACKGROUND_SIGMA * sigma_px)
    values = raster.values - background * raster.weight
    smooth = blur(values, sigma_px)
    # Relative to the last estimate, so that where all is masked that estimate stands.
    power = np.square(smooth / (noise * gain)) * (weight > 0)
    power = local_mean(power, weight, NOISE_WINDOW_SIGMA * sigma_px, default=1)
    noise = noise * np.sqrt(np.maximum(power, np.float32(0.25)))
    return Residual(values, ~source_mask(np.abs(smooth) / (noise * gain), sigma_px), noise)
