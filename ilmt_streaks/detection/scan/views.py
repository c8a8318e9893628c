"""The two views of a frame that are searched, each at widths of 1, 2, 4 and 8 FWHM."""

import functools
import math
from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy.ndimage import correlate1d

from ilmt_streaks.detection.prepare.frame import PreparedFrame
from ilmt_streaks.detection.prepare.residual import Residual
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image, Vector
from ilmt_streaks.imaging.filters import add_enlarged, blur, blurred_noise, high_pass, shrink
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.noise import clipped_rms
from ilmt_streaks.imaging.strip import Raster, straighten

MAX_WIDTHS = 4  # the widest known ILMT track is 9 times as wide as the stars
MIN_SIDE_FWHM = 16  # in a narrower image a band cannot be told from the background
MIN_BRIGHT_FWHM_PX = 1.4  # bright lines can spare the S/N that such coarse pixels cost
CONTRAST_FLOOR_SNR = 7.0  # fainter light stays linear
HALO_CELLS = 5  # of 2 pixels each: their median passes over a star or a track
BRIGHT_BACKGROUND_SIGMA = 4.0  # so close that a halo or a galaxy is background
FAINT_BACKGROUND_SIGMA = 12.0  # takes 4% of a track's S/N, and more of the faint sources' noise
FILTER_REACH_SIGMA = 3.0
_NEIGHBOURS = np.ones((3, 3), np.uint8)
NOISE_DIRECTIONS = 6  # all oblique, since rows and columns have been levelled
NOISE_AREA_PX = 100_000  # in each direction: together they give the noise to 1%
NOISE_RUN_PX = 48  # longer than the scale of the background


@dataclass(frozen=True, eq=False)
class View:
    """A frame as it is searched for tracks of one width."""

    raster: Raster
    """Scaled so that the variance of a sum along a line is the sum of its weights."""
    fwhm_px: float
    bright: bool


def widths_px(shape: tuple[int, ...], fwhm_px: float) -> list[float]:
    """Return the widths to search. No width between two of them loses over 3% of its S/N."""
    wider = (fwhm_px * 2**k for k in range(1, MAX_WIDTHS))
    return [fwhm_px, *(width for width in wider if MIN_SIDE_FWHM * width <= min(shape))]


def bright_views(frame: PreparedFrame) -> list[View]:
    """Return the frame with nothing masked, and each pixel divided by the contrast round it.

    A star, however bright, then adds no more to a line than a bright track does in one FWHM.
    """
    sigma_px = frame.binned_to(frame.fwhm_px / MIN_BRIGHT_FWHM_PX).sigma_px
    views = []
    for width_px in widths_px(frame.raster.shape, frame.fwhm_px):
        coarse = frame.binned_to(width_px / MIN_BRIGHT_FWHM_PX)
        values = _contrast(coarse.raster, coarse.noise, sigma_px)
        views.append(_view(replace(coarse.raster, values=values), width_px, bright=True))
    return views


def faint_views(residual: Residual) -> list[View]:
    """Return the whitened residual, less a background that suits each width."""
    frame, raster = residual.frame, residual.whitened
    views: list[View] = []
    for width_px in widths_px(raster.shape, frame.fwhm_px):
        if views:
            raster = raster.binned(2)
        values = high_pass(raster.values, raster.weight, FAINT_BACKGROUND_SIGMA * frame.sigma_px)
        views.append(_view(replace(raster, values=values), width_px, bright=False))
    return views


@functools.lru_cache(maxsize=64)
def matched_filter(fwhm: float) -> Vector:
    """Return a Gaussian with a peak of 1, whose FWHM is this many samples."""
    sigma = fwhm / FWHM_PER_SIGMA
    half = math.ceil(FILTER_REACH_SIGMA * sigma)
    return np.exp(-0.5 * (np.arange(-half, half + 1) / sigma) ** 2)


def parallel_snr(values: Image, weight: Image, shape: Vector) -> Vector:
    """Return the S/N of parallel lines, given the sums along each of them in the last axis."""
    signal = correlate1d(values, shape, output=float, mode="constant")
    variance = correlate1d(weight, shape**2, output=float, mode="constant")
    return np.asarray(signal / np.sqrt(np.maximum(variance, 1e-30)))


def line_noise(raster: Raster, fwhm_px: float) -> float:
    """Return the noise of a pixel of weight 1, as the sums along lines of this width show it."""
    middle_y, middle_x = np.array(raster.shape) / 2
    step_px, snrs = raster.binning, []
    for angle in (np.arange(NOISE_DIRECTIONS) + 0.5) * math.pi / NOISE_DIRECTIONS:
        line = Line(
            middle_x, middle_y, middle_x + math.cos(angle), middle_y + math.sin(angle), fwhm_px
        )
        first, last = line.span(raster.shape)
        reach_px = min(NOISE_AREA_PX * step_px**2 / (last - first), min(raster.shape) / 2) / 2
        strip = straighten(raster, line, first, last, reach_px, rough=True)
        runs = np.arange(0, len(strip.along), NOISE_RUN_PX)
        values, weight = np.add.reduceat(strip.values, runs), np.add.reduceat(strip.weight, runs)
        snr = parallel_snr(values, weight, matched_filter(fwhm_px / step_px))
        snrs.append(snr[weight > weight.max() / 10][::2])
    return clipped_rms(np.concatenate(snrs))


def _view(raster: Raster, fwhm_px: float, *, bright: bool) -> View:
    """Scale the values of `raster` in place."""
    noise = line_noise(raster, fwhm_px) or math.inf
    np.divide(raster.values, np.float32(noise), out=raster.values)
    return View(raster, fwhm_px, bright)


def _contrast(raster: Raster, noise: Image, sigma_px: float) -> Image:
    """Return the fine detail of a raster, with each place divided by the brightest one near it."""
    halos = np.asarray(cv2.medianBlur(shrink(raster.values, 2), HALO_CELLS), np.float32)
    detail = add_enlarged(raster.values, -halos, 2, raster.weight)
    contrast = blur(detail, sigma_px)
    contrast /= noise * np.float32(CONTRAST_FLOOR_SNR * blurred_noise(sigma_px))
    contrast = np.asarray(cv2.dilate(np.square(contrast, out=contrast), _NEIGHBOURS))
    detail /= noise * np.sqrt(contrast + 1)
    return high_pass(detail, raster.weight, BRIGHT_BACKGROUND_SIGMA * sigma_px)
