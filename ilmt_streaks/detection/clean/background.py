"""Bin the image and take out the sky, and the levels of its rows and columns."""

import warnings

import cv2
import numpy as np
import sep

from ilmt_streaks.imaging.arrays import Image, Mask
from ilmt_streaks.imaging.filters import enlarge, grow, shrink
from ilmt_streaks.imaging.strip import Raster

MIN_BINNED_FWHM_PX = 2.3  # binning down to this costs 2% of S/N
MESH_FWHM = 24  # so coarse that the widest track hardly shows in it
MEDIAN_SAMPLES = 160
FLAT_PATCH_PX = 9
CLIP_SIGMA = 3.0
MIN_KNOWN_SHARE = 0.1
PRIOR_PIXELS = 8  # a row with fewer free pixels than this mostly keeps the level that it has


def binned(image: Image, fwhm_px: float) -> Raster:
    """The image at the coarsest scale that still resolves its stars, without its bad pixels."""
    binning = max(1, int(fwhm_px / MIN_BINNED_FWHM_PX))
    values = shrink(image, binning)
    good = np.isfinite(values)
    if binning > 1 and not good.all():
        values, good = _mean_of_good(image, binning)
    values = np.where(good, values, np.float32(0))
    good &= ~_padding(values, good)
    return Raster(values * good, good.astype(np.float32), binning, image.shape)


def subtract(values: Image, good: Mask, fwhm_px: float, noise: float) -> list[Image]:
    """Level in place by statistics of the `good` pixels that ignore stars and bright tracks.

    `fwhm_px` and `noise` are of these pixels. Returns what each column and each row lost.
    """
    lost = [_remove(values, _medians(values, good, axis)) for axis in (0, 1)]
    values -= _mesh(values, good, fwhm_px)
    for axis in (0, 1):
        # Again: the first medians took the halos of bright stars for part of the level.
        dim = good & (values < 2 * CLIP_SIGMA * noise)
        lost[axis] += _remove(values, _medians(values, dim, axis))
        lost[axis] += _remove(
            values, _means(values, good & (np.abs(values) < CLIP_SIGMA * noise), axis)
        )
    return lost


def give_back(values: Image, good: Mask, lost: list[Image]) -> None:
    """A row or column that lies wholly under a track takes the level of its neighbours."""
    for axis, levels in enumerate(lost):
        known = np.flatnonzero(good.mean(axis=axis) > MIN_KNOWN_SHARE)
        if known.size:
            own = levels.ravel()
            values += (own - np.interp(np.arange(own.size), known, own[known])).reshape(
                levels.shape
            )


def _remove(values: Image, levels: Image) -> Image:
    values -= levels
    return levels


def refine(raster: Raster, fwhm_px: float, free: Mask) -> None:
    """Level again, more exactly, from the pixels that are `free` of sources."""
    values = raster.values
    for axis in (0, 1):
        values -= _means(values, free, axis)
    values -= _mesh(values, free, fwhm_px / raster.binning)
    for axis in (0, 1):
        values -= _means(values, free, axis)
    values *= raster.weight


def _mean_of_good(image: Image, binning: int) -> tuple[Image, Mask]:
    good = np.isfinite(image)
    share = shrink(good.astype(np.float32), binning)
    total = shrink(np.where(good, image, np.float32(0)), binning)
    total /= np.maximum(share, np.float32(0.5))
    return total, share >= 0.5


def _padding(values: Image, good: Mask) -> Mask:
    """Patches of one value hold no sky. Those at the maximum are saturated, and stay."""
    box = np.ones((FLAT_PATCH_PX,) * 2, np.uint8)
    flat = np.asarray(cv2.dilate(values, box) == cv2.erode(values, box)) & (values < values.max())
    flat &= good
    return grow(flat, FLAT_PATCH_PX * 0.75) if flat.any() else flat


def _medians(values: Image, good: Mask, axis: int) -> Image:
    every = max(1, values.shape[axis] // MEDIAN_SAMPLES)
    sample = (slice(None),) * axis + (slice(None, None, every),)
    ordered = np.sort(np.where(good[sample], values[sample], np.float32(np.inf)), axis=axis)
    count = good[sample].sum(axis=axis, keepdims=True)
    middle = sum(np.take_along_axis(ordered, i, axis) for i in ((count - 1) // 2, count // 2)) / 2
    return np.where(count > 0, middle, 0).astype(np.float32)


def _means(values: Image, free: Mask, axis: int) -> Image:
    count = np.count_nonzero(free, axis=axis, keepdims=True)
    total = (values * free).sum(axis=axis, keepdims=True)
    return np.asarray(total / np.maximum(count, PRIOR_PIXELS), dtype=np.float32)


def _mesh(values: Image, free: Mask, fwhm_px: float) -> Image:
    factor = max(1, min(round(fwhm_px), min(values.shape) // 16))
    share = shrink(free.astype(np.float32), factor)
    coarse = shrink(values * free, factor) / np.maximum(share, np.float32(0.5))
    box = round(MESH_FWHM * fwhm_px / factor)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        sky = sep.Background(coarse, mask=share < 0.5, bw=box, bh=box).back()
    # With no free mesh cell at all, sep returns -1e30.
    return enlarge(np.where(np.abs(sky) < 1e29, sky, np.float32(0)), factor, values.shape)
