"""A band of an image along a line, resampled so that the line is straight."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from ilmt_streaks.imaging.arrays import Image, Vector
from ilmt_streaks.imaging.filters import shrink
from ilmt_streaks.imaging.line import Band, Line

CHUNK = 8192  # OpenCV resamples no array with a side of 32767 or more


@dataclass(frozen=True, eq=False)
class Raster:
    """An image binned by `binning`. `values` are the pixels times their `weight`, 0 if masked."""

    values: Image
    weight: Image
    binning: int
    shape: tuple[int, ...]
    """Of the original image."""

    def index(self, position: Vector) -> Vector:
        """The array's own coordinate for one of the original image."""
        return (position - (self.binning - 1) / 2) / self.binning

    def position(self, index: NDArray[np.intp] | Vector) -> Vector:
        """The inverse of `index`."""
        return np.asarray(index * self.binning + (self.binning - 1) / 2, float)

    def mask(self, line: Line, reach_px: float) -> None:
        """Give no weight to the pixels round a line."""
        x, y = line.outline(reach_px)
        for array in (self.values, self.weight):
            fill(array, self.index(x), self.index(y), 0)

    def without(self, bands: Iterable[Band]) -> "Raster":
        """A copy with the wings of these bands subtracted, and their cores masked."""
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


def straighten(
    raster: Raster, line: Line, start: float, stop: float, reach_px: float, *, rough: bool = False
) -> Strip:
    # Lanczos keeps both the width of a track and the noise of a sum along it.
    kernel = cv2.INTER_LINEAR if rough else cv2.INTER_LANCZOS4
    step = raster.binning
    count = int((stop - start) / step) + 1
    along = (start + stop) / 2 + (np.arange(count) - (count - 1) / 2) * step
    half = math.ceil(reach_px / step)
    across = np.arange(-half, half + 1.0) * step
    chunks = [
        _sample(raster, line, along[i : i + CHUNK], across, kernel) for i in range(0, count, CHUNK)
    ]
    values, weight = (np.concatenate(parts) for parts in zip(*chunks, strict=True))
    return Strip(values * (weight > 0), weight, along, across)


def fill(array: Image | NDArray[np.uint8], x: Vector, y: Vector, value: float) -> None:
    """Set the pixels inside a polygon."""
    corners = np.rint(np.clip(np.c_[x, y], -1e5, 1e5) * 16).astype(np.int32)
    cv2.fillPoly(array, [corners], value, shift=4)


def _sample(
    raster: Raster, line: Line, along: Vector, across: Vector, kernel: int
) -> tuple[Image, Image]:
    cos, sin = line.direction
    steps = (across / raster.binning).astype(np.float32)
    maps, box = [], []
    centres = (raster.index(position) for position in line.points(along))
    for centre, rate, size in zip(centres, (-sin, cos), raster.values.shape[::-1], strict=True):
        low = int(np.clip(centre.min() - steps[-1] - 4, 0, size - 1))
        box.append(slice(low, max(int(centre.max() + steps[-1] + 5), low + 1)))
        maps.append((centre - low).astype(np.float32)[:, None] + steps * np.float32(rate))
    values, weight = (array[box[1], box[0]] for array in (raster.values, raster.weight))
    sampled = cv2.remap(values, maps[0], maps[1], kernel, borderMode=cv2.BORDER_REFLECT)
    return np.asarray(sampled), np.asarray(cv2.remap(weight, maps[0], maps[1], cv2.INTER_NEAREST))
