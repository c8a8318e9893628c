"""Line sums over bands of rows, each the sum of four shorter bands, shifted by whole pixels.

It costs a third of the exact transform. Each of its steps bends a line by a quarter of a pixel
(rms), so it serves to find peaks, and never to measure them.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ilmt_streaks.compiled import compiled
from ilmt_streaks.imaging.arrays import Image, Vector

PARTS = 4
DRIFT_STEP_PX = 2.0  # between one slope and the next; it bends a line less than the shifts do
NOISE_KEPT = 0.98  # by the shifts, which blur a little
BLOCK_POINTS = 1 << 16  # stay in the second-level cache


def pyramid(
    image: Image, shortest_rows: float, longest_rows: float, sigma_px: float
) -> Iterator["RoughPlane"]:
    """Yield the sums of the steep lines of `image`, in bands that grow fourfold.

    Args:
        image: (rows, columns), blurred by a Gaussian of `sigma_px`.
        shortest_rows: about how many rows the first bands have.
        longest_rows: no later band has more.
        sigma_px: scales the sums as those of `slices.Plane` are scaled.
    """
    rows = np.ascontiguousarray(image)[:, None, :]
    plane = RoughPlane(rows, 1, math.ceil(shortest_rows / PARTS), image.shape, sigma_px)
    yield (plane := plane.longer())
    while plane.band_rows * PARTS <= longest_rows:
        yield (plane := plane.longer())


class RoughPlane:
    """Line sums over bands that overlap by half. Its rows are numbered as in `slices.Plane`."""

    def __init__(
        self, parts: Image, part_rows: int, count: int, shape: tuple[int, ...], sigma_px: float
    ) -> None:
        """Join `count` of `parts`, which is (bands of `part_rows`, slopes, offsets), in a band."""
        self._parts, self._part_rows, self._count = parts, part_rows, count
        self._sigma_px = sigma_px
        self.image_rows, self.columns = shape
        self.band_rows = count * part_rows
        self.slopes = np.linspace(-1, 1, 2 * math.ceil(self.band_rows / DRIFT_STEP_PX) + 1)
        self._width = self.columns + 2 * (self.band_rows // 2)

    def longer(self) -> "RoughPlane":
        """Return the plane whose bands each join four of these."""
        n_bands = math.ceil(len(self._parts) / self._count)
        rows = np.arange(n_bands * len(self.slopes))
        sums = np.empty((len(rows), self._width), np.float32)
        unscaled = np.ones(len(self.slopes), np.float32)
        _sum_parts(self._parts, self._part_rows, self._count, self._count, rows, unscaled, sums)
        bands = sums.reshape(n_bands, len(self.slopes), self._width)
        shape = (self.image_rows, self.columns)
        return RoughPlane(bands, self.band_rows, PARTS, shape, self._sigma_px)

    @property
    def n_rows(self) -> int:
        return max(math.ceil(len(self._parts) / (PARTS // 2)) - 1, 1) * len(self.slopes)

    def blocks(self, every: int = 1) -> Iterator[tuple[NDArray[np.intp], Image]]:
        """Yield row numbers and their sums, a few at a time. The next block overwrites the sums."""
        gain = np.sqrt(2 * math.sqrt(math.pi) * self._sigma_px * np.hypot(1, self.slopes))
        sums = np.empty((BLOCK_POINTS // self._width + 1, self._width), np.float32)
        wanted, gain = np.arange(0, self.n_rows, every), (gain / NOISE_KEPT).astype(np.float32)
        for first in range(0, len(wanted), len(sums)):
            rows = wanted[first : first + len(sums)]
            _sum_parts(self._parts, self._part_rows, PARTS, PARTS // 2, rows, gain, sums)
            yield rows, sums[: len(rows)]

    def offsets_px(self) -> Vector:
        """Return x at the band's middle row, for each column."""
        return np.arange(self._width, dtype=float) - self.band_rows // 2


@compiled
def _sum_parts(
    parts: Image,
    part_rows: int,
    count: int,
    hop: int,
    rows: NDArray[np.intp],
    gain: Image,
    out: Image,
) -> None:
    """Fill `out` with bands that each join `count` parts, and start `hop` after the last."""
    n_parts, part_slopes, part_width = parts.shape
    n_slopes, width = len(gain), out.shape[1]
    for index in range(len(rows)):
        band, number = divmod(rows[index], n_slopes)
        share, sums, scale = number / (n_slopes - 1), out[index], gain[number]
        nearest = round(share * (part_slopes - 1))
        for x in range(width):
            sums[x] = 0
        first = band * hop
        for part in range(min(count, n_parts - first)):
            drift = (2 * share - 1) * (part - (count - 1) / 2) * part_rows
            shift = math.floor(drift + 0.5) - (width - part_width) // 2
            low, high = max(-shift, 0), min(part_width - shift, width)
            source, target = parts[first + part, nearest, low + shift :], sums[low:]
            for x in range(high - low):
                target[x] += scale * source[x]
