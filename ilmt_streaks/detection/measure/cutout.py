"""Free a track's strip of the sky and the stars, without taking the track for either."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import median_filter

from ilmt_streaks.detection.measure.profile import Profile
from ilmt_streaks.detection.measure.stars import SIDES_FWHM, STEADY_FWHM, StarFinder
from ilmt_streaks.detection.prepare.frame import PreparedFrame
from ilmt_streaks.imaging.arrays import Image, Vector
from ilmt_streaks.imaging.line import Band, Line
from ilmt_streaks.imaging.sources import source_mask
from ilmt_streaks.imaging.strip import Strip, fill, straighten
from ilmt_streaks.imaging.vectors import median, odd, quantile

SAMPLES_PER_FWHM = 6  # at least; a wider track is measured on a raster that is binned further
REACH_FWHM = 6.0  # holds four times as much sky as track
HALO_ERROR = 0.3  # a straight line across a halo misses by 3%, alike in some hundred pixels
FLASH_REACH_SIGMA = 3.0


@dataclass(frozen=True, eq=False)
class Surroundings:
    """What a line is measured in, and what is known of it beforehand."""

    frame: PreparedFrame
    others: Sequence[Band]
    faint: bool
    """Whether it is nowhere as bright as a source, so that every source on it is a star."""
    flashes: Vector | None = None
    """The x and y (flashes, 2) of a track that is dark between them."""
    moffat_beta: float | None = None
    """The stars' Moffat index, which a track shares unless its own profile says otherwise."""


@dataclass(frozen=True, eq=False)
class Cutout:
    """A strip with the sky subtracted. Arrays are (along, across), or (along,)."""

    strip: Strip
    """The strip as it was, with its stars."""
    values: Image
    weight: Vector
    """The inverse variance, which is 0 on stars and on other tracks."""
    end_weight: Vector
    """The weight for finding the ends, in which a star far fainter than the track is only noise."""
    halo_weight: Vector
    """Near 1 on blank sky, and small in a halo, where the sky under the track is a guess."""
    noise: Vector
    knotty: bool
    """Whether the track has too many peaks for them to be stars."""


def cut_out(around: Surroundings, line: Line, profile: Profile, margin_px: float) -> Cutout | None:
    """Return the strip of a line and `margin_px` beyond its ends, or None if it has no pixels."""
    frame = around.frame.binned_to(profile.fwhm_px / SAMPLES_PER_FWHM)
    low, high = line.span(frame.raster.shape)
    first, last = max(low, -margin_px), min(high, line.length_px + margin_px)
    if last - first < SAMPLES_PER_FWHM * frame.raster.binning:
        return None
    reach_px = REACH_FWHM * max(profile.fwhm_px, frame.fwhm_px)
    strip = straighten(frame.raster, line, first, last, reach_px)
    lit = (strip.along >= 0) & (strip.along <= line.length_px)
    if not strip.weight[lit].any():
        return None
    noise_raster = replace(frame.raster, values=frame.noise)
    noise = straighten(noise_raster, line, first, last, reach_px, rough=True).values
    noise[noise == 0] = median(noise[noise > 0])

    pixels, usable = _without_others(strip, line, around.others)
    sky = _sky(pixels, usable, strip.across / profile.fwhm_px, profile.fwhm_px / strip.step_px)
    values = (pixels - sky) * usable

    finder = StarFinder(values, usable, noise, strip.across, profile, frame.fwhm_px)
    significance, trust = finder.significance(finder.steady_height(lit, faint=around.faint), lit)
    knotty = not around.faint and finder.has_knots(significance[lit])
    if knotty or around.flashes is not None:
        own = lit if around.flashes is None else flash_pattern(around, line, strip.along) > 0
        significance[own] = finder.significance(finder.free_height(), lit)[0][own]
    free = ~source_mask(significance, finder.sigma, ample=not around.faint)

    noise *= finder.confusion
    crest_noise = noise[:, len(strip.across) // 2].astype(float)
    halo = np.abs(sky[:, [0, -1]]).max(axis=1)
    halo_weight = 1 / (1 + (HALO_ERROR * halo / crest_noise) ** 2)
    # It is relative to the usual, since a bright track's own wings are no halo.
    halo_weight = np.minimum(halo_weight / quantile(halo_weight[lit], 0.75), 1)
    weight = usable / noise.astype(float) ** 2
    end_weight = weight * halo_weight[:, None] * np.where(free, 1, trust)
    return Cutout(strip, values, weight * free, end_weight, halo_weight, crest_noise, knotty)


def flash_pattern(around: Surroundings, line: Line, along: Vector) -> Vector:
    """Return the light that is expected at each of `along`, with a mean of 1."""
    if around.flashes is None:
        return np.ones(len(along))
    places = line.coordinates(*around.flashes.T)[0]
    apart = np.abs(along[:, None] - places) / line.sigma_px
    spots = (np.exp(-0.5 * apart**2) * (apart < FLASH_REACH_SIGMA)).sum(axis=1)
    return np.asarray(spots * line.length_px / (len(places) * line.sigma_px * np.sqrt(2 * np.pi)))


def _without_others(strip: Strip, line: Line, others: Sequence[Band]) -> tuple[Image, Image]:
    """Return the pixels less the other lines' wings, and 1 where they are usable."""
    usable = (strip.weight > 0.5).astype(np.float32)
    pixels = np.asarray(strip.values / np.maximum(strip.weight, 0.5), np.float32)
    centre = line.points(strip.along)
    for other in others:
        along, across = other.line.coordinates(*centre)
        reach_px = other.reach_px + strip.across[-1]
        near = (np.abs(across) < reach_px) & (along > -reach_px)
        near &= along < other.line.length_px + reach_px
        if near.any():
            pixels[near] -= other.light(*line.points(strip.along[near, None], strip.across))
            along, across = line.coordinates(*other.line.outline(other.core_px))
            columns = (across - strip.across[0]) / strip.step_px
            fill(usable, columns, (along - strip.along[0]) / strip.step_px, 0)
    return pixels, usable


def _sky(pixels: Image, usable: Image, across_fwhm: Vector, width: float) -> Image:
    """Return the running medians of the two sides, joined by a straight line across the track."""
    levels = []
    for side in (across_fwhm < -SIDES_FWHM, across_fwhm > SIDES_FWHM):
        count = usable[:, side].sum(axis=1).astype(np.intp)
        ordered = np.sort(np.where(usable[:, side] > 0, pixels[:, side], np.inf), axis=1)
        known = np.flatnonzero(count > side.sum() / 4)
        if known.size:
            middle = ordered[known, count[known] // 2] + ordered[known, (count[known] - 1) // 2]
            steady = median_filter(middle / 2, odd(2 * STEADY_FWHM * width), mode="reflect")
            levels.append(np.interp(np.arange(len(pixels)), known, steady))
    if not levels:
        return np.zeros_like(pixels)
    mean, rise = (levels[0] + levels[-1]) / 2, levels[-1] - levels[0]
    lever = across_fwhm / (SIDES_FWHM + across_fwhm[-1])
    return np.asarray(mean[:, None] + rise[:, None] * lever, dtype=np.float32)
