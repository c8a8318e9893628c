"""The background-subtracted image on which tracks are sought and measured."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ilmt_streaks.detection.clean import background
from ilmt_streaks.detection.clean.sources import Sources, find_sources, white_noise
from ilmt_streaks.detection.clean.stars import BrightStars, bright_stars
from ilmt_streaks.detection.clean.wings import without_wings
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image, Mask, Vector
from ilmt_streaks.imaging.errors import UnusableImageError
from ilmt_streaks.imaging.filters import grow
from ilmt_streaks.imaging.line import Band, Line
from ilmt_streaks.imaging.noise import pixel_noise
from ilmt_streaks.imaging.strip import Raster

MIN_DEPTH = 0.1  # of a clear sky's S/N; a frame that keeps less says nothing about faint tracks
MIN_BINNED_SIDE_PX = 8  # three stars' widths
RIM_SIGMA = 4  # a star reaches this far
AXIS_DRIFT_FWHM = 30  # a track that crosses more rows and columns loses little to their levels


@dataclass(frozen=True, eq=False)
class CleanImage:
    """The original pixels, binned and less their background, but not clipped or filtered."""

    raster: Raster
    fwhm_px: float
    noise: Image
    """Of each pixel of the raster, with the sources that are too faint to mask."""
    source_free: Mask
    pixel_noise: float
    """Of a typical original pixel."""
    gain_e_per_adu: float | None
    stars: BrightStars
    axis_levels: list[Image]
    """What was subtracted from each column, and from each row."""
    subtracted: Image | None = None
    """The model of the fixed sky that a reference has taken from the raster."""
    extra_variance: Image | None = None
    """What that model's noise and error add to each pixel of the raster."""

    @property
    def sigma_px(self) -> float:
        """Of the stars, in the raster's pixels."""
        return self.fwhm_px / self.raster.binning / FWHM_PER_SIGMA

    def noise_along(self, line: Line, along: Vector, binning: int) -> Vector:
        columns, rows = (
            np.clip(np.rint(self.raster.index(position)), 0, size - 1).astype(np.intp)
            for position, size in zip(line.points(along), self.noise.shape[::-1], strict=True)
        )
        return np.asarray(self.noise[rows, columns] * (self.raster.binning / binning), float)


def clean_image(pixels: Image, fwhm_px: float, gain_e_per_adu: float | None) -> CleanImage:
    """Bin, subtract the background, and take a first look at the noise and the sources."""
    noise = pixel_noise(pixels)
    if not noise:
        raise UnusableImageError("no usable pixels: all are blank, masked or equal")
    raster = background.binned(pixels, fwhm_px)
    if min(raster.values.shape) < MIN_BINNED_SIDE_PX or not raster.weight.any():
        raise UnusableImageError(f"too few usable pixels for stars of {fwhm_px:.1f} px")
    width_px, binned_noise = fwhm_px / raster.binning, noise / raster.binning
    levels = background.subtract(raster.values, raster.weight > 0, width_px, binned_noise)
    np.multiply(raster.values, raster.weight, out=raster.values)
    sigma_px = width_px / FWHM_PER_SIGMA
    sources = find_sources(raster, sigma_px, white_noise(raster, sigma_px, binned_noise))
    stars = bright_stars(raster.values, raster.binning, noise)
    return CleanImage(
        raster, fwhm_px, sources.noise, sources.free, noise, gain_e_per_adu, stars, levels
    )


def remove_sources(image: CleanImage, bright: Sequence[Band]) -> tuple[CleanImage, Raster]:
    """Background, noise and sources afresh, without the `bright` lines that had swollen them.

    Also returns the residual: the raster without those lines and the sources' wings.
    """
    sigma_px, raster = image.sigma_px, image.raster.without([])
    blank = image.source_free & (raster.without(bright).weight > 0)
    background.refine(raster, image.fwhm_px, blank)
    residual = without_wings(raster.without(bright), sigma_px, image.noise)
    # A star half under a line's mask no longer looks like one: there, the first mask stands.
    rims = grow(residual.weight == 0, RIM_SIGMA * sigma_px) & ~image.source_free
    noise = white_noise(residual, sigma_px, image.pixel_noise / raster.binning)
    sources: Sources = find_sources(residual, sigma_px, noise, image.source_free)
    image = replace(image, raster=raster, noise=sources.noise, source_free=sources.free & ~rims)
    return image, residual


def depth(image: CleanImage, residual: Raster) -> float:
    """The share of its S/N that a track keeps. Raises `UnusableImageError` if next to none."""
    usable = image.raster.weight[::4, ::4] > 0
    free = image.source_free[::4, ::4] & (residual.weight[::4, ::4] > 0)
    clear_noise = image.pixel_noise / image.raster.binning
    weight = (free * (clear_noise / image.noise[::4, ::4]) ** 2)[usable]
    kept = float(np.sqrt(weight.mean())) if weight.size else 0.0
    if kept < MIN_DEPTH:
        raise UnusableImageError(
            f"too clouded or crowded to search: a track would keep {kept:.0%} of its S/N"
        )
    return min(kept, 1.0)


def restore_axis_tracks(
    image: CleanImage, tracks: Sequence[Line], bands: Sequence[Band]
) -> CleanImage:
    """A track near a row or a column has lost light to its level: take that again without it."""
    if all(track.drift_px >= AXIS_DRIFT_FWHM * track.fwhm_px for track in tracks):
        return image
    raster, good = image.raster.without([]), image.raster.without(bands).weight > 0
    binning = raster.binning
    again = background.subtract(
        raster.values, good, image.fwhm_px / binning, image.pixel_noise / binning
    )
    levels = [a + b for a, b in zip(image.axis_levels, again, strict=True)]
    background.give_back(raster.values, good, levels)
    np.multiply(raster.values, raster.weight, out=raster.values)
    return replace(image, raster=raster)
