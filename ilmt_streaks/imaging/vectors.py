"""Statistics of short vectors. numpy's and scipy's spend five times as long on their arguments."""

import functools

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import correlate1d

from ilmt_streaks.imaging.arrays import Vector

Values = NDArray[np.floating]


def quantile(values: Values, share: float) -> float:
    """Return a quantile of values that hold no NaN, or NaN if there are none."""
    ordered = np.sort(values, axis=None)
    if not ordered.size:
        return np.nan
    below, beyond = divmod(share * (ordered.size - 1), 1)
    low = float(ordered[int(below)])
    return low + beyond * (float(ordered[int(below) + 1]) - low) if beyond else low


def median(values: Values) -> float:
    return quantile(values, 0.5)


def medians(values: Values, axis: int) -> Values:
    ordered, count = np.sort(values, axis), values.shape[axis]
    return np.asarray((ordered.take(count // 2, axis) + ordered.take((count - 1) // 2, axis)) / 2)


def smoothed(values: Values, sigma: float, mode: str = "reflect") -> Vector:
    """Blur values by a Gaussian of `sigma` samples."""
    return np.asarray(
        correlate1d(values, _gaussian(sigma), output=np.empty_like(values), mode=mode)
    )


def spaced(start: float, stop: float, count: int) -> Vector:
    """Return what `np.linspace` does, more quickly."""
    return start + np.arange(count) * ((stop - start) / (count - 1))


def odd(size: float) -> int:
    """Return the nearest odd size of a window, which is at least 3."""
    return max(2 * int(size / 2) + 1, 3)


@functools.lru_cache(maxsize=8)
def _gaussian(sigma: float) -> Vector:
    reach = int(4 * sigma + 0.5)
    shape = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return np.asarray(shape / shape.sum())
