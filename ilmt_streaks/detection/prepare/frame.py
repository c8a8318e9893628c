"""The frame on which tracks are sought and measured."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ilmt_streaks.detection.prepare.pixels import binned
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image
from ilmt_streaks.imaging.background import restore_ridges, subtract_background
from ilmt_streaks.imaging.errors import UnusableImageError
from ilmt_streaks.imaging.filters import shrink
from ilmt_streaks.imaging.line import Band, Line
from ilmt_streaks.imaging.noise import noise_map, white_noise
from ilmt_streaks.imaging.strip import Raster, nearest_pixels
from ilmt_streaks.imaging.vectors import median, spaced

MIN_BINNED_SIDE_PX = 8  # three stars' widths
NOISE_SAMPLES = 32  # the noise is smooth, so these few give its median


@dataclass(frozen=True, eq=False)
class PreparedFrame:
    """An image that is binned and less its background, but neither clipped nor filtered."""

    pixels: Image
    """The original ones."""
    raw: Raster
    """The pixels, binned."""
    raster: Raster
    """The binned pixels less the background, and less the reference if there is one."""
    noise: Image
    """The noise of each pixel of the raster."""
    fwhm_px: float
    """The stars' width, in the original pixels."""
    pixel_noise: float
    """The noise of a typical original pixel."""
    gain_e_per_adu: float | None = None
    subtracted: Raster | None = None
    """The model of the fixed sky that the reference gave."""
    _coarser: list["PreparedFrame"] = field(default_factory=list, init=False)

    @property
    def sigma_px(self) -> float:
        """The stars' Gaussian width, in the raster's pixels."""
        return self.fwhm_px / self.raster.binning / FWHM_PER_SIGMA

    @cached_property
    def typical_noise(self) -> float:
        """The median noise of the raster's pixels."""
        every = min(self.noise.shape) // NOISE_SAMPLES + 1
        return median(self.noise[::every, ::every])

    @cached_property
    def highest(self) -> float:
        """The highest of the original pixels."""
        return float(np.fmax.reduce(self.pixels, axis=None))

    def noise_along(self, line: Line) -> float:
        """Return the median noise of the raster's pixels on a line."""
        x, y = line.points(spaced(0, line.length_px, NOISE_SAMPLES))
        return median(nearest_pixels(self.noise, self.raster.index(x), self.raster.index(y)))

    def binned_to(self, step_px: float) -> "PreparedFrame":
        """Return the frame binned further by a power of 2, to pixels of at most `step_px`."""
        if 2 * self.raster.binning > step_px:
            return self
        if not self._coarser:
            precision = np.reciprocal(self.noise)
            noise = 1 / (2 * np.sqrt(shrink(precision, 2, precision)))
            raw, raster = self.raw.binned(2), self.raster.binned(2)
            self._coarser.append(replace(self, raw=raw, raster=raster, noise=noise))
        return self._coarser[0].binned_to(step_px)


def prepare(pixels: Image, fwhm_px: float, gain_e_per_adu: float | None = None) -> PreparedFrame:
    """Bin an image, subtract its background, and map its noise.

    Args:
        pixels: (rows, columns), with NaN on bad pixels.
        fwhm_px: the stars' width.
        gain_e_per_adu: the camera's, if it is known.

    Raises:
        UnusableImageError: the image is blank, or too small for its stars.
    """
    pixel_noise = white_noise(pixels, fwhm_px)
    if not pixel_noise:
        raise UnusableImageError("no usable pixels: all are blank, masked or equal")
    raw = binned(pixels, fwhm_px)
    if min(raw.values.shape) < MIN_BINNED_SIDE_PX or not raw.weight.any():
        raise UnusableImageError(f"too few usable pixels for stars of {fwhm_px:.1f} px")
    sigma_px = fwhm_px / raw.binning / FWHM_PER_SIGMA
    binned_noise = pixel_noise / raw.binning
    raster = without_background(raw, raw.weight / np.float32(binned_noise**2), sigma_px)
    noise = noise_map(raster.values, raster.weight, sigma_px, binned_noise)
    return PreparedFrame(pixels, raw, raster, noise, fwhm_px, pixel_noise, gain_e_per_adu)


def without_background(raster: Raster, inverse_variance: Image, sigma_px: float) -> Raster:
    """Subtract the background, but keep what may be a track along a row or a column."""
    levelled = subtract_background(raster.values, inverse_variance, sigma_px)
    values = restore_ridges(levelled, sigma_px)
    values *= raster.weight
    return replace(raster, values=values)


def levelled_beside(frame: PreparedFrame, tracks: Sequence[Band]) -> PreparedFrame:
    """Take the background again without the tracks, which gives back the light that it took."""
    wide_bands = [Band(x.line, x.core_px + x.line.sigma_px) for x in tracks]
    inverse_variance = np.asarray(frame.raster.outside(wide_bands) / frame.noise**2, np.float32)
    values = subtract_background(frame.raster.values, inverse_variance, frame.sigma_px).values
    values *= frame.raster.weight
    return replace(frame, raster=replace(frame.raster, values=values))
