"""Backgrounds that are a smooth sky plus a level for each row and column.

Stars bias the levels of each image in its own way. That error has the same form, so it is found
again, whole, in the difference of two images, where there are no stars.
"""

import numpy as np

from ilmt_streaks.imaging.arrays import Image
from ilmt_streaks.imaging.filters import add_enlarged, local_mean, shrink

CELL_SIGMA = 3.0  # about one star
COARSE_SIGMA = 100.0  # wider than a bloom, so that a star keeps all its light in every frame
FINE_SIGMA = 25.0  # follows what a subtraction leaves of a bloom, and takes little of a track
TOLERANCES_SNR = (300, 100, 30, 10, 10, 5, 5)  # of a cell, in each round: from a bloom to the noise
_TINY = np.float32(1e-30)


def without_background(
    values: Image, weight: Image, sigma_px: float, smooth_sigma: float, *, stars: bool = False
) -> Image:
    """`weight` is the inverse variance. With `stars`, the background is the floor under them.

    The further a cell lies from the background, the less it counts: tracks and stars drop out.
    """
    cell, best = max(1, round(CELL_SIGMA * sigma_px)), weight.max() + _TINY
    weight = weight / best
    share = shrink(weight, cell)
    left = shrink(values, cell, weight) / (share + _TINY)
    smooth = np.full_like(left, np.median(left[share > 0]) if share.any() else 0)
    left -= smooth
    noise = 1 / (cell * np.sqrt(share * best) + _TINY)
    for tolerance in TOLERANCES_SNR:
        excess = np.clip(left / noise / tolerance, 0 if stars else -1e3, 1e3)
        trust = np.square(1 / (1 + excess**2))
        counted = trust * share
        step = local_mean(left * counted, counted, smooth_sigma * sigma_px / cell)
        smooth += step
        left -= step
        _remove_rows_and_columns(left, counted)
    left = add_enlarged(values, -smooth, cell)
    weight *= np.repeat(np.repeat(trust, cell, 1)[:, : left.shape[1]], cell, 0)[: len(left)]
    for _ in range(2):
        _remove_rows_and_columns(left, weight)
    return left


def _remove_rows_and_columns(values: Image, weight: Image) -> None:
    values -= np.einsum("ij,ij->j", values, weight) / (weight.sum(0) + _TINY)
    values -= (np.einsum("ij,ij->i", values, weight) / (weight.sum(1) + _TINY))[:, None]
