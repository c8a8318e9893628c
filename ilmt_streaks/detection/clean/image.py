"""The background-subtracted image on which tracks are sought and measured."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ilmt_streaks.detection.clean import background
from ilmt_streaks.detection.clean.amplifiers import Part, amplifier_parts
from ilmt_streaks.detection.clean.sources import find_sources, white_noise
from ilmt_streaks.detection.clean.stars import BrightStars, bright_stars
from ilmt_streaks.detection.clean.wings import source_wings
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image, Mask
from ilmt_streaks.imaging.errors import UnusableImageError
from ilmt_streaks.imaging.filters import grow, shrink
from ilmt_streaks.imaging.line import Band, Line
from ilmt_streaks.imaging.noise import pixel_noise
from ilmt_streaks.imaging.strip import Raster
from ilmt_streaks.imaging.vectors import median, spaced

MIN_DEPTH = 0.1  # of a clear sky's S/N; a frame that keeps less says nothing about faint tracks
MIN_BINNED_SIDE_PX = 8  # three stars' widths
RIM_SIGMA = 4  # a star reaches this far
WIDE_FWHM = 3  # a narrower track does not move the mesh of the background
LIGHT_FWHM = 1.2  # a track has 2% of its height left there
AXIS_DRIFT_FWHM = 30  # a track that crosses more rows and columns loses little to their levels


@dataclass(frozen=True, eq=False)
class CleanImage:
    """The original pixels, binned and less their background, but not clipped or filtered."""

    pixels: Image
    """The original ones."""
    unsubtracted: Image
    """The same, binned as the raster is."""
    raster: Raster
    fwhm_px: float
    noise: Image
    """Of each pixel of the raster, with the sources that are too faint to mask."""
    source_free: Mask
    pixel_noise: float
    """Of a typical original pixel."""
    gain_e_per_adu: float | None
    stars: BrightStars
    amplifiers: Sequence[Part]
    wings: Image | None = None
    """The light round the sources, which a faint track is measured without."""
    subtracted: Image | None = None
    """The model of the fixed sky that a reference has taken from the raster."""
    extra_variance: Image | None = None
    """What that model's noise and error add to each pixel of the raster."""

    @property
    def sigma_px(self) -> float:
        """Of the stars, in the raster's pixels."""
        return self.fwhm_px / self.raster.binning / FWHM_PER_SIGMA

    @cached_property
    def wingless(self) -> Raster:
        if self.wings is None:
            return self.raster
        return replace(self.raster, values=self.raster.values - self.wings)

    @cached_property
    def with_background(self) -> Raster:
        """Less the reference, if there is one."""
        if self.subtracted is None:
            return replace(self.raster, values=self.unsubtracted)
        return replace(self.raster, values=self.unsubtracted - self.subtracted)

    @cached_property
    def typical_noise(self) -> float:
        return median(self.noise[::16, ::16])

    @cached_property
    def highest(self) -> float:
        """Of the original pixels."""
        return float(np.fmax.reduce(self.pixels, axis=None))

    def noise_along(self, line: Line) -> float:
        """The median."""
        x, y = (self.raster.index(a) for a in line.points(spaced(0, line.length_px, 32)))
        rows, columns = self.noise.shape
        return median(
            self.noise[y.clip(0, rows - 1).astype(int), x.clip(0, columns - 1).astype(int)]
        )

    def binned(self, factor: int, *, wingless: bool) -> tuple[Raster, Image]:
        """The raster and its noise, binned further by a power of 2 for a wide track."""
        if factor == 1:
            return self.wingless if wingless else self.raster, self.noise
        if (key := (factor, wingless)) not in self._binned:
            raster, noise = self.binned(factor // 2, wingless=wingless)
            inverse = np.reciprocal(noise)
            noise = np.reciprocal(np.sqrt(np.float32(4) * shrink(inverse, 2, inverse)))
            self._binned[key] = raster.binned(2), noise
        return self._binned[key]

    @cached_property
    def _binned(self) -> dict[tuple[int, bool], tuple[Raster, Image]]:
        return {}


def clean_image(pixels: Image, fwhm_px: float, gain_e_per_adu: float | None) -> CleanImage:
    """Bin, subtract the background, and take a first look at the noise and the sources."""
    noise = pixel_noise(pixels)
    if not noise:
        raise UnusableImageError("no usable pixels: all are blank, masked or equal")
    raster = background.binned(pixels, fwhm_px)
    if min(raster.values.shape) < MIN_BINNED_SIDE_PX or not raster.weight.any():
        raise UnusableImageError(f"too few usable pixels for stars of {fwhm_px:.1f} px")
    width_px, binned_noise = fwhm_px / raster.binning, noise / raster.binning
    unsubtracted = pixels if raster.binning == 1 and raster.weight.all() else raster.values.copy()
    good = raster.weight > 0
    amplifiers = amplifier_parts(raster.values, good, width_px)
    background.subtract(raster, amplifiers, good, width_px, binned_noise)
    sigma_px = width_px / FWHM_PER_SIGMA
    sources = find_sources(raster, sigma_px, white_noise(raster, sigma_px, binned_noise))
    stars = bright_stars(raster.values, raster.binning, noise)
    return CleanImage(
        pixels,
        unsubtracted,
        raster,
        fwhm_px,
        sources.noise,
        sources.free,
        noise,
        gain_e_per_adu,
        stars,
        amplifiers,
    )


def without_axis_defects(image: CleanImage, defects: Sequence[Band]) -> CleanImage:
    """Subtract the levels of these rows and columns after all. A mask would cost their pixels."""
    raster = image.raster.copy() if defects else image.raster
    for band in defects:
        line = band.line
        steep = abs(line.y1 - line.y0) > abs(line.x1 - line.x0)
        values, weight = (x.T if steep else x for x in (raster.values, raster.weight))
        middle = (line.x0 + line.x1 if steep else line.y0 + line.y1) / 2
        low, high = raster.index(middle + np.array([-1, 1]) * (band.core_px + line.drift_px))
        rows = slice(max(int(low), 0), int(high) + 2)
        first, last = raster.index(np.sort([line.y0, line.y1] if steep else [line.x0, line.x1]))
        lit = rows, slice(max(round(first), 0), round(last) + 1)
        values[lit] -= np.median(values[lit], axis=1, keepdims=True) * weight[lit]
    return replace(image, raster=raster)


def model_sources(image: CleanImage, bright: Sequence[Band]) -> CleanImage:
    """Background, wings, noise and mask afresh, without the `bright` lines that swelled them."""
    sigma_px, raster = image.sigma_px, image.raster.copy()
    background.refine(
        raster, image.source_free & raster.outside(bright), image.fwhm_px / raster.binning
    )
    residual = raster.without(bright)
    wings = source_wings(residual, sigma_px, image.noise)
    np.subtract(residual.values, wings, out=residual.values)
    # A star half under an artefact's mask no longer looks like one: there, the first mask stands.
    hidden = ~raster.outside(x for x in bright if x.profile is None)
    rims = grow(hidden, RIM_SIGMA * sigma_px) & ~image.source_free
    noise = white_noise(
        residual, sigma_px, image.pixel_noise / raster.binning, image.extra_variance
    )
    sources = find_sources(residual, sigma_px, noise, image.source_free)
    free = sources.free & ~rims & (residual.weight > 0)
    return replace(image, raster=raster, wings=wings, noise=sources.noise, source_free=free)


def depth(image: CleanImage) -> float:
    """The share of its S/N that a track keeps. Raises `UnusableImageError` if next to none."""
    usable = image.raster.weight[::7, ::7] > 0
    free = image.source_free[::7, ::7]
    clear_noise = image.pixel_noise / image.raster.binning
    weight = (free * (clear_noise / image.noise[::7, ::7]) ** 2)[usable]
    kept = float(np.sqrt(weight.mean())) if weight.size else 0.0
    if kept < MIN_DEPTH:
        raise UnusableImageError(
            f"too clouded or crowded to search: a track would keep {kept:.0%} of its S/N"
        )
    return min(kept, 1.0)


def restore_track_light(image: CleanImage, tracks: Sequence[Band]) -> CleanImage:
    """The background again without the tracks, if it has taken light from one of them."""
    lines = [track.line for track in tracks]
    wide = any(line.fwhm_px > WIDE_FWHM * image.fwhm_px for line in lines)
    if not wide and all(line.drift_px > AXIS_DRIFT_FWHM * line.fwhm_px for line in lines):
        return image
    raster = image.wingless.copy()  # A halo is no source, and would pass for its rows' level.
    beside = _beside(raster, tracks) & image.source_free
    background.refine(raster, beside, image.fwhm_px / raster.binning)
    if image.wings is not None:
        np.add(raster.values, image.wings, out=raster.values)
    return replace(image, raster=raster)


def with_background_beside(image: CleanImage, bands: Sequence[Band]) -> CleanImage:
    """The original pixels less a background that is taken from outside the bands."""
    raster = replace(image.with_background.copy(), weight=image.raster.weight.copy())
    beside, width_px = _beside(raster, bands), image.fwhm_px / raster.binning
    noise = image.pixel_noise / raster.binning
    background.subtract(raster, image.amplifiers, beside, width_px, noise)
    background.refine(raster, beside & image.source_free, width_px)
    return replace(image, raster=raster)


def _beside(raster: Raster, bands: Sequence[Band]) -> Mask:
    masks = [Band(x.line, max(x.core_px, LIGHT_FWHM * x.line.fwhm_px)) for x in bands]
    return raster.outside(masks)
