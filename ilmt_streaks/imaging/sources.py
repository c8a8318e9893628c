"""Mask what is bright enough to be seen on its own, and measure the noise of what is left."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from ilmt_streaks.imaging.arrays import Image, Mask
from ilmt_streaks.imaging.filters import (
    add_enlarged,
    blur,
    blurred_noise,
    grow,
    high_pass,
    islands_with,
    local_mean,
    shrink,
)
from ilmt_streaks.imaging.noise import NOISE_WINDOW_SIGMA
from ilmt_streaks.imaging.strip import Raster

# A track too faint for the bright search is under 2 sigma in any one place, so it is not masked.
PEAK_SNR = 4.0
SKIRT_SNR = 2.0
BACKGROUND_SIGMA = 6.0  # sources are what stands above the mean over this scale
LEAST_VARIANCE_SHARE = 0.25  # of the last estimate: a patch that seems quieter is mostly masked


@dataclass(frozen=True, eq=False)
class BlankSky:
    """What is left of an image without its sources, in the raster's pixels."""

    free: Mask
    noise: Image
    """The white noise that would scatter the matched filter as much as this sky does."""


def source_mask(significance: Image, sigma_px: float, *, ample: bool = False) -> Mask:
    """Return each peak with a margin. An `ample` mask takes in the wings too."""
    peaks = significance > PEAK_SNR
    if not ample:
        return grow(peaks, max(sigma_px, 1))
    return grow(islands_with(peaks, significance > SKIRT_SNR), max(1.5 * sigma_px, 1))


def blank_sky(raster: Raster, sigma_px: float, noise: Image) -> BlankSky:
    """Find the pixels that are free of sources, and their noise with the faint sources in it.

    Args:
        raster: the image less its background.
        sigma_px: the stars' Gaussian width, in the raster's pixels.
        noise: of each of its pixels alone.
    """
    first = spot_snr(raster.values, sigma_px, noise)
    # A dark patch is first left to the background. Only a far darker one is a defect.
    np.negative(first, out=first, where=first < -PEAK_SNR * PEAK_SNR)
    free = ~source_mask(first, sigma_px, ample=True)
    del first
    values = high_pass(raster.values, raster.weight, BACKGROUND_SIGMA * sigma_px, free)
    noise = _measured_noise(values * free, raster.weight * free, sigma_px, noise)
    significance = spot_snr(values, sigma_px, noise, out=values)
    np.abs(significance, out=significance)
    return BlankSky(~source_mask(significance, sigma_px), noise)


def spot_snr(values: Image, sigma_px: float, noise: Image, out: Image | None = None) -> Image:
    """Return the S/N that a star would have at each pixel."""
    smooth = blur(values, sigma_px, out)
    cv2.divide(smooth, noise, smooth, 1 / blurred_noise(sigma_px))
    return smooth


def _measured_noise(values: Image, weight: Image, sigma_px: float, noise: Image) -> Image:
    """Scale `noise` to the scatter of `values`, which are used up. Where all is masked it stays."""
    power = spot_snr(values, sigma_px, noise, out=values)
    np.square(power, out=power)
    window_px = NOISE_WINDOW_SIGMA * sigma_px
    cell = math.ceil(window_px / 2)
    ratio = local_mean(shrink(power, cell), shrink(weight, cell), window_px / cell, default=1)
    growth = np.sqrt(np.maximum(ratio, LEAST_VARIANCE_SHARE)) - 1
    return add_enlarged(noise, growth, cell, weight=noise, out=power)
