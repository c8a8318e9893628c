"""The one place where a caller's array becomes the detector's: native float32, checked."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ilmt_streaks.imaging.arrays import Image
from ilmt_streaks.imaging.errors import UnusableImageError

MIN_SIDE_PX = 16  # less holds neither a star nor the sky round it


def as_image(image: ArrayLike, mask: ArrayLike | None = None) -> Image:
    """Return an image with NaN where it is masked or not finite. It may be the caller's array."""
    # A CCDData gives its mask only through `__array__`, which `np.ma.asarray` would not keep.
    array: np.ma.MaskedArray[Any, Any] = np.ma.asarray(np.asanyarray(image))
    if array.ndim != 2 or array.dtype.kind not in "biuf":
        raise ValueError(
            f"an image is a 2-D array of real numbers, not {array.ndim}-D {array.dtype}"
        )
    if min(array.shape) < MIN_SIDE_PX:
        raise UnusableImageError(f"the image {array.shape} has a side under {MIN_SIDE_PX} px")
    with np.errstate(over="ignore"):
        pixels: Image = np.ascontiguousarray(array.data, dtype=np.float32)
    bad = np.isinf(pixels)
    if array.mask is not np.ma.nomask:
        bad |= array.mask
    if mask is not None:
        if np.shape(mask) != pixels.shape:
            raise ValueError(f"the mask's shape {np.shape(mask)} is not the image's {pixels.shape}")
        bad |= np.asarray(mask, dtype=bool)
    return np.where(bad, np.float32(np.nan), pixels) if bad.any() else pixels
