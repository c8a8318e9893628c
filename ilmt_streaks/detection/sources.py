"""Mask what is bright enough to be seen on its own, and measure the noise of what is left."""

from dataclasses import dataclass

import numpy as np

from ilmt_streaks.detection.arrays import Image, Mask
from ilmt_streaks.detection.filters import blur, blurred_noise, grow, islands_with, local_mean
from ilmt_streaks.detection.strip import Raster

# A track too faint for the bright search is under 2 sigma in any one place, so it is not masked.
PEAK_SNR = 4.0
BACKGROUND_SIGMA = 10.0  # takes 5% of a track's S/N; a coarser one leaves as much in faint sources
NOISE_WINDOW_SIGMA = 20.0  # holds 400 independent samples: the noise to 4%


@dataclass(frozen=True, eq=False)
class Residual:
    """An image less its fine background. All are in the raster's pixels."""

    values: Image
    free: Mask
    noise: Image
    """The white noise that would scatter the matched filter as much as this sky does."""


def source_mask(significance: Image, sigma_px: float, *, ample: bool = False) -> Mask:
    """Each peak with its skirt and a margin: `ample` ones where the wings are still there."""
    skirt_snr, margin_sigma = (2.0, 1.5) if ample else (3.0, 1.0)
    found = islands_with(significance > PEAK_SNR, significance > skirt_snr)
    return grow(found, max(margin_sigma * sigma_px, 1))


def separate(raster: Raster, sigma_px: float, noise: Image, free: Mask | None = None) -> Residual:
    """One round of background, noise and mask, each the better for the last round's mask."""
    gain = np.float32(blurred_noise(sigma_px))
    if free is None:
        # A dark patch is first left to the background; only a far darker one is a defect.
        first = blur(raster.values, sigma_px) / (noise * gain)
        free = ~source_mask(np.maximum(first, -first / 4), sigma_px, ample=True)
    weight = raster.weight * free
    background = local_mean(raster.values * free, weight, BACKGROUND_SIGMA * sigma_px)
    values = raster.values - background * raster.weight
    smooth = blur(values, sigma_px)
    # Relative to the last estimate, so that where all is masked that estimate stands.
    power = np.square(blur(values * free, sigma_px) / (noise * gain))
    power = local_mean(power, weight, NOISE_WINDOW_SIGMA * sigma_px, default=1)
    noise = noise * np.sqrt(np.maximum(power, np.float32(0.25)))
    return Residual(values, ~source_mask(np.abs(smooth) / (noise * gain), sigma_px), noise)
