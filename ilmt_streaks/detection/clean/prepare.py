"""A first look at an image: its levels, its noise, its sources, and whether it can be searched."""

import cv2
import numpy as np

from ilmt_streaks.detection.clean.background import binned, give_back, level
from ilmt_streaks.detection.clean.image import Sky
from ilmt_streaks.detection.clean.sources import NOISE_WINDOW_SIGMA, Residual, separate
from ilmt_streaks.detection.clean.stars import bright_stars
from ilmt_streaks.detection.results import UnusableImageError
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image, Mask
from ilmt_streaks.imaging.filters import local_mean
from ilmt_streaks.imaging.noise import pixel_noise
from ilmt_streaks.imaging.strip import Raster

MIN_DEPTH = 0.1  # of a clear sky's S/N; a frame that keeps less says nothing about faint tracks
MIN_BINNED_SIDE_PX = 8


def prepare(pixels: Image, fwhm_px: float, gain_e_per_adu: float | None) -> tuple[Sky, Residual]:
    noise = pixel_noise(pixels)
    if not noise:
        raise UnusableImageError("no usable pixels: all are blank, masked or equal")
    raster = binned(pixels, fwhm_px)
    if min(raster.values.shape) < MIN_BINNED_SIDE_PX or not raster.weight.any():
        raise UnusableImageError(f"too few usable pixels for stars of {fwhm_px:.1f} px")
    lost = level(raster.values, raster.weight > 0, fwhm_px / raster.binning, noise / raster.binning)
    np.multiply(raster.values, raster.weight, out=raster.values)
    sigma_px = fwhm_px / raster.binning / FWHM_PER_SIGMA
    residual = separate(raster, sigma_px, white_noise(raster, sigma_px, noise / raster.binning))
    stars = bright_stars(raster.values, raster.binning, noise)
    return Sky(raster, fwhm_px, residual.noise, noise, gain_e_per_adu, stars, lost), residual


def spare_tracks(sky: Sky, good: Mask) -> None:
    """Level afresh without the tracks, as one near a row or a column has lost light to it."""
    raster = sky.raster
    again = level(
        raster.values, good, sky.fwhm_px / raster.binning, sky.pixel_noise / raster.binning
    )
    give_back(raster.values, good, [a + b for a, b in zip(sky.lost_levels, again, strict=True)])
    np.multiply(raster.values, raster.weight, out=raster.values)


def check_depth(sky: Sky, free: Mask) -> None:
    """Refuse a frame in which masks and structure leave a track next to nothing of its S/N."""
    usable = sky.raster.weight[::4, ::4] > 0
    clear_noise = sky.pixel_noise / sky.raster.binning
    weight = (free[::4, ::4] * (clear_noise / sky.noise[::4, ::4]) ** 2)[usable]
    depth = float(np.sqrt(weight.mean())) if weight.size else 0.0
    if depth < MIN_DEPTH:
        raise UnusableImageError(
            f"too clouded or crowded to search: a track would keep {depth:.0%} of its S/N"
        )


def white_noise(raster: Raster, sigma_px: float, typical: float) -> Image:
    """A first map of the noise, from steps between neighbours, so that no noisy part is masked."""
    steps = np.minimum(cv2.absdiff(raster.values, np.roll(raster.values, 1, axis=1)), 8 * typical)
    paired = raster.weight * np.roll(raster.weight, 1, axis=1)
    mean_step = local_mean(steps * paired, paired, NOISE_WINDOW_SIGMA * sigma_px)
    mean_step *= np.float32(np.sqrt(np.pi) / 2)
    return np.maximum(mean_step, np.float32(typical / 2), out=mean_step)
