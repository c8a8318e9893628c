"""The mean of aligned images, without what only one of them shows."""

from collections.abc import Iterable
from dataclasses import replace
from statistics import fmean
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from ilmt_streaks.imaging.arrays import Image, Mask, Vector
from ilmt_streaks.imaging.background import COARSE_SIGMA, FINE_SIGMA, subtract_background
from ilmt_streaks.imaging.filters import (
    blur,
    blurred_noise,
    grow,
    islands_with,
    local_mean,
    shrink,
    wide_blur,
)
from ilmt_streaks.imaging.noise import pixel_noise
from ilmt_streaks.imaging.stars import stamps, within
from ilmt_streaks.reference.register import SkyImage, Warp

APERTURE_FWHM = 1.7  # each way: holds nearly all of a star, whatever the seeing
MIN_STARS = 5
MIN_FLUX_SNR = 10.0  # a fainter star's ratio is mostly noise
TRANSIENT_SNR = 5.0  # noise gives about one such spot in ten frames
SKIRT_SNR = 2.5
TRANSIENT_RATIO = 2.5  # more than seeing or colour makes of a star
FRAME_ERROR = 0.1  # of a star's light: how far two frames differ before a kernel is fitted
DETAIL_ERROR = 0.03  # of a star's `detail`: what is left of it once a kernel is fitted
MIN_TURN_FWHM = 2.0  # a stripe that drifts less than this across the frame stays in its row
PRIOR_PIXELS = 50  # a shorter stripe, as in a corner, is mostly left as it is
COPY_NOISE_SHARE = 0.6  # two exposures differ by more than the noise of either


def flux_ratios(image: SkyImage, other: SkyImage) -> tuple[Vector, Vector]:
    """Return the places of the stars that both images show, and `image` / `other` for each."""
    half = round(APERTURE_FWHM * max(image.fwhm_px, other.fwhm_px)) + 1
    places = image.stars[within(image.stars, image.values.shape, half)]
    usable, fluxes = np.ones(len(places), bool), []
    for each in (image, other):
        cut, weight = (stamps(x, places, half) for x in (each.values, each.inverse_variance))
        rim = np.concatenate([cut[:, 0], cut[:, -1], cut[..., 0], cut[..., -1]], axis=1)
        fluxes.append((cut[:, 1:-1, 1:-1] - np.median(rim, axis=1)[:, None, None]).sum(axis=(1, 2)))
        usable &= fluxes[-1] * np.sqrt(weight.min(axis=(1, 2))) > MIN_FLUX_SNR * 2 * half
    return places[usable], np.asarray(fluxes[0][usable] / fluxes[1][usable], float)


def flux_ratio(image: SkyImage, other: SkyImage) -> float | None:
    """Return what `other` must be multiplied by to match `image`; None with too few stars."""
    _, ratios = flux_ratios(image, other)
    return float(np.median(ratios)) if len(ratios) >= MIN_STARS else None


def is_copy(image: SkyImage, other: SkyImage) -> bool:
    """Return whether two aligned and scaled images have the same noise, and so are one exposure."""

    def noise(values: Image, shared: Mask) -> float:
        """Measure the noise at a scale that backgrounds, stripes and binning do not change."""
        smooth = np.where(shared, blur(values * shared, 2 * image.sigma_px), np.float32(np.nan))
        return pixel_noise(shrink(smooth, 2))

    miss = (image.values - other.values) * np.sqrt(image.inverse_variance)
    white = np.random.default_rng(0).standard_normal((256, 256), np.float32)
    found = noise(miss, _shared_weight(image, other) > 0)
    return found < COPY_NOISE_SHARE * noise(white, np.isfinite(white))


def transients(image: SkyImage, other: SkyImage) -> Mask:
    """Return where `image` shows something that `other` would have shown, and does not."""
    sigma_px, shared = max(image.sigma_px, other.sigma_px), _shared_weight(image, other)
    noise = blurred_noise(sigma_px) / nonzero(np.sqrt(shared))
    excess = blur(difference(image, other, FINE_SIGMA) * (shared > 0), sigma_px)
    # Beside a star, seeing alone can make one image several times the other.
    square = np.ones((2 * round(sigma_px) + 1,) * 2, np.uint8)
    nearby = np.asarray(cv2.dilate(blur(other.values, sigma_px), square))
    excess -= (TRANSIENT_RATIO - 1) * np.maximum(nearby - SKIRT_SNR * noise, 0)
    excess /= noise
    return grow(islands_with(excess > TRANSIENT_SNR, excess > SKIRT_SNR), max(sigma_px, 1))


def without_pits(image: SkyImage) -> SkyImage:
    """Mask the pixels far below the sky, which would look like light in a difference."""
    depth = np.maximum(image.values, image.values - cv2.medianBlur(image.values, 5))
    return without(image, depth * np.sqrt(image.inverse_variance) < -TRANSIENT_SNR)


def difference(image: SkyImage, other: SkyImage, smooth_sigma: float) -> Image:
    """Subtract `other`, and what their backgrounds differ by down to `smooth_sigma` sigmas."""
    weight, sigma_px = _shared_weight(image, other), other.sigma_px
    misfit = detail(other.values, sigma_px) * np.float32(DETAIL_ERROR / blurred_noise(sigma_px))
    weight /= 1 + weight * misfit**2
    miss = image.values - other.values
    return subtract_background(miss, weight, sigma_px, smooth_sigma, stars=False).values


def levelled(image: SkyImage, other: SkyImage) -> SkyImage:
    """Put an image on the background of `other`, so that their mean has no steps."""
    values = other.values + difference(image, other, COARSE_SIGMA)
    return replace(image, values=values * (image.inverse_variance > 0))


def detail(values: Image, sigma_px: float) -> Image:
    """Return the light that a wrong kernel or colour would misplace: a smooth halo has none."""
    return blur(np.abs(values - wide_blur(values, 2 * sigma_px)), sigma_px)


def without_stripes(other: SkyImage, frame: SkyImage, warp: Warp) -> SkyImage:
    """Level the rows and columns that `other` had before `warp`, against the frame.

    Stars bias the level of each row. Where the two are not turned, the frame's levels take that.
    """
    last = frame.values.shape[1] - 1
    drift_px = np.abs(np.diff(warp(np.array([[0.0, 0.0], [last, 0.0]])), axis=0)).min()
    if drift_px < MIN_TURN_FWHM * frame.fwhm_px * warp.scale:
        return other
    miss, trust = _miss(other, frame)
    miss -= local_mean(miss * trust, trust, FINE_SIGMA * frame.sigma_px)
    for axis in (0, 1):  # the frame's own stripes
        miss -= (miss * trust).sum(axis, keepdims=True) / (trust.sum(axis, keepdims=True) + 1)
    stripes = np.zeros_like(miss)
    for coordinate in warp.maps():
        line = np.rint(coordinate - coordinate.min() // 1).astype(np.intp)
        total = np.bincount(line.ravel(), ((miss - stripes) * trust).ravel())
        stripes += (total / (np.bincount(line.ravel(), trust.ravel()) + PRIOR_PIXELS))[line]
    return replace(other, values=other.values - stripes * (other.inverse_variance > 0))


def without(image: SkyImage, mask: Mask) -> SkyImage:
    return SkyImage(image.values * ~mask, image.inverse_variance * ~mask, image.fwhm_px)


def mean(images: Iterable[tuple[SkyImage, Image | float]]) -> SkyImage | None:
    """Average images. Each comes with a variance, beyond its noise, that lessens its weight."""
    weight: Any = 0
    total: Any = 0
    variance: Any = 0
    fwhms_px = []
    for image, doubt in images:
        share = 1 / (1 + image.inverse_variance * doubt)
        own = share * image.inverse_variance
        weight, total, variance = weight + own, total + own * image.values, variance + own * share
        fwhms_px.append(image.fwhm_px)
    if not fwhms_px:
        return None
    return SkyImage(total / nonzero(weight), weight * (weight / nonzero(variance)), fmean(fwhms_px))


def _miss(image: SkyImage, other: SkyImage) -> tuple[Image, Image]:
    """Return two images' clipped difference, and how far it tells of their backgrounds."""
    shared = _shared_weight(image, other)
    stars = FRAME_ERROR * blur(
        np.maximum(np.abs(image.values), np.abs(other.values)), other.sigma_px
    )
    limit = 2 * TRANSIENT_SNR / nonzero(np.sqrt(shared))
    miss = np.clip(image.values - other.values, -limit, limit)
    return miss, np.asarray(np.sign(shared) / (1 + shared * stars**2), np.float32)


def _shared_weight(image: SkyImage, other: SkyImage) -> Image:
    """Return the inverse variance of their difference."""
    first, second = image.inverse_variance, other.inverse_variance
    return first * (second / nonzero(first + second))


def nonzero(values: NDArray[np.floating[Any]]) -> Image:
    """Replace zeros by a tiny positive value."""
    return np.asarray(np.maximum(values, np.float32(1e-30)), np.float32)
