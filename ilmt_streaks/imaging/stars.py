"""The brightest stars of an image, and their centroids."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image, Mask, Vector
from ilmt_streaks.imaging.filters import blur, shrink
from ilmt_streaks.imaging.noise import clipped_rms

MIN_SNR = 5.0  # noise alone gives about one such peak in a frame
_BINNED_FWHM_PX = 2.2  # stars are sought in pixels binned to about this: still fully sampled
_MAX_CURVATURE_RATIO = 5.0  # a ridge curves one way only; a star trailed to twice its width gives 4
_MIN_VARIANCE_SHARE = 0.25  # under the window a star shows half its variance, and a hot pixel none
_CENTROID_STEPS = 8
_NOISE_SAMPLES = 40_000


class Stars(NamedTuple):
    """Brightest first."""

    xy: Vector
    """Shape (stars, 2)."""
    flux: Vector
    """The flux of the best Gaussian of the given width. It ranks stars, and misses their wings."""
    snr: Vector


def find_stars(image: Image, fwhm_px: float, limit: int) -> Stars:
    """Find at most `limit` stars in an image, which may have a smooth background and NaN.

    Tracks, bad columns and hot pixels are left out, as are stars at an edge or beside a NaN.
    Saturated stars stay unless they bleed.
    """
    half = math.ceil(1.5 * fwhm_px) + 1
    if min(image.shape) <= 4 * half:
        return Stars(np.empty((0, 2)), np.empty(0), np.empty(0))
    xy, snr = _peaks(image, fwhm_px)
    inside = np.flatnonzero(within(xy, image.shape, half))[: 2 * limit]
    xy, flux, starlike = _centroids(image, xy[inside], fwhm_px, half)
    order = np.flatnonzero(starlike)[np.argsort(-flux[starlike])][:limit]
    return Stars(xy[order], flux[order], snr[inside][order])


def within(xy: Vector, shape: tuple[int, ...], half: int) -> Mask:
    """Return which points have a whole stamp."""
    nearest = np.rint(xy)
    return np.asarray(((nearest >= half) & (nearest < np.array(shape[::-1]) - half)).all(axis=1))


def stamps(image: Image, xy: Vector, half: int) -> Image:
    """Copy the square round each point's nearest pixel: (points, 2 half + 1, 2 half + 1)."""
    x, y = np.rint(xy).astype(int).T - half
    return np.asarray(np.lib.stride_tricks.sliding_window_view(image, (2 * half + 1,) * 2)[y, x])


def stamps_less_sky(image: Image, xy: Vector, half: int) -> Vector:
    """Return the `stamps`, each less the median of its rim."""
    cut = stamps(image, xy, half).astype(float)
    rim = np.concatenate([cut[:, 0], cut[:, -1], cut[..., 0], cut[..., -1]], axis=1)
    return np.asarray(cut - np.sort(rim, axis=1)[:, rim.shape[1] // 2, None, None])


def _peaks(image: Image, fwhm_px: float) -> tuple[Vector, Vector]:
    """Return the places and S/N of round peaks in a difference of Gaussians, highest first."""
    binning = max(1, int(fwhm_px / _BINNED_FWHM_PX))
    binned = shrink(image, binning)
    step = max(1, math.isqrt(binned.size // _NOISE_SAMPLES))
    if not (good := np.isfinite(binned)).all():
        sample = binned[::step, ::step][good[::step, ::step]]
        binned = np.where(good, binned, np.median(sample) if sample.size else np.float32(0))
    sigma_px = max(fwhm_px / binning / FWHM_PER_SIGMA, 0.8)
    smooth = blur(binned, sigma_px)
    smooth -= blur(smooth, 2 * sigma_px)
    noise = clipped_rms(smooth[::step, ::step][good[::step, ::step]]) or math.inf
    highest = cv2.dilate(smooth, np.ones((5, 5), np.uint8))
    found = np.flatnonzero((smooth == highest) & (smooth > MIN_SNR * noise))
    xy = np.column_stack(np.divmod(found, smooth.shape[1])[::-1]).astype(float)
    xy = xy[within(xy, smooth.shape, 1)]
    tops = stamps(smooth, xy, 1).astype(float)
    order = np.argsort(-tops[:, 1, 1])
    order = order[_is_round(tops[order])]
    return (xy[order] + 0.5) * binning - 0.5, tops[order, 1, 1] / noise


def _is_round(tops: Vector) -> Mask:
    """Return which peaks are round, from the curvatures of their 3 x 3 tops."""
    xx = tops[:, 1, 0] + tops[:, 1, 2] - 2 * tops[:, 1, 1]
    yy = tops[:, 0, 1] + tops[:, 2, 1] - 2 * tops[:, 1, 1]
    xy = (tops[:, 0, 0] + tops[:, 2, 2] - tops[:, 0, 2] - tops[:, 2, 0]) / 4
    least = _MAX_CURVATURE_RATIO / (1 + _MAX_CURVATURE_RATIO) ** 2
    return np.asarray(xx * yy - xy**2 > least * (xx + yy) ** 2)


def _centroids(image: Image, xy: Vector, fwhm_px: float, half: int) -> tuple[Vector, Vector, Mask]:
    """Return the centroids and fluxes under a window as wide as a star, and which are stars."""
    cut = stamps_less_sky(image, xy, half)
    variance = max(fwhm_px / FWHM_PER_SIGMA, 0.8) ** 2  # a narrower window sticks to a pixel
    shift = np.zeros_like(xy)
    with np.errstate(all="ignore"):
        for _ in range(_CENTROID_STEPS):
            moments = gaussian_moments(cut, shift, variance)
            total = moments[:, 0, 0]
            # Twice the mean offset, since the window pulls it halfway to its own centre.
            step = 2 * moments[:, [0, 1], [1, 0]] / total[:, None]
            shift += np.clip(step, -fwhm_px / 2, fwhm_px / 2)
        narrowest = moments[:, [0, 2], [2, 0]].min(axis=1) / total
        starlike = (
            (total > 0)
            & (narrowest > _MIN_VARIANCE_SHARE * (fwhm_px / FWHM_PER_SIGMA) ** 2)
            & (np.hypot(*shift.T) < max(fwhm_px / 2, 1))
        )
    return np.rint(xy) + shift, 2 * total, starlike


def gaussian_moments(cut: Vector, centres: Vector, variance: Vector | float) -> Vector:
    """Return the sums of y^i x^j under a Gaussian window on each stamp, shape (stamps, 3, 3)."""
    offsets = np.arange(cut.shape[1]) - cut.shape[1] // 2 - centres.T[..., None]
    window = np.exp(-(offsets**2) / (2 * variance))
    x_terms, y_terms = np.stack([window, window * offsets, window * offsets**2], axis=-1)
    return np.asarray(y_terms.transpose(0, 2, 1) @ cut @ x_terms)
