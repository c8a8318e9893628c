"""The matched filter round one line, summed from the pixels as they lie: nothing is resampled."""

import math

import numpy as np

from ilmt_streaks.compiled import compiled
from ilmt_streaks.imaging.arrays import Image, Vector
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.strip import Raster

STEPS_PER_SIGMA = 16  # a pixel's distance is rounded to this, which costs 0.01% of the S/N
FILTER_SIGMA = 3  # the filter's reach
_DISTANCES = np.arange(-FILTER_SIGMA * STEPS_PER_SIGMA, FILTER_SIGMA * STEPS_PER_SIGMA + 1)
FILTER = np.exp(-0.5 * (_DISTANCES / STEPS_PER_SIGMA) ** 2)


def sums_across(raster: Raster, line: Line, reach_sigma: float) -> tuple[Vector, Vector, Vector]:
    """Distances from the line, in the filter's steps, and the values and weights at each."""
    half = math.ceil(reach_sigma * STEPS_PER_SIGMA)
    sums = _sums(raster, line, 0, line.length_px, half, along=False)
    return (
        np.arange(-half, half + 1, dtype=float) * (line.sigma_px / STEPS_PER_SIGMA),
        sums[0],
        sums[1],
    )


def sums_along(raster: Raster, line: Line, first: float, last: float) -> tuple[Vector, Vector]:
    """Places a pixel apart, and at each the filter, its weight, its derivative and that's weight.

    The derivative is by the line's position across, in sigmas.
    """
    sums = _sums(raster, line, first, last, len(FILTER) // 2, along=True)
    return first + (np.arange(sums.shape[1]) + 0.5) * ((last - first) / sums.shape[1]), sums


def _sums(
    raster: Raster, line: Line, first: float, last: float, half: int, *, along: bool
) -> Vector:
    scale = raster.binning
    sums = np.zeros((4, int((last - first) / scale) + 1) if along else (2, 2 * half + 1))
    origin = (line.x0 - (scale - 1) / 2) / scale, (line.y0 - (scale - 1) / 2) / scale
    chord = line.length_px / scale, 4 * line.bow_px * scale / line.length_px**2
    step, span = line.sigma_px / STEPS_PER_SIGMA / scale, (first / scale, last / scale)
    _add_pixels(raster.values, raster.weight, origin, line.direction, chord, span, step, half, sums)
    return sums


@compiled
def _add_pixels(
    values: Image,
    weight: Image,
    origin: tuple[float, float],
    direction: tuple[float, float],
    chord: tuple[float, float],
    span: tuple[float, float],
    step: float,
    half: int,
    sums: Vector,
) -> None:
    """`chord` is the line's length and curvature. All lengths are in the raster's pixels."""
    (x0, y0), (cos, sin), (length, curvature), (first, last) = origin, direction, chord, span
    reach, bins, per_step = (half + 0.5) * step, sums.shape[1] / (last - first), 1 / step
    # A bowed line is taken in pieces, so that each is a thin rectangle.
    pieces = 1 + int(math.sqrt(abs(curvature)) * (last - first) / 2)
    for piece in range(pieces):
        start = first + (last - first) * piece / pieces
        stop = first + (last - first) * (piece + 1) / pieces
        middle = (start + stop) / 2
        sag = curvature * middle * (length - middle)
        tilt, spare = curvature * (length - 2 * middle), abs(curvature) * (stop - middle) ** 2
        centre_y = y0 + middle * sin + sag * cos
        extent = (stop - middle) * abs(sin + tilt * cos) + (reach + spare) * abs(cos)
        rate = -sin - tilt * cos  # of the distance from the piece's tangent, with x
        per_cos, per_rate = 1 / (cos or 1e-12), 1 / (rate or 1e-12)
        low_y, high_y = max(centre_y - extent, 0), min(centre_y + extent, len(values) - 1)
        for y in range(math.ceil(low_y), math.floor(high_y) + 1):
            along_0, across_0 = (y - y0) * sin - x0 * cos, (y - y0) * cos + x0 * sin
            aside = across_0 - sag - tilt * (along_0 - middle)
            a, b = (start - along_0) * per_cos, (stop - along_0) * per_cos
            c, d = (-reach - spare - aside) * per_rate, (reach + spare - aside) * per_rate
            low = min(max(min(a, b), min(c, d), 0), values.shape[1])
            high = max(min(max(a, b), max(c, d), values.shape[1] - 1), -1)
            for x in range(math.ceil(low), math.floor(high) + 1):
                along = along_0 + x * cos
                across = across_0 - x * sin - curvature * along * (length - along)
                at = int((across + reach) * per_step + 1) - 1
                if not (0 <= at <= 2 * half and start <= along < stop):
                    continue
                if len(sums) == 2:
                    sums[0, at] += values[y, x]
                    sums[1, at] += weight[y, x]
                else:
                    shape, place = FILTER[at], min(int((along - first) * bins), sums.shape[1] - 1)
                    slope = shape * (at - half) * (1 / STEPS_PER_SIGMA)
                    sums[0, place] += values[y, x] * shape
                    sums[1, place] += weight[y, x] * shape * shape
                    sums[2, place] += values[y, x] * slope
                    sums[3, place] += weight[y, x] * slope * slope
