"""How a drift scan lies in its file.

The program works in the scan's pixels: rows follow each other in time, and every column saw the
sky. A camera may write them turned, and with overscan.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_QUIET_SHARE = 0.6  # of the sky's noise; overscan has the read noise alone, a tenth of it


class Layout(NamedTuple):
    """The way from a file's pixels to the scan's. Shapes are (rows, columns)."""

    axes_swapped: bool = False
    rows_reversed: bool = False
    overscan_columns: tuple[int, int] = (0, 0)
    """How many come before the sky and after it, once the axes are swapped."""

    def scan_shape(self, file_shape: tuple[int, int]) -> tuple[int, int]:
        rows, columns = file_shape[::-1] if self.axes_swapped else file_shape
        return rows, columns - sum(self.overscan_columns)

    def file_lines(self, start: int, stop: int, scan_rows: int) -> slice:
        """Return the file's rows, or with swapped axes its columns, that hold these of the scan."""
        if self.rows_reversed:
            return slice(scan_rows - stop, scan_rows - start)
        return slice(start, stop)

    def to_scan(self, stored: NDArray[Any]) -> NDArray[Any]:
        """Turn and trim what `file_lines` selected. Any leading axes are kept."""
        pixels = stored.swapaxes(-1, -2) if self.axes_swapped else stored
        if self.rows_reversed:
            pixels = pixels[..., ::-1, :]
        before, after = self.overscan_columns
        return np.ascontiguousarray(pixels[..., before : pixels.shape[-1] - after])

    def to_file(self, pixels: NDArray[Any]) -> NDArray[Any]:
        """Lay an image of the whole scan out as the file is, with zeros for the overscan."""
        stored = np.pad(pixels, ((0, 0), self.overscan_columns))
        if self.rows_reversed:
            stored = stored[::-1]
        return stored.T if self.axes_swapped else stored

    def file_point(self, x: float, y: float, scan_rows: int) -> tuple[float, float]:
        """Return the file's x and y of a point of the scan."""
        across = x + self.overscan_columns[0]
        along = scan_rows - 1 - y if self.rows_reversed else y
        return (along, across) if self.axes_swapped else (across, along)


def column_noise(pixels: NDArray[np.float32]) -> NDArray[np.float32]:
    """Return a measure of each column's noise, which stars and its own level hardly enter."""
    steps = np.abs(np.nan_to_num(np.diff(pixels, axis=0)))
    # The mean of the smaller steps: a median of whole counts would itself be a whole count.
    smaller = np.sort(steps, axis=0)[: max(1, 3 * len(steps) // 4)]
    return np.asarray(smaller.mean(axis=0))


def find_overscan(pixels: NDArray[np.float32]) -> tuple[int, int]:
    """Count the columns at each side that lack the sky's noise, in some fully exposed rows."""
    if len(pixels) < 2:
        return 0, 0
    noise = column_noise(pixels)
    is_sky = noise >= _QUIET_SHARE * np.median(noise)
    return int(np.argmax(is_sky)), int(np.argmax(is_sky[::-1]))
