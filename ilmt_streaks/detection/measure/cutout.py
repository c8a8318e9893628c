"""Free a track's strip of the sky and the stars, without taking the track for either."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy.ndimage import median_filter

from ilmt_streaks.detection.clean.image import WIDE_FWHM, CleanImage
from ilmt_streaks.detection.clean.sources import PEAK_SNR, source_mask
from ilmt_streaks.detection.measure.centre import neighbours_light
from ilmt_streaks.detection.measure.profile import Profile
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image, Mask, Vector
from ilmt_streaks.imaging.filters import blur, blurred_noise, grow, islands_with
from ilmt_streaks.imaging.line import Band, Line
from ilmt_streaks.imaging.strip import Strip, fill, straighten
from ilmt_streaks.imaging.vectors import median, medians, quantile, smoothed

MAX_WIDTH_PX = 12  # a wider track is measured on a raster binned further
REACH_FWHM = 6.0  # holds four times as much sky as track
SIDES_FWHM = 2.0  # the sky begins here
STEADY_FWHM = 9  # a running median this long passes over a star, and keeps an end sharp
SCINTILLATION = 0.6  # a bright track may differ from its model by this share without a star
SLIGHT_SHARE = 0.4  # of the track's height: less light than half cannot pass for the track
BLEED_SHARE = 0.15  # of the brightest core: binning dilutes a bleed of one column
HALO_ERROR = 0.3  # a straight line across a halo misses by 3%, alike in some hundred pixels
KNOT_FWHM = 0.25  # a track's own knots are centred this well
RINGING_PX = 4  # of Lanczos resampling, round a saturated pixel


@dataclass(frozen=True, eq=False)
class Surroundings:
    """What a line is measured in, and what is known of it beforehand."""

    image: CleanImage
    others: Sequence[Band]
    faint: bool
    """Nowhere as bright as a source, so every source on it is a star."""
    flashes: Vector | None = None
    """The x and y (flashes, 2) of a track that is dark between them."""
    moffat_beta: float | None = None
    """Of the stars, and so of a track unless its own profile says otherwise."""


@dataclass(frozen=True, eq=False)
class Cutout:
    """A strip with the sky subtracted. Arrays are (along, across), or (along,)."""

    strip: Strip
    """As it was, with its stars."""
    values: Image
    weight: Vector
    """Inverse variance, 0 on stars and on other tracks."""
    end_weight: Vector
    """The same, but stars far fainter than the track only add noise: they cannot hide its end."""
    halo_weight: Vector
    """Near 1 on blank sky and small in a halo, where the sky under the track is a guess."""
    sky: Image
    neighbours: Image
    """(across,): the light of parallel tracks, which has been subtracted too."""
    noise: Vector
    knotty: bool
    """It has too many peaks for them to be stars, so they are its own."""

    @property
    def step_px(self) -> float:
        return float(self.strip.across[1] - self.strip.across[0])


def cut_out(around: Surroundings, line: Line, profile: Profile, margin_px: float) -> Cutout | None:
    """The strip of `line` and `margin_px` beyond its ends; None if it has no pixels."""
    image = around.image
    factor = 2 ** max(
        math.ceil(math.log2(profile.fwhm_px / MAX_WIDTH_PX / image.raster.binning)), 0
    )
    raster, noise_map = image.binned(factor, wingless=around.faint)
    low, high = line.span(raster.shape)
    first, last = max(low, -margin_px), min(high, line.length_px + margin_px)
    if last - first < 4 * raster.binning:
        return None
    reach_px = REACH_FWHM * max(profile.fwhm_px, image.fwhm_px)
    strip = straighten(raster, line, first, last, reach_px)
    lit = (strip.along >= 0) & (strip.along <= line.length_px)
    across_fwhm, width = strip.across / profile.fwhm_px, profile.fwhm_px / raster.binning
    noise = straighten(
        replace(raster, values=noise_map), line, first, last, reach_px, rough=True
    ).values
    noise[noise == 0] = np.inf
    typical = np.min(noise[:, np.abs(across_fwhm) <= 1], axis=1).astype(float)
    if not np.isfinite(typical[lit]).any():
        return None
    typical[~np.isfinite(typical)] = median(typical[np.isfinite(typical)])
    noise = np.where(np.isfinite(noise), noise, typical[:, None].astype(np.float32))

    pixels, usable = _without_others(strip, line, around.others)
    usable *= ~_bleeds(pixels, image, across_fwhm, lit)
    thin = profile.fwhm_px < WIDE_FWHM * image.fwhm_px
    neighbours = neighbours_light(pixels[lit], usable[lit], width, median(typical), thin=thin)
    pixels -= lit[:, None] * neighbours
    sky = _sky(pixels, usable, across_fwhm, width)
    values = (pixels - sky) * usable

    stars = _Stars(values, usable, noise, strip.across, profile, image.fwhm_px)
    significance = stars.significance(stars.steady_height(lit, faint=around.faint), lit)
    knotty = not around.faint and stars.has_knots(significance[lit])
    if knotty or around.flashes is not None:
        own = lit if around.flashes is None else flash_pattern(around, line, strip.along) > 0
        significance[own] = stars.significance(stars.free_height(), lit)[own]
    free = ~source_mask(significance, stars.sigma, ample=not around.faint)

    weight = usable / noise.astype(float) ** 2
    halo_weight = 1 / (1 + (HALO_ERROR * np.abs(sky[:, [0, -1]]).max(axis=1) / typical) ** 2)
    # Relative to the usual, since a bright track's own wings are no halo.
    halo_weight = np.minimum(halo_weight / quantile(halo_weight[lit], 0.75), 1)
    end_weight = weight * halo_weight[:, None] * np.where(free, 1, stars.trust)
    return Cutout(
        strip, values, weight * free, end_weight, halo_weight, sky, neighbours, typical, knotty
    )


def flash_pattern(around: Surroundings, line: Line, along: Vector) -> Vector:
    """The light that is expected at each of `along`, with a mean of 1."""
    if around.flashes is None:
        return np.ones(len(along))
    places = line.coordinates(*around.flashes.T)[0]
    spots = np.exp(-0.5 * ((along[:, None] - places) / line.sigma_px) ** 2).sum(axis=1)
    spots[spots < 0.01] = 0
    return np.asarray(spots * line.length_px / (len(places) * line.sigma_px * np.sqrt(2 * np.pi)))


def _without_others(strip: Strip, line: Line, others: Sequence[Band]) -> tuple[Image, Image]:
    """The pixels less the other tracks' wings, and 1 where they are usable."""
    pixels = np.asarray(strip.values / np.maximum(strip.weight, 0.5), np.float32)
    usable, step = (strip.weight > 0.5).astype(np.float32), strip.across[1] - strip.across[0]
    centre = line.points(strip.along)
    for other in others:
        along, across = other.line.coordinates(*centre)
        reach_px = other.reach_px + strip.across[-1]
        near = (np.abs(across) < reach_px) & (along > -reach_px)
        near &= along < other.line.length_px + reach_px
        if near.any():
            pixels[near] -= other.light(*line.points(strip.along[near, None], strip.across))
            along, across = line.coordinates(*other.line.outline(other.core_px))
            fill(usable, (across - strip.across[0]) / step, (along - strip.along[0]) / step, 0)
    return pixels, usable


def _bleeds(pixels: Image, image: CleanImage, across_fwhm: Vector, lit: Mask) -> Mask:
    """Saturated stars with their bleeds: one that runs along the line would pass for the track."""
    high = pixels > BLEED_SHARE * image.stars.peak.max(initial=0)
    crest = high[lit, len(across_fwhm) // 2]
    if not image.stars.peak.size or not crest.any() or crest.mean() > 0.5:
        return np.zeros(high.shape, bool)
    return grow(islands_with(high & (np.abs(across_fwhm) > 1.5), high), RINGING_PX)


def _sky(pixels: Image, usable: Image, across_fwhm: Vector, width: float) -> Image:
    """Running medians of the two sides, joined by a straight line across the track."""
    levels = []
    for side in (across_fwhm < -SIDES_FWHM, across_fwhm > SIDES_FWHM):
        count = usable[:, side].sum(axis=1).astype(np.intp)
        ordered = np.sort(np.where(usable[:, side] > 0, pixels[:, side], np.inf), axis=1)
        known = np.flatnonzero(count > side.sum() / 3)
        if known.size:
            middle = ordered[known, count[known] // 2] + ordered[known, (count[known] - 1) // 2]
            steady = median_filter(middle / 2, _odd(2 * STEADY_FWHM * width), mode="reflect")
            levels.append(np.interp(np.arange(len(pixels)), known, steady))
    if not levels:
        return np.zeros_like(pixels)
    lever = across_fwhm / (SIDES_FWHM + across_fwhm[-1])
    sky = (levels[0] + levels[-1])[:, None] / 2 + (levels[-1] - levels[0])[:, None] * lever
    return np.asarray(sky, dtype=np.float32)


class _Stars:
    """Finds stars as what is left when a model of the track is taken from its strip."""

    def __init__(
        self,
        values: Image,
        usable: Image,
        noise: Image,
        across: Vector,
        profile: Profile,
        star_px: float,
    ) -> None:
        step = across[1] - across[0]
        self.values, self.usable = values, usable
        self.width, self.sigma = profile.fwhm_px / step, max(star_px / FWHM_PER_SIGMA / step, 0.6)
        self.across_fwhm = across / profile.fwhm_px
        self.shape = (profile(across) / profile(across).max()).astype(np.float32)
        self.noise = noise * np.float32(blurred_noise(self.sigma))
        self.trust = np.zeros(values.shape)

    def free_height(self) -> Image:
        """The track's height in each row, if it may have any light curve."""
        return self._height(self.shape)[0]

    def steady_height(self, lit: Mask, *, faint: bool) -> Image:
        """The same, if it changes slowly. A faint track is taken as constant.

        A running median would follow the faint stars on it, which would then go unmasked.
        """
        # A track is told from a galaxy or a halo by how far it stands above its own flanks.
        near = np.abs(self.across_fwhm) < SIDES_FWHM
        height, weight = self._height((self.shape - self.shape[near].mean()) * near)
        known = np.flatnonzero((weight > weight.max() / 2) & (lit | (not faint)))
        if not known.size:
            return height
        if faint:
            return np.asarray(lit * median(height[known]), np.float32)
        steady = median_filter(height[known], _odd(STEADY_FWHM * self.width), mode="reflect")
        return np.asarray(np.interp(np.arange(len(height)), known, steady), np.float32)

    def significance(self, heights: Image, lit: Mask) -> Image:
        """Of each place as a source."""
        height = np.maximum(heights, 0)[:, None]
        excess = blur((self.values - height * self.shape) * self.usable, self.sigma)
        # Wings and horns that the profile lacks belong to the track as well.
        if (usual := median(height[lit])) > PEAK_SNR * median(self.noise[:, len(self.shape) // 2]):
            excess -= medians(excess[lit][::3], 0) * np.minimum(height / usual, 1)
            stray = blur(np.square(excess), self.sigma)
            self.trust = (stray < (SLIGHT_SHARE * usual) ** 2) / (1 + stray / self.noise**2)
        envelope = np.exp(-0.5 * self.across_fwhm**2).astype(np.float32)
        allowed = cv2.magnitude(self.noise, SCINTILLATION / PEAK_SNR * height * envelope)
        # A dark gap in a blinking track is no defect, but a pixel darker than the sky is.
        return np.asarray(np.maximum(excess, -blur(self.values, self.sigma)) / allowed)

    def has_knots(self, significance: Image) -> bool:
        """Whether the centre line has far more peaks than the lines beside it."""
        highest = cv2.dilate(significance, np.ones((_odd(2 * self.sigma),) * 2, np.uint8))
        peaks = ((significance == highest) & (significance > PEAK_SNR)).sum(axis=0)
        on_track = np.abs(self.across_fwhm) <= KNOT_FWHM
        chance = peaks[np.abs(self.across_fwhm) > 1].mean() * on_track.sum()
        return bool(peaks[on_track].sum() >= 5 + 2 * chance + 3 * np.sqrt(chance))

    def _height(self, kernel: Image) -> tuple[Image, Image]:
        signal, weight = self.values @ kernel, np.maximum(self.usable @ (kernel * self.shape), 0)
        height = smoothed(signal, 0.5) / (smoothed(weight, 0.5) + 1e-3)
        return np.asarray(height, np.float32), weight


def _odd(size: float) -> int:
    return 2 * int(size / 2) + 1 if size >= 2 else 3
