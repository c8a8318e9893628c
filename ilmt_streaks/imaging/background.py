"""The background of an image: a smooth sky, plus a level for each half of each row and column.

Nearly every camera with several amplifiers is divided down its middle, so the halves take out
their offsets too. Stars bias the levels of each image in its own way. That error has the same form
as a background, so it is found again in the difference of two images, where there are no stars.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ilmt_streaks.compiled import compiled
from ilmt_streaks.imaging.arrays import Image, Mask
from ilmt_streaks.imaging.filters import add_enlarged, grow, islands_with, local_mean, shrink
from ilmt_streaks.imaging.noise import clipped_rms
from ilmt_streaks.imaging.vectors import median, odd, smoothed

CELL_SIGMA = 3.0  # about one star
COARSE_SIGMA = 100.0  # wider than a bloom, so that a star keeps all its light in every frame
FINE_SIGMA = 25.0  # follows what a subtraction leaves of a bloom, and takes little of a track
TOLERANCES_SNR = (300, 100, 30, 10, 10, 5, 5)  # of a cell, in each round: from a bloom to the noise
OUTLIER_SNR = 5.0  # of one pixel, such as a hot one
KNOWN_SHARE = 0.1  # of the usual weight; a row with less keeps its neighbours' level
RIDGE_WINDOW_SIGMA = 38  # twice the widest track
RIDGE_SNR = 8.0  # banding has long tails, and each ridge that is no track costs its rows
_TINY = np.float32(1e-30)


@dataclass(frozen=True, eq=False)
class Levelled:
    """An image less its background, and the levels that were part of that background."""

    values: Image
    row_levels: Image
    """Shape (2, rows): the left and the right half of each row."""
    column_levels: Image
    """Shape (2, columns): the lower and the upper half of each column."""


def subtract_background(
    values: Image,
    inverse_variance: Image,
    sigma_px: float,
    smooth_sigma: float = COARSE_SIGMA,
    *,
    stars: bool = True,
) -> Levelled:
    """Subtract the background from a copy of the image.

    The further a cell lies from the background, the less it counts, so tracks and stars drop out.

    Args:
        values: (rows, columns), finite.
        inverse_variance: of each pixel; 0 on those that must have no say.
        sigma_px: the stars' Gaussian width.
        smooth_sigma: the scale of the smooth sky, in that width.
        stars: whether the background is the floor under sources. In a difference it is not.
    """
    cell = max(1, round(CELL_SIGMA * sigma_px))
    best = inverse_variance.max() + _TINY
    weight = inverse_variance / best
    share = shrink(weight, cell)
    cells = shrink(values, cell, weight) / (share + _TINY)
    per_noise = cell * np.sqrt(share * best)
    smooth, trust = _smooth_sky(cells, share, per_noise, smooth_sigma * sigma_px / cell, stars)

    left = add_enlarged(values, -smooth, cell)
    _spread(trust, cell, weight)
    rows, columns = _remove_levels(left, weight)
    _drop_outliers(left, np.float32(OUTLIER_SNR**2 / best), weight)
    more_rows, more_columns = _remove_levels(left, weight)
    return Levelled(left, rows + more_rows, columns + more_columns)


def restore_ridges(levelled: Levelled, sigma_px: float) -> Image:
    """Add back in place the levels that may be a track along a row or column, and return all.

    Such a level stands out of the banding, and unlike a bad column it is wider than one pixel.
    """
    values = levelled.values
    for image, levels in ((values, levelled.row_levels), (values.T, levelled.column_levels)):
        halves = np.split(image, [image.shape[1] // 2], axis=1)
        rises = [_rise(level, sigma_px) for level in levels]
        lines = np.flatnonzero(_is_ridge(rises[0], sigma_px) | _is_ridge(rises[1], sigma_px))
        for half, level in zip(halves, levels, strict=True):
            beside = np.setdiff1d(np.arange(len(level)), lines)
            if beside.size:
                half[lines] += (level[lines] - np.interp(lines, beside, level[beside]))[:, None]
    return values


def _rise(levels: Image, sigma_px: float) -> Image:
    """Return how far each level lies above those near it."""
    window = odd(RIDGE_WINDOW_SIGMA * sigma_px)
    return np.asarray(levels - ndimage.median_filter(levels, window, mode="nearest"))


def _is_ridge(rise: Image, sigma_px: float) -> Mask:
    resolved = smoothed(ndimage.median_filter(rise, 3), sigma_px)[None]
    scatter = clipped_rms(resolved)
    ridges = islands_with(resolved > RIDGE_SNR * scatter, resolved > 2 * scatter)
    return np.asarray(grow(ridges, 2 * sigma_px + 1)[0])


def _smooth_sky(
    cells: Image, share: Image, per_noise: Image, scale: float, stars: bool
) -> tuple[Image, Image]:
    """Return the smooth sky in each cell, and how far the cell shows the background, 0 to 1."""
    smooth = _first_guess(cells, share > 0)
    left = cells - smooth
    trust = np.empty_like(cells)
    for tolerance in TOLERANCES_SNR:
        _trust(left, per_noise, np.float32(1 / tolerance), stars, trust)
        counted = trust * share
        step = local_mean(left * counted, counted, scale)
        smooth += step
        left -= step
        _remove_levels(left, counted)
    return smooth, trust


def _first_guess(cells: Image, seen: Mask) -> Image:
    """Return a surface of second degree, through the medians of columns, rows and corners."""
    guess = np.zeros_like(cells)
    for axis in (0, 1):
        counts = seen.sum(axis, keepdims=True)
        ordered = np.sort(np.where(seen, cells - guess, np.float32(np.inf)), axis)
        medians = np.take_along_axis(ordered, counts // 2, axis)
        powers = np.vander(np.linspace(-1, 1, counts.size), 3)
        known = counts.ravel() > counts.max() / 4
        terms = np.linalg.lstsq(powers[known], medians.ravel()[known])[0]
        guess += (powers @ terms).reshape(counts.shape)
    saddle = np.outer(*(np.linspace(-1, 1, side) for side in cells.shape))
    corners = seen & (np.abs(saddle) > 1 / 4)
    if corners.any():
        guess += saddle * median((cells - guess)[corners] / saddle[corners])
    return guess


def _remove_levels(values: Image, weight: Image) -> tuple[Image, Image]:
    """Subtract in place the weighted mean of each half column and half row, and return them."""
    rows, columns = values.shape
    row_levels = np.zeros((2, rows), np.float32)
    column_levels = np.zeros((2, columns), np.float32)
    _remove_column_levels(values, weight, column_levels)
    _remove_row_levels(values, weight, row_levels)
    return row_levels, column_levels


@compiled
def _trust(left: Image, per_noise: Image, scale: np.float32, stars: bool, trust: Image) -> None:
    one = np.float32(1)
    least = np.float32(0 if stars else -1e3)
    for y in range(len(left)):
        for x in range(left.shape[1]):
            excess = min(max(left[y, x] * per_noise[y, x] * scale, least), np.float32(1e3))
            doubt = one + excess * excess
            trust[y, x] = one / (doubt * doubt)


@compiled
def _spread(trust: Image, cell: int, weight: Image) -> None:
    """Multiply each pixel's weight by the trust of its cell."""
    row = np.empty(weight.shape[1], np.float32)
    for y in range(len(weight)):
        if y % cell == 0:
            for x in range(len(row)):
                row[x] = trust[y // cell, x // cell]
        for x in range(len(row)):
            weight[y, x] *= row[x]


@compiled
def _drop_outliers(values: Image, most_square: np.float32, weight: Image) -> None:
    for y in range(len(values)):
        for x in range(values.shape[1]):
            weight[y, x] *= np.float32(values[y, x] ** 2 * weight[y, x] < most_square)


@compiled
def _remove_column_levels(values: Image, weight: Image, levels: Image) -> None:
    rows, columns = values.shape
    for half in range(2):
        first, stop = half * (rows // 2), rows if half else rows // 2
        level, count = levels[half], np.zeros(columns, np.float32)
        for y in range(first, stop):
            for x in range(columns):
                level[x] += values[y, x] * weight[y, x]
                count[x] += weight[y, x]
        level /= np.maximum(count, np.float32(KNOWN_SHARE * count.mean() + 1e-30))
        for y in range(first, stop):
            for x in range(columns):
                values[y, x] -= level[x]


@compiled
def _remove_row_levels(values: Image, weight: Image, levels: Image) -> None:
    rows, columns = values.shape
    for half in range(2):
        first, stop = half * (columns // 2), columns if half else columns // 2
        level, count = levels[half], np.zeros(rows, np.float32)
        for y in range(rows):
            part, part_weight = values[y, first:stop], weight[y, first:stop]
            total = total_weight = np.float32(0)
            for x in range(len(part)):
                total += part[x] * part_weight[x]
                total_weight += part_weight[x]
            level[y], count[y] = total, total_weight
        level /= np.maximum(count, np.float32(KNOWN_SHARE * count.mean() + 1e-30))
        for y in range(rows):
            part = values[y, first:stop]
            for x in range(len(part)):
                part[x] -= level[y]
