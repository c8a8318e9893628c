"""Bin the image and subtract its background: the sky, and the levels of its rows and columns."""

import warnings
from collections.abc import Sequence

import cv2
import numpy as np
import sep
from scipy import ndimage

from ilmt_streaks.compiled import compiled
from ilmt_streaks.detection.clean.amplifiers import Part
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image, Mask
from ilmt_streaks.imaging.filters import add_enlarged, grow, islands_with, shrink
from ilmt_streaks.imaging.noise import clipped_rms
from ilmt_streaks.imaging.strip import Raster

MIN_BINNED_FWHM_PX = 2.3  # binning down to this costs 2% of S/N
MESH_FWHM = 24  # so coarse that the widest track hardly shows in it
MEDIAN_SAMPLES = 160  # their median is good to a tenth of the noise, and a mean follows it
FLAT_PATCH_PX = 9  # even 8-bit sky is not equal over so wide a square
CLIP_SIGMA = 3.0  # keeps all but 0.3% of blank sky
OBLIQUE_SIGMA = 6.0  # faint stars give that derivative long tails
MAX_OBLIQUE_SHARE = 0.8  # with less left, the levels are better taken from all pixels
SMOOTH_FWHM = 3  # the widest tracks are no sharper
RIDGE_WINDOW_FWHM = 16  # twice the widest track
RIDGE_SIGMA = 8.0  # banding has long tails, and each ridge costs its rows
KNOWN_SHARE = 0.15  # of a row; with less, what is left lies in the wings of what hides it


def binned(image: Image, fwhm_px: float) -> Raster:
    """The image at the coarsest scale that still resolves its stars, without its bad pixels."""
    binning = max(1, int(fwhm_px / MIN_BINNED_FWHM_PX))
    values = shrink(image, binning)
    good = np.isfinite(values)
    if binning > 1 and not good.all():
        values, good = _mean_of_good(image, binning)
    values = values.copy() if values is image else values
    values[~good] = 0
    if (padding := _padding(values, good)) is not None:
        values[padding], good[padding] = 0, False
    return Raster(values, good.astype(np.float32), binning, image.shape)


def subtract(
    raster: Raster, parts: Sequence[Part], good: Mask, fwhm_px: float, noise: float
) -> None:
    """Subtract in place, by statistics of the `good` pixels that ignore stars and bright tracks.

    Each of `parts` has a background of its own. `fwhm_px` and `noise` are of the raster's pixels.
    """
    for part in parts[1:]:  # A binned pixel on a boundary belongs to both sides.
        raster.weight[tuple(slice(x.start - 1, x.start + 1) if x.start else x for x in part)] = 0
    for part in parts:
        values = np.ascontiguousarray(raster.values[part])
        _subtract_part(values, raster.weight[part] > 0, good[part], fwhm_px, noise)
        raster.values[part] = values
    np.multiply(raster.values, raster.weight, out=raster.values)


def _subtract_part(values: Image, valid: Mask, good: Mask, fwhm_px: float, noise: float) -> None:
    known = valid & good
    plain = known & ~_oblique_light(values, known, fwhm_px, noise)
    # From all pixels first, since on a sloping sky a row's median depends on which part is masked.
    levels = [_remove(values, _medians(values, valid, axis)) for axis in (0, 1)]

    def change(seen: Mask, axis: int) -> Image:
        better = levels[axis] + _medians(values, seen, axis)
        return _bridged(better, _hidden(seen, axis)) - levels[axis]

    for axis in (0, 1):
        if not np.array_equal(known, valid):
            levels[axis] += _remove(values, change(known, axis))
        levels[axis] += _remove(values, _smoothed(change(plain, axis), fwhm_px))
    _remove_mesh(values, known, fwhm_px)
    for axis in (0, 1):
        # Again: the first medians took the outskirts of halos for part of the level.
        own = _medians(values, known, axis, 2 * CLIP_SIGMA * noise)
        own += _smoothed(_medians(values, plain, axis, 2 * CLIP_SIGMA * noise) - own, fwhm_px)
        levels[axis] += _remove(values, own)
        levels[axis] += _remove(values, _means(values, known, axis, CLIP_SIGMA * noise))
    for axis, own in enumerate(levels):
        # Rows under a track had no part in the last steps, and must follow their neighbours.
        bridged = _bridged(own, _hidden(known, axis))
        _remove(values, bridged - own)
        _give_back_ridges(values, bridged, fwhm_px)


def refine(raster: Raster, free: Mask, fwhm_px: float) -> None:
    """Subtract again in place, more exactly, from the pixels that are `free` of sources."""
    values = raster.values
    levels = [_remove(values, _means(values, free, axis)) for axis in (0, 1)]
    _remove_mesh(values, free, fwhm_px)
    for axis in (0, 1):
        levels[axis] += _remove(values, _means(values, free, axis))
        _give_back_ridges(values, levels[axis], fwhm_px)
    values *= raster.weight


def _remove(values: Image, levels: Image) -> Image:
    if levels.any():
        values -= levels
    return levels


def _oblique_light(values: Image, good: Mask, fwhm_px: float, noise: float) -> Mask:
    """Halos and wide tracks, which can fill most of a row and would pass for its level.

    The mixed derivative shows them, and is 0 for every pattern of rows and columns.
    """
    cell = round(2 * fwhm_px)
    share = shrink(good, cell)
    coarse = cv2.medianBlur(shrink(values, cell, good) / np.maximum(share, np.float32(1e-3)), 3)
    corners = np.outer([1.0, 0, 0, 0, -1], [1.0, 0, 0, 0, -1])
    mixed = np.asarray(cv2.filter2D(coarse, -1, corners, borderType=cv2.BORDER_REPLICATE), float)
    mixed *= ~grow(share == 0, 3)
    found = grow(np.abs(mixed) > max(OBLIQUE_SIGMA * clipped_rms(mixed[::3, ::3], 0.25), noise), 3)
    if found.mean() > MAX_OBLIQUE_SHARE:
        return np.zeros_like(good)
    return np.repeat(np.repeat(found, cell, axis=1)[:, : good.shape[1]], cell, axis=0)[: len(good)]


def _give_back_ridges(values: Image, levels: Image, fwhm_px: float) -> None:
    """A track along a row lifts that row's level: leave it in the image, for vetting to judge.

    It stands out of the banding, and unlike a bad column it is wider than one pixel.
    """
    own = levels.ravel()
    base = ndimage.median_filter(
        own, 2 * round(RIDGE_WINDOW_FWHM * fwhm_px / 2) + 1, mode="nearest"
    )
    resolved = ndimage.median_filter(own - base, 3)
    smooth = ndimage.gaussian_filter1d(resolved, fwhm_px / FWHM_PER_SIGMA)
    scatter = clipped_rms(smooth)
    ridges = islands_with(smooth[None] > RIDGE_SIGMA * scatter, smooth[None] > 2 * scatter)
    if ridges.any():
        values += levels - _bridged(levels, grow(ridges, fwhm_px)[0])


def _hidden(seen: Mask, axis: int) -> Mask:
    count = cv2.reduce(seen.view(np.uint8), axis, cv2.REDUCE_SUM, dtype=cv2.CV_32S).ravel()
    return np.asarray(count <= KNOWN_SHARE * count.max())


def _bridged(levels: Image, chosen: Mask) -> Image:
    """The chosen rows (or columns) take their neighbours' level."""
    beside = np.flatnonzero(~chosen)
    if not beside.size:
        return levels
    filled = np.interp(np.arange(levels.size), beside, levels.flat[beside])
    return np.asarray(filled, np.float32).reshape(levels.shape)


def _smoothed(levels: Image, fwhm_px: float) -> Image:
    """What a mask changes in the levels must be smooth, or the mask's edge would leave a step."""
    smooth = ndimage.gaussian_filter1d(levels.ravel(), SMOOTH_FWHM * fwhm_px, mode="nearest")
    return np.asarray(smooth, np.float32).reshape(levels.shape)


def _mean_of_good(image: Image, binning: int) -> tuple[Image, Mask]:
    good = np.isfinite(image)
    share = shrink(good, binning)
    total = shrink(np.where(good, image, np.float32(0)), binning)
    total /= np.maximum(share, np.float32(0.5))
    return total, share >= 0.5


def _padding(values: Image, good: Mask) -> Mask | None:
    """Patches of one value hold no sky. Those at the maximum are saturated, and stay."""
    half = FLAT_PATCH_PX // 2
    grid = values[::half, ::half]  # A patch holds a square of these, which most frames lack.
    equal = (grid[1:, 1:] == grid[:-1, :-1]) & (grid[1:, :-1] == grid[:-1, 1:])
    if not np.any(grid[1:, 1:][equal & good[half::half, half::half]] < (highest := values.max())):
        return None
    box = np.ones((FLAT_PATCH_PX,) * 2, np.uint8)
    flat = np.asarray(cv2.dilate(values, box) == cv2.erode(values, box)) & (values < highest)
    return grow(flat & good, FLAT_PATCH_PX * 0.75)


def _medians(values: Image, good: Mask, axis: int, below: float = np.inf) -> Image:
    every = max(1, values.shape[axis] // MEDIAN_SAMPLES)
    values, good = (values, good) if axis else (values.T, good.T)
    rows = values[:, ::every].copy()
    seen = good[:, ::every] & (rows < below)
    rows[~seen] = np.inf
    rows.sort()
    count = np.count_nonzero(seen, axis=1, keepdims=True)
    middle = sum(np.take_along_axis(rows, i, 1) for i in ((count - 1) // 2, count // 2)) / 2
    levels = np.where(count > KNOWN_SHARE * count.max(), middle, 0).astype(np.float32)
    return levels if axis else levels.T


def _means(values: Image, free: Mask, axis: int, within: float = np.inf) -> Image:
    total, count = np.zeros((2, values.shape[1 - axis]), np.float32)
    _add_up(values, free, axis, np.float32(within), total, count)
    return np.expand_dims(total / np.maximum(count, max(KNOWN_SHARE * count.max(), 1)), axis)


@compiled
def _add_up(
    values: Image, free: Mask, axis: int, within: np.float32, total: Image, count: Image
) -> None:
    for y in range(len(values)):
        if axis:
            row_total = row_count = np.float32(0)
            for x in range(values.shape[1]):
                used = np.float32(free[y, x] & (abs(values[y, x]) < within))
                row_total, row_count = row_total + values[y, x] * used, row_count + used
            total[y], count[y] = row_total, row_count
        else:
            for x in range(values.shape[1]):
                used = np.float32(free[y, x] & (abs(values[y, x]) < within))
                total[x] += values[y, x] * used
                count[x] += used


def _remove_mesh(values: Image, free: Mask, fwhm_px: float) -> None:
    factor = max(1, min(round(fwhm_px), min(values.shape) // 16))
    share = shrink(free, factor)
    coarse = shrink(values, factor, free) / np.maximum(share, np.float32(0.5))
    box = round(MESH_FWHM * fwhm_px / factor)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        sky = sep.Background(coarse, mask=share < 0.5, bw=box, bh=box).back()
    # With no free mesh cell at all, sep returns -1e30.
    add_enlarged(values, np.where(np.abs(sky) < 1e29, -sky, np.float32(0)), factor, out=values)
