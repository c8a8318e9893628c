"""Whole-image filters that make few temporary arrays. scipy.ndimage takes ten times as long."""

import contextlib
import math
import threading
from collections.abc import Iterator

import cv2
import numpy as np
from numpy.typing import NDArray

from ilmt_streaks.compiled import compiled
from ilmt_streaks.imaging.arrays import Image, Mask

_callers_threads: list[int] = []
_callers_lock = threading.Lock()


@contextlib.contextmanager
def one_opencv_thread() -> Iterator[None]:
    """Keep OpenCV to one thread, as more lose time on strips. The last caller restores it."""
    with _callers_lock:
        _callers_threads.append(cv2.getNumThreads())
        cv2.setNumThreads(1)
    try:
        yield
    finally:
        with _callers_lock:
            cv2.setNumThreads(_callers_threads.pop())


def shrink(image: Image | Mask, factor: int, weight: Image | Mask | None = None) -> Image:
    """Return the mean of each square of `factor` pixels, of `image` times `weight`.

    A partial square at the far side moves inwards.
    """
    if factor == 1:
        return np.asarray(image if weight is None else image * weight, np.float32)
    means = np.empty([math.ceil(side / factor) for side in image.shape], np.float32)
    _shrink(_rows(image), None if weight is None else _rows(weight), factor, means)
    return means


def _rows(image: Image | Mask) -> Image | Mask:
    """Return the image with its rows side by side in memory, so that loops vectorise."""
    return image if image.flags.c_contiguous else image.copy()


@compiled
def _shrink(image: Image | Mask, weight: Image | Mask | None, factor: int, means: Image) -> None:
    rows, columns = image.shape
    high, wide, sums = min(factor, rows), min(factor, columns), np.empty(columns, np.float32)
    for i in range(len(means)):
        for x in range(columns):
            sums[x] = 0
        for y in range(min(i * factor, rows - high), min((i + 1) * factor, rows)):
            for x in range(columns):
                sums[x] += image[y, x] if weight is None else image[y, x] * np.float32(weight[y, x])
        row, whole, share = means[i], columns // factor, np.float32(1 / (high * wide))
        for j in range(len(row)):
            row[j] = 0
        for k in range(wide):
            for j in range(whole):
                row[j] += sums[np.uint64(j * factor + k)] * share
            if whole < len(row):
                row[whole] += sums[columns - wide + k] * share


def enlarge(image: Image, factor: int, shape: tuple[int, ...]) -> Image:
    """Enlarge an image that `shrink` made, by interpolation."""
    size = (image.shape[1] * factor, image.shape[0] * factor)
    return np.asarray(cv2.resize(image, size), np.float32)[: shape[0], : shape[1]]


def add_enlarged(
    base: Image, coarse: Image, factor: int, weight: Image | None = None, out: Image | None = None
) -> Image:
    """Return `base + enlarge(coarse) * weight`, in one pass."""
    size = (coarse.shape[1] * factor, len(coarse))
    wide = coarse if factor == 1 else np.asarray(cv2.resize(coarse, size), np.float32)
    out = np.empty_like(base) if out is None else out
    _add_between_rows(base, wide, factor, weight, out)
    return out


@compiled
def _add_between_rows(
    base: Image, wide: Image, factor: int, weight: Image | None, out: Image
) -> None:
    row = np.empty(base.shape[1], np.float32)  # so that the loops vectorise if `out` is `base`
    for y in range(len(base)):
        place = min(max((y + 0.5) / factor - 0.5, 0), len(wide) - 1)
        low, high = wide[int(place)], wide[min(int(place) + 1, len(wide) - 1)]
        share = np.float32(place - int(place))
        for x in range(len(row)):
            value = low[x] + share * (high[x] - low[x])
            row[x] = base[y, x] + (value if weight is None else value * weight[y, x])
        for x in range(len(row)):
            out[y, x] = row[x]


def blur(image: Image, sigma_px: float, out: Image | None = None) -> Image:
    size = 2 * math.ceil(3 * sigma_px) + 1
    return np.asarray(
        cv2.GaussianBlur(image, (size, size), sigma_px, dst=out, borderType=cv2.BORDER_REFLECT)
    )


def coarse_blur(image: Image, sigma_px: float) -> tuple[Image, int]:
    """Blur an image cheaply by binning it first, and return it with the factor of the binning."""
    factor = int(sigma_px / 1.3)
    if factor < 2:
        return blur(image, sigma_px), 1
    # Binning and interpolating blur too, by half a coarse pixel.
    return blur(shrink(image, factor), math.sqrt((sigma_px / factor) ** 2 - 0.25)), factor


def wide_blur(image: Image, sigma_px: float) -> Image:
    coarse, factor = coarse_blur(image, sigma_px)
    return coarse if factor == 1 else enlarge(coarse, factor, image.shape)


def blurred_noise(sigma_px: float) -> float:
    """Return what `blur` leaves of white noise of size 1."""
    return 1 / max(2 * math.sqrt(math.pi) * sigma_px, 1)


def coarse_mean(
    total: Image, weight: Image, sigma_px: float, default: float = 0.0, free: Mask | None = None
) -> tuple[Image, int]:
    """Return the binned Gaussian mean of `total / weight` over `free` pixels, and the binning.

    It is weighted, and tends to `default` where the weight is 0.
    """
    factor = max(1, int(sigma_px / 2))
    sums, count = (blur(shrink(x, factor, free), sigma_px / factor) for x in (total, weight))
    prior = np.float32(1e-3)
    sums += prior * np.float32(default)
    sums /= np.add(count, prior, out=count)
    return sums, factor


def local_mean(total: Image, weight: Image, sigma_px: float, default: float = 0.0) -> Image:
    """Return the `coarse_mean` at each pixel."""
    return enlarge(*coarse_mean(total, weight, sigma_px, default), total.shape)


def high_pass(total: Image, weight: Image, sigma_px: float, free: Mask | None = None) -> Image:
    """Subtract from `total` its local mean."""
    mean, factor = coarse_mean(total, weight, sigma_px, free=free)
    return add_enlarged(total, np.negative(mean, out=mean), factor, weight)


def grow(mask: Mask, radius_px: float) -> Mask:
    offsets = np.arange(-int(radius_px), int(radius_px) + 1)
    disc = np.hypot(offsets, offsets[:, None]) <= radius_px
    return np.asarray(cv2.dilate(mask.view(np.uint8), disc.view(np.uint8))).view(np.bool_)


def islands_with(seeds: Mask, land: Mask) -> Mask:
    """Return the connected parts of `land` that hold a seed."""
    kept = np.zeros(land.shape, bool)
    _flood(np.flatnonzero(seeds), np.ascontiguousarray(land), kept, np.empty(land.size, np.int32))
    return kept


@compiled
def _flood(seeds: NDArray[np.intp], land: Mask, kept: Mask, stack: NDArray[np.int32]) -> None:
    rows, columns = land.shape
    for seed in seeds:
        y, x = divmod(seed, columns)
        size, stack[0] = int(land[y, x] and not kept[y, x]), seed
        kept[y, x] = land[y, x]
        while size:
            size -= 1
            y, x = divmod(stack[size], columns)
            for row in range(max(y - 1, 0), min(y + 2, rows)):
                for column in range(max(x - 1, 0), min(x + 2, columns)):
                    if land[row, column] and not kept[row, column]:
                        kept[row, column], stack[size] = True, row * columns + column
                        size += 1
