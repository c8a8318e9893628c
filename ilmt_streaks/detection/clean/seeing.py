"""The width of the stars."""

import cv2
import numpy as np

from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image, Vector
from ilmt_streaks.imaging.filters import blur, blurred_noise, shrink
from ilmt_streaks.imaging.noise import clipped_rms

PATCH_PX = 1536  # a patch holds hundreds of stars; the whole image is used if it holds too few
STAMP_PX = 12  # each way
FINDING_SIGMA_PX = 1.5
MIN_PEAK_SNR = 10.0
MAX_STARS = 250
MIN_STARS = 3
ENOUGH_STARS = 25
MIN_SIGMA_PX = 0.5  # anything sharper is a hot pixel or a cosmic ray
MAX_SIGMA_PX = STAMP_PX / 3
MAX_AXIS_RATIO = 2.0


def stellar_fwhm_px(image: Image) -> float | None:
    """The FWHM of the Gaussian that fits the stars, or None if there are hardly any."""
    widths = np.empty(0)
    for binning in (1, 4):
        widths = np.r_[widths, _widths_in_patch(image, binning)]
        if len(widths) >= ENOUGH_STARS:
            break
    return _mode(widths) if len(widths) >= MIN_STARS else None


def _widths_in_patch(image: Image, binning: int) -> Vector:
    low, left = (max(0, (side - PATCH_PX * binning) // 2) for side in image.shape)
    patch = shrink(image[low : low + PATCH_PX * binning, left : left + PATCH_PX * binning], binning)
    good = np.isfinite(patch)
    if min(patch.shape) <= 2 * STAMP_PX or not good.any():
        return np.empty(0)
    stamps = _stamps(np.where(good, patch, np.median(patch[good][::7])))
    variance = _sigma_px(stamps) ** 2 * binning**2 - (binning**2 - 1) / 12
    return np.asarray(np.sqrt(variance) * FWHM_PER_SIGMA)


def _stamps(patch: Image) -> Vector:
    """Cut-outs (stars, rows, columns) round isolated peaks, less their sky."""
    # The median removes hot pixels and most cosmic rays before they can pose as stars.
    smooth = blur(np.asarray(cv2.medianBlur(patch, 3)), FINDING_SIGMA_PX)
    peaks = smooth - blur(smooth, 2 * FINDING_SIGMA_PX)
    noise = max(clipped_rms(peaks[::5, ::5]), 1e-4 * blurred_noise(1) * float(peaks.max()))
    highest = cv2.dilate(smooth, np.ones((STAMP_PX + 1,) * 2, np.uint8))
    found = (peaks > MIN_PEAK_SNR * noise) & (smooth == highest)
    rows, columns = np.nonzero(found[STAMP_PX:-STAMP_PX, STAMP_PX:-STAMP_PX])
    chosen = np.argsort(-peaks[rows + STAMP_PX, columns + STAMP_PX])[:MAX_STARS]
    windows = np.lib.stride_tricks.sliding_window_view(patch, (2 * STAMP_PX + 1,) * 2)
    stamps = windows[rows[chosen], columns[chosen]].astype(float)
    rim = np.concatenate([stamps[:, 0], stamps[:, -1], stamps[..., 0], stamps[..., -1]], axis=1)
    return np.asarray(stamps - np.median(rim, axis=1)[:, None, None]) if len(rim) else stamps


def _sigma_px(stamps: Vector) -> Vector:
    """Adaptive moments: under a weight as wide as itself, a Gaussian shows half its variance."""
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
        return np.asarray(sigma[round_enough & (sigma > MIN_SIGMA_PX) & (sigma < MAX_SIGMA_PX)])


def _mode(widths: Vector) -> float:
    """Stars crowd at one width; galaxies and saturated stars spread out above it."""
    ordered = np.sort(widths)
    count = len(ordered) // 3 + 1
    first = int(np.argmin(ordered[count:] / ordered[:-count]))
    return float(np.median(ordered[first : first + count + 1]))
