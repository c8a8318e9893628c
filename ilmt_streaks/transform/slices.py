"""The exact Fourier-slice Radon transform, by chirp-z, for steep lines in bands of rows.

The lines are x = x0 + s (y - yc), |s| <= 1, where yc is a band's middle row. With A[y, k] the
Fourier transform of row y, the slice is R[s, k] = sum_y A[y, k] exp(2 pi i k s (y - yc) / P), and
its inverse transform over k holds the sums for every x0. Transpose the image for the other lines.
"""

import math
import threading
from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ilmt_streaks.imaging.arrays import Image, Vector
from ilmt_streaks.transform import fftw

Spectra = NDArray[np.complex64]

BLOCK_POINTS = 1 << 15  # a block and its transform stay in the second-level cache
PASSBAND_SIGMA = 0.35  # above this many cycles per sigma lies 0.1% of a track's S/N
SLOPE_STEP_SIGMA = 3.0  # ends move 1.5 sigma between slopes: a mean loss of 1.2% in S/N
TABLE_CACHE_BYTES = 400 << 20  # all the tables of a 4096 x 4096 frame with stars of 3 px


@dataclass(frozen=True)
class Grid:
    """The lines that are summed, and the filter across them (none if `sigma_px` is 0)."""

    band_rows: int
    period: int
    n_slopes: int
    sigma_px: float

    @property
    def slopes(self) -> Vector:
        return np.linspace(-1, 1, self.n_slopes)

    @property
    def n_frequencies(self) -> int:
        share = min(0.5, PASSBAND_SIGMA / self.sigma_px) if self.sigma_px else 0.5
        return int(share * self.period) + 1


def matched_grid(columns: int, band_rows: int, sigma_px: float) -> Grid:
    """Return a grid that is fine enough for this width, and padded so that no line wraps."""
    steps = math.ceil(band_rows / (SLOPE_STEP_SIGMA * sigma_px))
    period = fftw.fast_length(columns + band_rows)
    return Grid(band_rows, period, 2 * max(steps, 2) + 1, sigma_px)


class Plane:
    """Line sums over bands that overlap by half, held as spectra and inverted on demand.

    Row `i` of the plane is band `i // n_slopes` at slope `i % n_slopes`; its columns are x0
    modulo the period. With a filter, white noise of variance 1 gives a variance of 1 an image row.
    """

    def __init__(self, spectra: Spectra, grid: Grid, shape: tuple[int, ...]) -> None:
        self.spectra, self.grid, (self.image_rows, self.columns) = spectra, grid, shape
        self.band_rows, self.slopes = grid.band_rows, grid.slopes

    @property
    def n_rows(self) -> int:
        return int(self.spectra.shape[1])

    def blocks(self, every: int = 1) -> Iterator[tuple[NDArray[np.intp], Image]]:
        """Yield row numbers and their sums, a few at a time. The next block overwrites the sums."""
        step = _block_rows(self.grid.period)
        inverse = fftw.plan("real_inverse", step, self.grid.period)
        spectra, kept = self.spectra[:, ::every], self.spectra.shape[0]
        for first in range(0, spectra.shape[1], step):
            block = spectra[:, first : first + step].T
            inverse.input_array[: len(block), :kept] = block
            inverse.input_array[:, kept:] = 0
            inverse.execute()
            yield np.arange(first, first + len(block)) * every, inverse.output_array[: len(block)]

    def offsets_px(self) -> Vector:
        """Return x0 of each column. The padding is split between the image's two sides."""
        pad = (self.grid.period - self.columns) // 2
        return np.roll(np.arange(self.grid.period, dtype=np.float64) - pad, -pad)


def transform(image: Image, grid: Grid) -> Plane:
    """Sum `image` (rows, columns) along every line of `grid`."""
    rows, hop = grid.band_rows, max(grid.band_rows // 2, 1)
    n_bands = 1 + max(0, math.ceil((image.shape[0] - rows) / hop))
    if image.T.flags.c_contiguous:  # a transposed view: reading it row by row is five times slower
        image = np.asarray(cv2.transpose(image.T), np.float32)
    by_row = _row_spectra(image, grid, (n_bands - 1) * hop + rows)
    bands = sliding_window_view(by_row, rows, axis=1)[:, ::hop]
    return Plane(_chirp_z(bands, grid).reshape(grid.n_frequencies, -1), grid, image.shape)


def _block_rows(period: int) -> int:
    return max(8, 2 * BLOCK_POINTS // period)


def _row_spectra(image: Image, grid: Grid, padded_rows: int) -> Spectra:
    """Return A[k, y], transposed so that the next step reads along memory."""
    step = _block_rows(grid.period)
    forward = fftw.plan("real_forward", step, grid.period)
    # Rows of a power of two in length would all fall into the same lines of the cache.
    spectra = np.empty((grid.n_frequencies, padded_rows + 8), np.complex64)[:, :padded_rows]
    spectra[:, image.shape[0] :] = 0
    for first in range(0, image.shape[0], step):
        block = image[first : first + step]
        forward.input_array[: len(block), : image.shape[1]] = block
        forward.input_array[:, image.shape[1] :] = 0
        forward.execute()
        spectra[:, first : first + len(block)] = forward.output_array[
            : len(block), : len(spectra)
        ].T
    return spectra


def _chirp_z(bands: Spectra, grid: Grid) -> Spectra:
    """Turn (frequencies, bands, rows) into (frequencies, bands, slopes), as Bluestein does."""
    before, kernel, after = _tables(grid)
    n_bands, length = bands.shape[1], kernel.shape[-1]
    step = max(1, BLOCK_POINTS // (n_bands * length))
    forward = fftw.plan("forward", step * n_bands, length)
    inverse = fftw.plan("inverse", step * n_bands, length)
    padded, spectrum, product, result = (
        array.reshape(step, n_bands, length)
        for plan in (forward, inverse)
        for array in (plan.input_array, plan.output_array)
    )
    slices = np.empty((*bands.shape[:2], grid.n_slopes), np.complex64)
    for first in range(0, len(bands), step):
        k, n = slice(first, first + step), min(step, len(bands) - first)
        np.multiply(bands[k], before[k], out=padded[:n, :, : grid.band_rows])
        padded[:, :, grid.band_rows :] = 0
        forward.execute()
        np.multiply(spectrum[:n], kernel[k], out=product[:n])
        inverse.execute()
        np.multiply(result[:n, :, : grid.n_slopes], after[k], out=slices[k])
    return slices


_cache: OrderedDict[Grid, tuple[Spectra, ...]] = OrderedDict()
_cache_lock = threading.Lock()


def _tables(grid: Grid) -> tuple[Spectra, ...]:
    with _cache_lock:
        tables = _cache.pop(grid, None) or _make_tables(grid)
        _cache[grid] = tables
        while sum(t.nbytes for kept in _cache.values() for t in kept) > TABLE_CACHE_BYTES:
            _cache.popitem(last=False)
        return tables


def _make_tables(grid: Grid) -> tuple[Spectra, ...]:
    """Return the three factors that follow from j n = (j^2 + n^2 - (j - n)^2) / 2."""
    rows, n_slopes = grid.band_rows, grid.n_slopes
    length = fftw.fast_length(rows + n_slopes - 1)
    lag = (np.arange(length) + rows - 1) % length - (rows - 1) + (rows - n_slopes) / 2
    before = _chirp(grid, np.arange(rows) - (rows - 1) / 2, 1)
    kernel = scipy.fft.fft(_chirp(grid, lag, -1), overwrite_x=True)
    after = _chirp(grid, np.arange(n_slopes) - (n_slopes - 1) / 2, 1)
    after *= np.float32(1 / (length * grid.period))
    if grid.sigma_px:
        after *= matched_filter(grid)
    return tuple(table[:, None, :] for table in (before, kernel, after))


def matched_filter(grid: Grid) -> Image:
    """Return the spectrum (frequencies, slopes) of a unit Gaussian, widened by sec(theta)."""
    sigma_px = (grid.sigma_px * np.hypot(1, grid.slopes)).astype(np.float32)
    frequency = np.arange(grid.n_frequencies, dtype=np.float32)[:, None] / grid.period
    gain = np.sqrt(2 * math.sqrt(math.pi) * sigma_px)
    return np.asarray(gain * np.exp(-2 * (math.pi * sigma_px * frequency) ** 2))


def _chirp(grid: Grid, index: NDArray[np.floating], sign: int) -> Spectra:
    turns_per_k = sign * index**2 / ((grid.n_slopes - 1) * grid.period)
    chirp = np.empty((grid.n_frequencies, len(index)), np.complex64)
    for first in range(0, len(chirp), 16):
        block = chirp[first : first + 16]
        turns = np.arange(first, first + len(block))[:, None] * turns_per_k
        # Thousands of turns: drop the whole ones before float32 loses the fraction.
        phase = (turns - np.rint(turns)).astype(np.float32) * np.float32(2 * math.pi)
        block.real, block.imag = np.cos(phase), np.sin(phase)
    return chirp
