"""The width of the stars."""

import cv2
import numpy as np

from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image, Mask, Vector
from ilmt_streaks.imaging.filters import blur, shrink, wide_blur
from ilmt_streaks.imaging.noise import clipped_rms
from ilmt_streaks.imaging.stars import gaussian_moments, stamps_less_sky, within
from ilmt_streaks.imaging.vectors import median

PATCH_PX = 1200  # of the middle of the image, once it is binned; this holds hundreds of stars
STAMP_PX = 12  # each way
FINDING_SIGMA_PX = 1.5  # finds stars of 2 to 9 px FWHM
SAMPLE_STEP = 7
MIN_PEAK_SNR = 10.0  # a fainter source has no width to speak of
DYNAMIC_RANGE = 3e-5  # of the highest peak: the noise of a drawing that has none
MAX_SOURCES = 300  # so that the stars outnumber the saturated ones and the galaxies
MIN_STARS = 3  # two alike may be chance
COARSE_BINNING = 4  # for wide stars and doughnuts
MIN_SIGMA_PX = 0.5  # anything sharper is a hot pixel or a cosmic ray
MAX_SIGMA_PX = 4.0
MAX_STRETCH = 1 / 3  # variances of 2 to 1; a longer source is a galaxy, a pair or a track
STAR_SCATTER = 0.1  # of the stars' widths: twice the error of the faintest one's
SECOND_RATIO = 1.6  # sources that are so much wider than most are not of their kind
MOMENT_STEPS = 20


def stellar_fwhm_px(image: Image) -> float | None:
    """Return the FWHM of the Gaussian that fits the stars, or None if there are hardly any."""
    return common_fwhm_px(round_sources(image))


def common_fwhm_px(sources: Vector) -> float | None:
    """Return the stars' width among `round_sources`, or None if there are hardly any.

    Stars crowd at one width, and galaxies and saturated stars spread out above it. If the wider
    sources crowd too, they are the stars, and the others are hot pixels or the knots of doughnuts.
    """
    widths_px = sources[:, 2]
    if len(widths_px) < MIN_STARS:
        return None
    common_px = _mode(widths_px)
    wider_px = widths_px[widths_px > SECOND_RATIO * common_px]
    if len(wider_px) <= MIN_STARS:
        return common_px
    second_px = _mode(wider_px)
    crowd = np.sum(np.abs(wider_px / second_px - 1) < STAR_SCATTER)
    between = (widths_px > common_px * (1 + 2 * STAR_SCATTER)) & (
        widths_px < second_px * (1 - STAR_SCATTER)
    )
    stands_apart = crowd > len(wider_px) / 2 and crowd > 4 * between.sum()
    return second_px if stands_apart else common_px


def plain_stars(sources: Vector) -> Vector:
    """Return those of the `round_sources` that have the stars' common width."""
    fwhm_px = common_fwhm_px(sources) or np.inf
    return np.asarray(sources[np.abs(sources[:, 2] / fwhm_px - 1) < STAR_SCATTER])


def round_sources(image: Image) -> Vector:
    """Return rows of x, y and FWHM for the bright sources in the middle of an image."""
    sharp, wide = (_sources_in_patch(image, binning) for binning in (1, COARSE_BINNING))
    return np.concatenate([sharp, wide[wide[:, 2] > MAX_SIGMA_PX * FWHM_PER_SIGMA]])


def _sources_in_patch(image: Image, binning: int) -> Vector:
    side_px = PATCH_PX * binning
    low, left = (max(side - side_px, 0) // 2 for side in image.shape)
    patch = shrink(image[low : low + side_px, left : left + side_px], binning)
    good = np.isfinite(patch)
    if min(patch.shape) <= 2 * STAMP_PX or not good.any():
        return np.empty((0, 3))
    if not good.all():
        patch = np.where(good, patch, np.float32(median(patch[good][::SAMPLE_STEP])))
    peaks = _isolated_peaks(patch)
    offsets, sigma_px, starlike = _shapes(stamps_less_sky(patch, peaks, STAMP_PX))
    places = (peaks + offsets)[starlike] * binning + (binning - 1) / 2 + (left, low)
    variance_px2 = (sigma_px[starlike] * binning) ** 2 - (binning**2 - 1) / 12
    return np.column_stack([places, np.sqrt(variance_px2) * FWHM_PER_SIGMA])


def _isolated_peaks(patch: Image) -> Vector:
    """Return the x and y of the highest peaks that have a stamp to themselves."""
    # The median removes hot pixels and most cosmic rays before they can pose as stars.
    smooth = blur(np.asarray(cv2.medianBlur(patch, 3)), FINDING_SIGMA_PX)
    heights = smooth - wide_blur(smooth, 2 * FINDING_SIGMA_PX)
    noise = max(clipped_rms(heights[::SAMPLE_STEP, ::SAMPLE_STEP]), DYNAMIC_RANGE * heights.max())
    highest = cv2.dilate(smooth, np.ones((STAMP_PX + 1,) * 2, np.uint8))
    found = np.flatnonzero((heights > MIN_PEAK_SNR * noise) & (smooth == highest))
    rows, columns = np.divmod(found[np.argsort(-heights.flat[found])], patch.shape[1])
    peaks = np.column_stack([columns, rows]).astype(float)
    return peaks[within(peaks, patch.shape, STAMP_PX)][:MAX_SOURCES]


def _shapes(stamps: Vector) -> tuple[Vector, Vector, Mask]:
    """Return each source's offset in x and y, its Gaussian sigma, and whether it may be a star.

    The moments are adaptive: under a window as wide as itself, a Gaussian shows half its variance.
    """
    offsets = np.zeros((len(stamps), 2))
    variance = np.full(len(stamps), FINDING_SIGMA_PX**2)
    with np.errstate(all="ignore"):
        for _ in range(MOMENT_STEPS):
            moments = gaussian_moments(stamps, offsets, variance[:, None])
            moments /= moments[:, :1, :1]
            offsets += moments[:, [0, 1], [1, 0]]
            xx, yy, xy = moments[:, 0, 2], moments[:, 2, 0], moments[:, 1, 1]
            variance = np.clip(xx + yy, MIN_SIGMA_PX**2 / 2, 2 * MAX_SIGMA_PX**2)
        is_round = np.hypot(xx - yy, 2 * xy) < MAX_STRETCH * variance
        sigma_px = np.sqrt(variance)
        return offsets, sigma_px, is_round & (sigma_px > MIN_SIGMA_PX) & (sigma_px < MAX_SIGMA_PX)


def _mode(widths: Vector) -> float:
    """Return the middle of the third of the widths that lie closest together."""
    ordered = np.sort(widths)
    count = len(ordered) // 3 + 1
    first = int(np.argmin(ordered[count:] / ordered[:-count]))
    return float(np.median(ordered[first : first + count + 1]))
