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
MAX_FIRST_ROWS = 16  # the shortest bands are summed row by row
DRIFT_STEP_PX = 2.0  # between one slope and the next; it bends a line less than the shifts do
NOISE_KEPT = 0.98  # by the shifts, which blur a little
BLOCK_POINTS = 1 << 16  # stay in the second-level cache


class Pyramid:
    """The steep lines of `image` in bands of about `band_rows` that overlap by half.

    Rows are numbered as in `slices.Plane`. `image` must be blurred by a Gaussian of `sigma_px`:
    the sums are then scaled as that plane's are.
    """

    def __init__(self, image: Image, band_rows: int, sigma_px: float) -> None:
        part_rows, steps = band_rows / PARTS, 0
        while part_rows > MAX_FIRST_ROWS:
            part_rows, steps = part_rows / PARTS, steps + 1
        (self.image_rows, self.columns), self._sigma_px = image.shape, sigma_px
        # A band that is longer than the image has the image in its middle.
        self.first_row = min(len(image) - math.ceil(part_rows) * PARTS ** (steps + 1), 0) // 2
        self._parts, self._part_rows = np.ascontiguousarray(image)[:, None, :], 1
        self._lead = -self.first_row
        for count in (math.ceil(part_rows), *[PARTS] * steps):
            self._size(count)
            shape = (
                math.ceil((self._lead + len(self._parts)) / count),
                len(self.slopes),
                self._width,
            )
            bands = np.empty(shape, np.float32)
            rows = np.arange(shape[0] * shape[1])
            self._sum(
                count, count, rows, np.ones(shape[1], np.float32), bands.reshape(len(rows), -1)
            )
            self._parts, self._part_rows, self._lead = bands, self.band_rows, 0
        self._size(PARTS)

    @property
    def n_rows(self) -> int:
        return max(math.ceil(len(self._parts) / (PARTS // 2)) - 1, 1) * len(self.slopes)

    def blocks(self, every: int = 1) -> Iterator[tuple[NDArray[np.intp], Image]]:
        """Row numbers and their sums, a few at a time. The next block overwrites the sums."""
        gain = np.sqrt(2 * math.sqrt(math.pi) * self._sigma_px * np.hypot(1, self.slopes))
        sums = np.empty((BLOCK_POINTS // self._width + 1, self._width), np.float32)
        wanted, gain = np.arange(0, self.n_rows, every), (gain / NOISE_KEPT).astype(np.float32)
        for first in range(0, len(wanted), len(sums)):
            rows = wanted[first : first + len(sums)]
            self._sum(PARTS, PARTS // 2, rows, gain, sums)
            yield rows, sums[: len(rows)]

    def offsets_px(self) -> Vector:
        """x at the band's middle row, for each column."""
        return np.arange(self._width, dtype=float) - self.band_rows // 2

    def _size(self, count: int) -> None:
        self.band_rows = count * self._part_rows
        self.slopes = np.linspace(-1, 1, 2 * math.ceil(self.band_rows / DRIFT_STEP_PX) + 1)
        self._width = self.columns + 2 * (self.band_rows // 2)

    def _sum(self, count: int, hop: int, rows: NDArray[np.intp], gain: Image, out: Image) -> None:
        _sum_parts(self._parts, self._part_rows, self._lead, count, hop, rows, gain, out)


@compiled
def _sum_parts(
    parts: Image,
    part_rows: int,
    lead: int,
    count: int,
    hop: int,
    rows: NDArray[np.intp],
    gain: Image,
    out: Image,
) -> None:
    """`parts` is (bands, slopes, offsets), as if after `lead` empty bands.

    Each new band joins `count` of them, and starts `hop` after the last.
    """
    n_parts, part_slopes, part_width = parts.shape
    n_slopes, width = len(gain), out.shape[1]
    for index in range(len(rows)):
        band, number = divmod(rows[index], n_slopes)
        share, sums, scale = number / (n_slopes - 1), out[index], gain[number]
        nearest = round(share * (part_slopes - 1))
        for x in range(width):
            sums[x] = 0
        first = band * hop - lead
        for part in range(max(-first, 0), min(count, n_parts - first)):
            drift = (2 * share - 1) * (part - (count - 1) / 2) * part_rows
            shift = math.floor(drift + 0.5) - (width - part_width) // 2
            low, high = max(-shift, 0), min(part_width - shift, width)
            source, target = parts[first + part, nearest, low + shift :], sums[low:]
            for x in range(high - low):
                target[x] += scale * source[x]
