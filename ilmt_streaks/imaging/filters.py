"""Fast whole-image filters, on OpenCV: scipy.ndimage takes ten times as long."""

import contextlib
import math
import threading
from collections.abc import Iterator

import cv2
import numpy as np

from ilmt_streaks.imaging.arrays import Image, Mask

_callers_threads: list[int] = []
_callers_lock = threading.Lock()


@contextlib.contextmanager
def one_opencv_thread() -> Iterator[None]:
    """Threads lose time on strips. The setting is the process's, so the last caller restores it."""
    with _callers_lock:
        _callers_threads.append(cv2.getNumThreads())
        cv2.setNumThreads(1)
    try:
        yield
    finally:
        with _callers_lock:
            cv2.setNumThreads(_callers_threads.pop())


def shrink(image: Image, factor: int) -> Image:
    """The mean of each square of `factor` pixels; a partial one at the far side moves inwards."""
    if factor == 1:
        return image
    rows, columns = (_whole_squares(side, factor) for side in image.shape)
    return np.block([[_means(image[y, x], factor) for x in columns] for y in rows])


def _whole_squares(side: int, factor: int) -> list[slice]:
    whole = side - side % factor
    return [slice(0, whole)] * (whole > 0) + [slice(-factor, None)] * (whole < side)


def _means(image: Image, factor: int) -> Image:
    size = (max(image.shape[1] // factor, 1), max(image.shape[0] // factor, 1))
    return np.asarray(cv2.resize(image, size, interpolation=cv2.INTER_AREA), np.float32)


def enlarge(image: Image, factor: int, shape: tuple[int, ...]) -> Image:
    """The inverse of `shrink`, interpolated."""
    size = (image.shape[1] * factor, image.shape[0] * factor)
    return np.asarray(cv2.resize(image, size), np.float32)[: shape[0], : shape[1]]


def blur(image: Image, sigma_px: float) -> Image:
    size = 2 * math.ceil(3 * sigma_px) + 1
    return np.asarray(
        cv2.GaussianBlur(image, (size, size), sigma_px, borderType=cv2.BORDER_REFLECT)
    )


def wide_blur(image: Image, sigma_px: float) -> Image:
    """Nearly `blur`, at a cost that does not grow with `sigma_px`."""
    factor = int(sigma_px / 1.3)
    if factor < 2:
        return blur(image, sigma_px)
    # Binning and interpolating blur too, by half a coarse pixel.
    coarse = blur(shrink(image, factor), math.sqrt((sigma_px / factor) ** 2 - 0.25))
    return enlarge(coarse, factor, image.shape)


def blurred_noise(sigma_px: float) -> float:
    """What `blur` leaves of white noise of size 1."""
    return 1 / max(2 * math.sqrt(math.pi) * sigma_px, 1)


def local_mean(total: Image, weight: Image, sigma_px: float, default: float = 0.0) -> Image:
    """The Gaussian mean of `total / weight`, weighted; it tends to `default` where weight is 0."""
    factor = max(1, int(sigma_px / 2))
    sums, count = (blur(shrink(array, factor), sigma_px / factor) for array in (total, weight))
    prior = np.float32(1e-3)
    return enlarge((sums + prior * np.float32(default)) / (count + prior), factor, total.shape)


def grow(mask: Mask, radius_px: float) -> Mask:
    offsets = np.arange(-int(radius_px), int(radius_px) + 1)
    disc = np.hypot(offsets, offsets[:, None]) <= radius_px
    return np.asarray(cv2.dilate(mask.view(np.uint8), disc.view(np.uint8))).view(np.bool_)


def islands_with(seeds: Mask, land: Mask) -> Mask:
    """The connected parts of `land` that hold a seed."""
    count, found = cv2.connectedComponents(land.view(np.uint8))
    labels = np.asarray(found, np.int32)
    seeded = np.zeros(count, bool)
    seeded[labels[seeds & land]] = True
    kept = np.zeros(land.shape, bool)
    kept[land] = seeded[labels[land]]
    return kept
