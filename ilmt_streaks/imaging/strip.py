"""A band of an image along a line, resampled so that the line is straight."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from ilmt_streaks.compiled import compiled
from ilmt_streaks.imaging.arrays import Image, Mask, Vector
from ilmt_streaks.imaging.filters import shrink
from ilmt_streaks.imaging.line import Band, Line

PHASES = 64  # a position is rounded to this share of a pixel
_REACHES = np.arange(-3, 5) - np.arange(PHASES)[:, None] / PHASES
_LANCZOS = np.sinc(_REACHES) * np.sinc(_REACHES / 4)  # keeps a track's width, and a sum's noise
_LANCZOS = (_LANCZOS / _LANCZOS.sum(axis=1, keepdims=True)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Raster:
    """An image binned by `binning`. `values` are the pixels times their `weight`, 0 if masked."""

    values: Image
    weight: Image
    binning: int
    shape: tuple[int, ...]
    """The shape of the original image."""

    def index(self, position: Vector) -> Vector:
        """Return the array's own coordinate for one of the original image."""
        return (position - (self.binning - 1) / 2) / self.binning

    def position(self, index: NDArray[np.intp] | Vector) -> Vector:
        """Return the original image's coordinate for one of the array."""
        return np.asarray(index * self.binning + (self.binning - 1) / 2, float)

    def mask(self, line: Line, reach_px: float) -> None:
        """Give no weight to the pixels round a line."""
        x, y = line.outline(reach_px)
        for array in (self.values, self.weight):
            fill(array, self.index(x), self.index(y), 0)

    def copy(self) -> "Raster":
        """Return a raster with values of its own, and the same array of weights."""
        return Raster(self.values.copy(), self.weight, self.binning, self.shape)

    def outside(self, bands: Iterable[Band]) -> Mask:
        """Return the pixels that have weight, and lie in no band's core."""
        kept = self.weight > 0
        for band in bands:
            x, y = band.line.outline(band.core_px)
            fill(kept.view(np.uint8), self.index(x), self.index(y), 0)
        return kept

    def without(self, bands: Iterable[Band]) -> "Raster":
        """Return a copy with the wings of these bands subtracted, and their cores masked."""
        copy = Raster(self.values.copy(), self.weight.copy(), self.binning, self.shape)
        for band in bands:
            if band.reach_px > band.core_px:
                rows, columns = self._pixels_near(band.line, band.reach_px)
                light = band.light(self.position(columns), self.position(rows))
                copy.values[rows, columns] -= light * copy.weight[rows, columns]
            copy.mask(band.line, band.core_px)
        return copy

    def binned(self, factor: int) -> "Raster":
        values, weight = shrink(self.values, factor), shrink(self.weight, factor)
        return Raster(values, weight, factor * self.binning, self.shape)

    def _pixels_near(self, line: Line, reach_px: float) -> tuple[NDArray[np.intp], ...]:
        near = np.zeros(self.values.shape, np.uint8)
        x, y = line.outline(reach_px)
        fill(near, self.index(x), self.index(y), 1)
        return np.divmod(np.flatnonzero(near.view(np.bool_)), self.values.shape[1])


@dataclass(frozen=True, eq=False)
class Strip:
    """`values[i, j]` lies at `along[i]`, `across[j]`; both step by one pixel of the raster."""

    values: Image
    weight: Image
    along: Vector
    across: Vector

    @property
    def step_px(self) -> float:
        return float(self.across[1] - self.across[0])


def straighten(
    raster: Raster, line: Line, start: float, stop: float, reach_px: float, *, rough: bool = False
) -> Strip:
    """Resample a band along a line, linearly if `rough`. Weights are the nearest pixels'."""
    step = raster.binning
    count = int((stop - start) / step) + 1
    along = (start + stop) / 2 + (np.arange(count) - (count - 1) / 2) * step
    half = math.ceil(reach_px / step)
    across = np.arange(-half, half + 1.0) * step
    x, y = (raster.index(position) for position in line.points(along))
    values, weight = np.zeros((2, count, len(across)), np.float32)
    sample = _sample_linear if rough else _sample_lanczos
    sample(raster.values, raster.weight, x, y, line.direction, values, weight)
    return Strip(values, weight, along, across)


def nearest_pixels(image: Image, x: Vector, y: Vector) -> Image:
    """Return the pixel that is nearest to each place, also to one outside the image."""
    rows = np.clip(np.rint(y), 0, image.shape[0] - 1).astype(np.intp)
    columns = np.clip(np.rint(x), 0, image.shape[1] - 1).astype(np.intp)
    return np.asarray(image[rows, columns])


def fill(array: Image | NDArray[np.uint8], x: Vector, y: Vector, value: float) -> None:
    """Set the pixels inside a polygon."""
    corners = np.rint(np.array([x, y]).T.clip(-1e5, 1e5) * 16).astype(np.int32, order="C")
    cv2.fillPoly(array, [corners], value, shift=4)


@compiled
def _sample_linear(
    image: Image,
    image_weight: Image,
    centre_x: Vector,
    centre_y: Vector,
    direction: tuple[float, float],
    values: Image,
    weight: Image,
) -> None:
    (rows, columns), (cos, sin), half = image.shape, direction, values.shape[1] // 2
    for i in range(len(values)):
        for j in range(values.shape[1]):
            x, y = centre_x[i] - (j - half) * sin, centre_y[i] + (j - half) * cos
            if not (-0.5 < x < columns - 0.5 and -0.5 < y < rows - 0.5):
                continue
            # Unsigned indices need no test for wrapping round.
            nearest = image_weight[np.uint32(np.int32(y + 0.5)), np.uint32(np.int32(x + 0.5))]
            if nearest <= 0:
                continue
            column, row = np.uint32(np.int32(x)), np.uint32(np.int32(y))
            right, down = np.float32(max(x - column, 0)), np.float32(max(y - row, 0))
            next_column = np.uint32(min(column + 1, columns - 1))
            next_row = np.uint32(min(row + 1, rows - 1))
            low, high = image[row, column], image[next_row, column]
            low += right * (image[row, next_column] - low)
            high += right * (image[next_row, next_column] - high)
            values[i, j], weight[i, j] = low + down * (high - low), nearest


@compiled
def _sample_lanczos(
    image: Image,
    image_weight: Image,
    centre_x: Vector,
    centre_y: Vector,
    direction: tuple[float, float],
    values: Image,
    weight: Image,
) -> None:
    (rows, columns), (cos, sin), half = image.shape, direction, values.shape[1] // 2
    for i in range(len(values)):
        for j in range(values.shape[1]):
            # These count phases, and are moved by a pixel so that none that matters is negative.
            x = int((centre_x[i] - (j - half) * sin + 1) * PHASES + 0.5) - PHASES
            y = int((centre_y[i] + (j - half) * cos + 1) * PHASES + 0.5) - PHASES
            column, row = (x + PHASES // 2) // PHASES, (y + PHASES // 2) // PHASES
            if not (0 <= column < columns and 0 <= row < rows and image_weight[row, column] > 0):
                continue
            weight[i, j], total = image_weight[row, column], np.float32(0)
            column, right, row, down = x // PHASES, x % PHASES, y // PHASES, y % PHASES
            if 3 <= column < columns - 4 and 3 <= row < rows - 4:
                first_row, first_column = np.uint64(row - 3), np.uint64(column - 3)
                for m in range(8):
                    part = np.float32(0)
                    for n in range(8):
                        pixel = image[first_row + np.uint64(m), first_column + np.uint64(n)]
                        part += pixel * _LANCZOS[np.uint64(right), n]
                    total += part * _LANCZOS[np.uint64(down), m]
            else:
                for m in range(8):
                    at_row = min(max(row + m - 3, 0), rows - 1)
                    for n in range(8):
                        pixel = image[at_row, min(max(column + n - 3, 0), columns - 1)]
                        total += pixel * _LANCZOS[right, n] * _LANCZOS[down, m]
            values[i, j] = total
