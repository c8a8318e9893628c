"""The width of the stars."""

import cv2
import numpy as np

from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image, Mask, Vector
from ilmt_streaks.imaging.filters import blur, blurred_noise, shrink, wide_blur
from ilmt_streaks.imaging.noise import clipped_rms
from ilmt_streaks.imaging.vectors import median

PATCH_PX = 1536  # a patch holds hundreds of stars; the whole image is used if it holds too few
STAMP_PX = 12  # each way
FINDING_SIGMA_PX = 1.5  # finds stars of 2 to 9 px FWHM
MIN_PEAK_SNR = 10.0  # a fainter source has no width to speak of
MAX_STARS = 250  # so that the stars outnumber the saturated ones and the galaxies
MIN_STARS = 3  # two alike may be chance
ENOUGH_STARS = 25  # their mode is then good to a few percent
COARSE_BINNING = 4  # for wide stars, and to take in the whole image
STAR_SCATTER = 0.08  # twice the error of the faintest one's width
MIN_SIGMA_PX = 0.5  # anything sharper is a hot pixel or a cosmic ray
MAX_SIGMA_PX = STAMP_PX / 3
MAX_AXIS_RATIO = 2.0  # of the variances; a longer source is a galaxy, a pair or a track


def stellar_fwhm_px(image: Image, sources: Vector | None = None) -> float | None:
    """The FWHM of the Gaussian that fits the stars, or None if there are hardly any."""
    widths = (round_sources(image) if sources is None else sources)[:, 2]
    return _mode(widths) if len(widths) >= MIN_STARS else None


def plain_stars(sources: Vector) -> Vector:
    """Those of the round sources that have the stars' common width."""
    if len(sources) < MIN_STARS:
        return sources[:0]
    return np.asarray(sources[np.abs(sources[:, 2] / _mode(sources[:, 2]) - 1) < STAR_SCATTER])


def round_sources(image: Image) -> Vector:
    """Rows of x, y and FWHM, brightest first."""
    sources = _sources_in_patch(image, 1)
    if len(sources) < ENOUGH_STARS:
        sources = np.r_[sources, _sources_in_patch(image, COARSE_BINNING)]
    return sources


def _sources_in_patch(image: Image, binning: int) -> Vector:
    low, left = (max(0, (side - PATCH_PX * binning) // 2) for side in image.shape)
    patch = shrink(image[low : low + PATCH_PX * binning, left : left + PATCH_PX * binning], binning)
    good = np.isfinite(patch)
    if min(patch.shape) <= 2 * STAMP_PX or not good.any():
        return np.empty((0, 3))
    stamps, peaks = _stamps(
        patch if good.all() else np.where(good, patch, median(patch[good][::7]))
    )
    offsets, sigma_px, starlike = _moments(stamps)
    places = (peaks + offsets)[starlike] * binning + (binning - 1) / 2 + (left, low)
    variance = sigma_px[starlike] ** 2 * binning**2 - (binning**2 - 1) / 12
    return np.asarray(np.c_[places, np.sqrt(variance) * FWHM_PER_SIGMA])


def _stamps(patch: Image) -> tuple[Vector, Vector]:
    """Cut-outs (stars, rows, columns) round isolated peaks, less their sky; and their x and y."""
    # The median removes hot pixels and most cosmic rays before they can pose as stars.
    smooth = blur(np.asarray(cv2.medianBlur(patch, 3)), FINDING_SIGMA_PX)
    peaks = smooth - wide_blur(smooth, 2 * FINDING_SIGMA_PX)
    noise = max(clipped_rms(peaks[::7, ::7]), 1e-4 * blurred_noise(1) * float(peaks.max()))
    highest = cv2.dilate(smooth, np.ones((STAMP_PX + 1,) * 2, np.uint8))
    found = ((peaks > MIN_PEAK_SNR * noise) & (smooth == highest))[(np.s_[STAMP_PX:-STAMP_PX],) * 2]
    rows, columns = np.divmod(np.flatnonzero(found), found.shape[1])
    chosen = np.argsort(-peaks[rows + STAMP_PX, columns + STAMP_PX])[:MAX_STARS]
    windows = np.lib.stride_tricks.sliding_window_view(patch, (2 * STAMP_PX + 1,) * 2)
    stamps = windows[rows[chosen], columns[chosen]].astype(float)
    rim = np.concatenate([stamps[:, 0], stamps[:, -1], stamps[..., 0], stamps[..., -1]], axis=1)
    if len(rim):
        stamps -= np.median(rim, axis=1)[:, None, None]
    return stamps, np.c_[columns[chosen], rows[chosen]] + float(STAMP_PX)


def _moments(stamps: Vector) -> tuple[Vector, Vector, Mask]:
    """Each source's offset in x and y, its sigma, and whether it may be a star.

    Adaptive moments: under a weight as wide as itself, a Gaussian shows half its variance.
    """
    offsets = np.arange(-STAMP_PX, STAMP_PX + 1.0)
    x, y = np.zeros((2, len(stamps), 1))
    variance = np.full((len(stamps), 1), FINDING_SIGMA_PX**2)
    with np.errstate(all="ignore"):
        for _ in range(20):
            dx, dy = offsets - x, offsets - y
            x_terms, y_terms = (
                np.stack([np.exp(-(d**2) / (2 * variance)) * d**n for n in range(3)], axis=2)
                for d in (dx, dy)
            )
            moments = y_terms.transpose(0, 2, 1) @ stamps @ x_terms
            moments = (moments / moments[:, :1, :1])[..., None]
            x, y = x + moments[:, 0, 1], y + moments[:, 1, 0]
            xx, yy, xy = moments[:, 0, 2], moments[:, 2, 0], moments[:, 1, 1]
            variance = np.clip(xx + yy, 0.1, 2 * MAX_SIGMA_PX**2)
        stretch = np.hypot(xx - yy, 2 * xy) / variance
        sigma = np.sqrt(variance)
        round_enough = stretch < (MAX_AXIS_RATIO - 1) / (MAX_AXIS_RATIO + 1)
        starlike = round_enough & (sigma > MIN_SIGMA_PX) & (sigma < MAX_SIGMA_PX)
    return np.c_[x, y], sigma[:, 0], starlike[:, 0]


def _mode(widths: Vector) -> float:
    """Stars crowd at one width; galaxies and saturated stars spread out above it."""
    ordered = np.sort(widths)
    count = len(ordered) // 3 + 1
    first = int(np.argmin(ordered[count:] / ordered[:-count]))
    return float(np.median(ordered[first : first + count + 1]))
