"""Free a track's strip of the sky and the stars, without taking the track for either."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from ilmt_streaks.detection.clean.image import CleanImage
from ilmt_streaks.detection.clean.sources import PEAK_SNR, source_mask
from ilmt_streaks.detection.measure.profile import Profile
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image, Mask, Vector
from ilmt_streaks.imaging.filters import blur, blurred_noise, grow, islands_with
from ilmt_streaks.imaging.line import Band, Line
from ilmt_streaks.imaging.strip import Raster, Strip, fill, straighten

MAX_WIDTH_PX = 12  # a wider track is measured on a raster binned further
REACH_FWHM = 6.0
SIDES_FWHM = 2.0
STEADY_FWHM = 9  # a running median this long passes over a star, and keeps an end sharp
SCINTILLATION = 0.6  # a bright track may differ from its model by this share without a star
SLIGHT_SHARE = 0.4  # of the track's height: less light than half cannot pass for the track
BLEED_SHARE = 0.15  # of the brightest core: binning dilutes a bleed of one column
HALO_ERROR = 0.3  # a straight line across a halo misses by 3%, alike in some hundred pixels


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
    local_background: Vector
    """The sky on the brighter side."""
    noise: Vector
    flashes: int
    """Peaks on the track, if there are too many to be stars; else 0."""

    @property
    def step_px(self) -> float:
        return float(self.strip.across[1] - self.strip.across[0])


def isolate(
    image: CleanImage,
    line: Line,
    profile: Profile,
    margin_px: float,
    others: Sequence[Band],
    sources: Raster | None,
) -> Cutout | None:
    """The strip of `line` and `margin_px` beyond its ends; None if it has no pixels."""
    raster = for_width(image.raster, profile.fwhm_px)
    low, high = line.span(raster.shape)
    first, last = max(low, -margin_px), min(high, line.length_px + margin_px)
    if last - first < 4 * raster.binning:
        return None
    reach_px = REACH_FWHM * max(profile.fwhm_px, image.fwhm_px)
    strip = straighten(raster, line, first, last, reach_px)
    usable = (strip.weight > 0.5).astype(np.float32)
    if sources:
        sources = for_width(sources, profile.fwhm_px)
        usable *= straighten(sources, line, first, last, reach_px, rough=True).weight > 0.5
    for other, other_reach_px in others:
        along, across = line.coordinates(*other.outline(other_reach_px))
        step = raster.binning
        fill(usable, (across - strip.across[0]) / step, (along - strip.along[0]) / step, 0)
    pixels = np.asarray(strip.values / np.maximum(strip.weight, 0.5), np.float32)
    lit = (strip.along >= 0) & (strip.along <= line.length_px)
    usable *= ~_bleeds(pixels, image, strip.across / profile.fwhm_px, lit)
    width = profile.fwhm_px / raster.binning
    background = _sky(pixels, usable, strip.across / profile.fwhm_px, width)
    values = (pixels - background) * usable
    noise = image.noise_along(line, strip.along, raster.binning)
    stars = _Stars(values, usable, noise, strip.across, profile, image.fwhm_px)
    significance = stars.significance(STEADY_FWHM, lit)
    flashes = 0 if sources else stars.count_flashes(significance[lit])
    if flashes:
        significance = np.where(lit[:, None], stars.significance(0, lit), significance)
    free = ~source_mask(significance, stars.sigma, ample=True)
    weight = usable / noise[:, None] ** 2
    local_background = np.abs(background[:, [0, -1]]).max(axis=1).astype(float)
    halo_weight = 1 / (1 + (HALO_ERROR * local_background / noise) ** 2)
    if lit.any():  # a bright track's own wings are no halo
        halo_weight = np.minimum(halo_weight / np.percentile(halo_weight[lit], 75), 1)
    end_weight = weight * halo_weight[:, None] * np.where(free, 1, stars.trust)
    return Cutout(
        strip, values, weight * free, end_weight, halo_weight, local_background, noise, flashes
    )


def for_width(raster: Raster, width_px: float) -> Raster:
    while width_px > MAX_WIDTH_PX * raster.binning:
        raster = raster.halved()
    return raster


def _bleeds(pixels: Image, image: CleanImage, across_fwhm: Vector, lit: Mask) -> Mask:
    """Saturated stars with their bleeds: one that runs along the line would pass for the track."""
    high = pixels > BLEED_SHARE * image.stars.peak.max(initial=0)
    crest = high[lit, len(across_fwhm) // 2]
    if not image.stars.peak.size or not crest.any() or crest.mean() > 0.5:
        return np.zeros(high.shape, bool)
    return grow(islands_with(high & (np.abs(across_fwhm) > 1.5), high), 4)  # Lanczos rings this far


def _sky(pixels: Image, usable: Image, across_fwhm: Vector, width: float) -> Image:
    """Running medians of the two sides, joined by a straight line across the track."""
    levels = []
    for side in (across_fwhm < -SIDES_FWHM, across_fwhm > SIDES_FWHM):
        count = usable[:, side].sum(axis=1).astype(np.intp)
        ordered = np.sort(np.where(usable[:, side] > 0, pixels[:, side], np.inf), axis=1)
        known = np.flatnonzero(count > side.sum() / 3)
        if known.size:
            middle = (
                ordered[known, count[known] // 2] + ordered[known, (count[known] - 1) // 2]
            ) / 2
            steady = median_filter(middle, _odd(2 * STEADY_FWHM * width), mode="reflect")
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
        noise: Vector,
        across: Vector,
        profile: Profile,
        star_px: float,
    ) -> None:
        step = across[1] - across[0]
        self.values, self.usable = values, usable
        self.width, self.sigma = profile.fwhm_px / step, max(star_px / FWHM_PER_SIGMA / step, 0.6)
        self.across_fwhm = across / profile.fwhm_px
        self.shape = (profile(across) / profile(across).max()).astype(np.float32)
        self.noise = (noise * blurred_noise(self.sigma)).astype(np.float32)[:, None]
        self.trust = np.zeros(values.shape)

    def significance(self, steady_fwhm: float, lit: Mask) -> Image:
        """Of each place as a source; with `steady_fwhm` 0 the track may have any light curve."""
        # A steady track is told from a galaxy or a halo by how far it stands above its own flanks.
        near = np.abs(self.across_fwhm) < (SIDES_FWHM if steady_fwhm else np.inf)
        kernel = (self.shape - self.shape[near].mean() * bool(steady_fwhm)) * near
        signal, power = self.values @ kernel, self.usable @ (kernel * self.shape)
        power = np.maximum(power, 0)
        height = gaussian_filter1d(signal, 0.5) / (gaussian_filter1d(power, 0.5) + 1e-3)
        if steady_fwhm:
            known = np.flatnonzero(power > power.max() / 2)
            if known.size:
                height = median_filter(
                    height[known], _odd(steady_fwhm * self.width), mode="reflect"
                )
                height = np.interp(np.arange(len(signal)), known, height).astype(np.float32)
        height = np.maximum(height, 0)[:, None]
        excess = blur((self.values - height * self.shape) * self.usable, self.sigma)
        # Wings and horns that the profile lacks belong to the track as well.
        if lit.any() and (usual := np.median(height[lit])) > PEAK_SNR * np.median(self.noise):
            excess -= np.median(excess[lit][::3], axis=0) * np.minimum(height / usual, 1)
            stray = blur(np.square(excess), self.sigma)
            self.trust = (stray < (SLIGHT_SHARE * usual) ** 2) / (1 + stray / self.noise**2)
        envelope = np.exp(-0.5 * self.across_fwhm**2).astype(np.float32)
        allowed = np.hypot(self.noise, SCINTILLATION / PEAK_SNR * height * envelope)
        # A dark gap in a blinking track is no defect, but a pixel darker than the sky is.
        return np.asarray(np.maximum(excess, -blur(self.values, self.sigma)) / allowed)

    def count_flashes(self, significance: Image) -> int:
        if not significance.size:
            return 0
        highest = cv2.dilate(significance, np.ones((_odd(2 * self.sigma),) * 2, np.uint8))
        peaks = ((significance == highest) & (significance > PEAK_SNR)).sum(axis=0)
        on_track = np.abs(self.across_fwhm) <= 0.25
        beside = np.abs(self.across_fwhm) > 1
        count, chance = peaks[on_track].sum(), peaks[beside].mean() * on_track.sum()
        return int(count) if count >= 5 + 2 * chance + 3 * np.sqrt(chance) else 0


def _odd(size: float) -> int:
    return 2 * int(size / 2) + 1 if size >= 2 else 3
