"""Mask what is bright enough to be seen on its own, and measure the noise of what is left."""

from dataclasses import dataclass

import cv2
import numpy as np

from ilmt_streaks.imaging.arrays import Image, Mask
from ilmt_streaks.imaging.filters import blur, blurred_noise, grow, islands_with, local_mean
from ilmt_streaks.imaging.strip import Raster

# A track too faint for the bright search is under 2 sigma in any one place, so it is not masked.
PEAK_SNR = 4.0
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
    skirt_snr, margin_sigma = (2.0, 1.5) if ample else (3.0, 1.0)
    found = islands_with(significance > PEAK_SNR, significance > skirt_snr)
    return grow(found, max(margin_sigma * sigma_px, 1))


def find_sources(
    raster: Raster, sigma_px: float, noise: Image, free: Mask | None = None
) -> Sources:
    """One round of background, noise and mask, each the better for the last round's mask."""
    scale = 1 / (noise * np.float32(blurred_noise(sigma_px)))
    if free is None:
        # A dark patch is first left to the background; only a far darker one is a defect.
        first = _smoothed(raster.values, sigma_px, scale)
        free = ~source_mask(np.maximum(first, first * -0.25, out=first), sigma_px, ample=True)
        del first
    weight = raster.weight * free
    values = local_mean(raster.values * free, weight, BACKGROUND_SIGMA * sigma_px) * raster.weight
    np.subtract(raster.values, values, out=values)
    # Relative to the last estimate, so that where all is masked that estimate stands.
    power = _smoothed(values * free, sigma_px, scale) ** 2
    ratio = local_mean(power, weight, NOISE_WINDOW_SIGMA * sigma_px, default=1)
    del power, weight
    np.sqrt(np.maximum(ratio, np.float32(0.25), out=ratio), out=ratio)
    scale /= ratio
    significance = _smoothed(values, sigma_px, scale)
    return Sources(~source_mask(np.abs(significance, out=significance), sigma_px), noise * ratio)


def white_noise(
    raster: Raster, sigma_px: float, typical: float, extra_variance: Image | None = None
) -> Image:
    """A first map of the noise, from steps between neighbours, so that no noisy part is masked."""
    steps = np.minimum(cv2.absdiff(raster.values, np.roll(raster.values, 1, axis=1)), 8 * typical)
    paired = raster.weight * np.roll(raster.weight, 1, axis=1)
    mean_step = local_mean(
        steps * paired, paired, NOISE_WINDOW_SIGMA * sigma_px, typical * MEAN_STEP
    )
    mean_step /= np.float32(MEAN_STEP)
    noise = np.maximum(mean_step, np.float32(typical / 2), out=mean_step)
    return noise if extra_variance is None else np.sqrt(noise**2 + extra_variance)


def _smoothed(values: Image, sigma_px: float, scale: Image) -> Image:
    smooth = blur(values, sigma_px)
    smooth *= scale
    return smooth
