"""Pixels fixed to the sky: x grows with Dec and y with RA, in blocks that are stored one a file."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ilmt_streaks.imaging.arrays import Vector

BLOCK_SHAPE = (512, 256)  # narrow, since the blocks at the strip's sides are partly empty

Window = tuple[slice, slice]


class Box(NamedTuple):
    """Rows and columns of a grid. Its rows may run past RA 0."""

    row: int
    column: int
    shape: tuple[int, int]

    @classmethod
    def around(cls, points: Vector, margin_px: float) -> Self:
        low = np.floor(points.min(axis=0) - margin_px).astype(int)
        size = np.ceil(points.max(axis=0) + margin_px).astype(int) + 1 - low
        return cls(int(low[1]), int(low[0]), (int(size[1]), int(size[0])))

    @property
    def origin(self) -> Vector:
        """The x and y of the first pixel."""
        return np.array([self.column, self.row], float)


class Overlap(NamedTuple):
    """What a block and a box share, in the pixels of each."""

    name: str
    in_block: Window
    in_box: Window


@dataclass(frozen=True)
class Grid:
    """Plate carree in ICRS, with pixels that are square at one Dec."""

    pixel_mas: int
    dec_deg: int

    @property
    def name(self) -> str:
        return f"{self.pixel_mas}mas{self.dec_deg:+d}"

    @classmethod
    def named(cls, name: str) -> Self | None:
        match = re.fullmatch(r"([1-9]\d*)mas([+-]\d+)", name)
        return cls(int(match[1]), int(match[2])) if match else None

    @property
    def pixel_deg(self) -> float:
        return self.pixel_mas / 3.6e6

    @property
    def blocks_round(self) -> int:
        """The number of blocks in 360 degrees of RA."""
        circle_px = 360 * math.cos(math.radians(self.dec_deg)) / self.pixel_deg
        return max(1, round(circle_px / BLOCK_SHAPE[0]))

    def pixels(self, ra_deg: Vector, dec_deg: Vector) -> Vector:
        """Return the pixels (n, 2) of sky positions. Points on both sides of RA 0 stay together."""
        ra_deg = ra_deg[0] + (ra_deg - ra_deg[0] + 180) % 360 - 180
        rows = ra_deg / 360 * self.blocks_round * BLOCK_SHAPE[0]
        return np.column_stack([(dec_deg - self.dec_deg) / self.pixel_deg, rows])

    def overlaps(self, box: Box) -> Iterator[Overlap]:
        for row, block_rows, box_rows in _spans(box.row, box.shape[0], BLOCK_SHAPE[0]):
            for column, *columns in _spans(box.column, box.shape[1], BLOCK_SHAPE[1]):
                name = f"{row % self.blocks_round}_{column}"
                yield Overlap(name, (block_rows, columns[0]), (box_rows, columns[1]))

    def ra_range_deg(self, block: str) -> tuple[float, float]:
        row = int(block.partition("_")[0])
        return 360 * row / self.blocks_round, 360 * (row + 1) / self.blocks_round


def _spans(start: int, length: int, side: int) -> Iterator[tuple[int, slice, slice]]:
    for number in range(start // side, (start + length - 1) // side + 1):
        first = number * side
        low, high = max(start, first), min(start + length, first + side)
        yield number, slice(low - first, high - first), slice(low - start, high - start)
