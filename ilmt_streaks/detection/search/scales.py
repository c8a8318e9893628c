"""The two views of a frame that are searched, each at widths of 1, 2, 4 and 8 FWHM."""

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np

from ilmt_streaks.compiled import compiled
from ilmt_streaks.detection.clean.sources import BACKGROUND_SIGMA, Sources, find_sources
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image, Mask, Vector
from ilmt_streaks.imaging.filters import (
    add_enlarged,
    blur,
    blurred_noise,
    coarse_blur,
    high_pass,
    shrink,
)
from ilmt_streaks.imaging.strip import Raster, fill
from ilmt_streaks.imaging.vectors import quantile

MAX_SCALES = 4  # the widest known ILMT track is 9 times as wide as the stars
MIN_SIDE_FWHM = 16  # in a narrower image a band cannot be told from the background
MIN_BRIGHT_FWHM_PX = 1.4  # bright lines can spare the S/N that such coarse pixels cost
FAINT_STEP_SIGMA, BRIGHT_STEP_SIGMA = 1.0, 1.5  # a rough scan then keeps 93% and 87% of an S/N
MIN_RESAMPLING = 1.1  # less saves nothing
QUIET_ROWS = 256  # the noise is smooth, and this many each way give its lower quartile
MAX_SKEW = 0.6  # more comes from one unmasked feature, not from many faint sources
CONTRAST_FLOOR_SNR = 3.0  # fainter light stays linear
CONTRAST_WINDOW_SIGMA = 2.5  # about one star
CONTRAST_BACKGROUND_SIGMA = 4.0  # so close that a halo or a galaxy is background


@dataclass(eq=False)
class Scale:
    """A raster prepared for tracks of one width."""

    raster: Raster
    fwhm_px: float
    filtered: Image
    """Its values, blurred by that width and sampled no finer than a scan needs."""
    step_px: float
    """Between those samples."""
    noise: float = 0.0
    """Of a pixel of weight 1; the first scan measures it in the Radon plane."""
    skew: float = 0.0
    """Of the matched filter for a star: sources too faint to mask are all positive."""

    def mask(self, x: Vector, y: Vector) -> None:
        """Give no weight to what lies inside a polygon."""
        for array in (self.raster.values, self.raster.weight):
            fill(array, self.raster.index(x), self.raster.index(y), 0)
        fill(self.filtered, (x + 0.5) / self.step_px - 0.5, (y + 0.5) / self.step_px - 0.5, 0)


def widths_px(shape: tuple[int, ...], fwhm_px: float) -> list[float]:
    """A factor of 2 apart, so that no width between loses more than 3% of its S/N."""
    wider = (fwhm_px * 2**k for k in range(1, MAX_SCALES))
    return [fwhm_px, *(width for width in wider if MIN_SIDE_FWHM * width <= min(shape))]


def bright_scales(raster: Raster, fwhm_px: float, noise: Image) -> list[Scale]:
    """Nothing masked, and each pixel divided by the contrast round it.

    A star, however bright, then adds no more to a line than a bright track does in one FWHM.
    The first scale may take over the weights of `raster`.
    """
    if fwhm_px / raster.binning >= 2 * MIN_BRIGHT_FWHM_PX:
        raster, noise = raster.binned(2), shrink(noise, 2) * np.float32(0.5)
    sigma_px = fwhm_px / raster.binning / FWHM_PER_SIGMA
    floor = np.square(noise * np.float32(CONTRAST_FLOOR_SNR * blurred_noise(sigma_px)))
    scales: list[Scale] = []
    for width_px in widths_px(raster.shape, fwhm_px):
        if scales:
            raster, floor = raster.binned(2), shrink(floor, 2) / np.float32(4)
        detail = high_pass(raster.values, raster.weight, CONTRAST_BACKGROUND_SIGMA * sigma_px)
        contrast = blur(detail, sigma_px)
        coarse = coarse_blur(np.square(contrast, out=contrast), CONTRAST_WINDOW_SIGMA * sigma_px)
        detail /= np.sqrt(add_enlarged(floor, *coarse, out=contrast), out=contrast)
        # Again, as the dark ring round a star now outweighs the star.
        detail = high_pass(detail, raster.weight, CONTRAST_BACKGROUND_SIGMA * sigma_px)
        scales.append(_scale(replace(raster, values=detail), width_px, BRIGHT_STEP_SIGMA))
    return scales


def faint_scales(raster: Raster, fwhm_px: float, free: Mask, noise: Image) -> list[Scale]:
    """Sources masked and pixels weighted by their noise, afresh at each width.

    `raster` is used up.
    """
    sigma_px = fwhm_px / raster.binning / FWHM_PER_SIGMA
    scales: list[Scale] = []
    sources = Sources(free, noise)
    for width_px in widths_px(raster.shape, fwhm_px):
        if scales:
            raster = raster.binned(2)
            sources = find_sources(raster, sigma_px, np.full_like(raster.values, 0.5))
            sources = find_sources(raster, sigma_px, sources.noise, sources.free)
        every = max(len(raster.values) // QUIET_ROWS, 1)
        usable = sources.noise[::every, ::every][raster.weight[::every, ::every] > 0]
        quiet = np.float32(quantile(usable, 0.25) if usable.size else 1)
        # The next scale starts from these: this one's background would eat its wider tracks.
        _weigh(raster.values, raster.weight, sources.noise, sources.free, quiet)
        detail = high_pass(raster.values, raster.weight, BACKGROUND_SIGMA * sigma_px)
        scales.append(_scale(replace(raster, values=detail), width_px, FAINT_STEP_SIGMA))
        scales[-1].skew = _skew(scales[-1].filtered)
    return scales


@compiled
def _weigh(values: Image, weight: Image, noise: Image, free: Mask, quiet: np.float32) -> None:
    for y in range(len(values)):
        for x in range(values.shape[1]):
            # Capped, so that a patch which only looks quiet cannot outweigh the rest.
            share = min((quiet / noise[y, x]) ** 2, np.float32(1.5)) * np.float32(free[y, x])
            values[y, x] *= share / quiet
            weight[y, x] *= share


def _scale(raster: Raster, fwhm_px: float, step_sigma: float) -> Scale:
    sigma_px = fwhm_px / raster.binning / FWHM_PER_SIGMA
    factor = step_sigma * sigma_px
    if factor < MIN_RESAMPLING:
        return Scale(raster, fwhm_px, blur(raster.values, sigma_px), raster.binning)
    # Interpolating blurs too.
    smooth = blur(raster.values, math.sqrt(max(sigma_px**2 - 1 / 6, 0.1)))
    filtered = np.asarray(cv2.resize(smooth, None, fx=1 / factor, fy=1 / factor), np.float32)
    return Scale(raster, fwhm_px, filtered, factor * raster.binning)


def _skew(filtered: Image) -> float:
    spots = filtered[::3, ::3].copy()
    variance = float(np.mean(spots**2, dtype=float))
    skew = float(np.mean(spots**2 * spots, dtype=float)) / max(variance, 1e-30) ** 1.5
    return min(max(skew, 0), MAX_SKEW)
