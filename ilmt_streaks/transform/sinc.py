"""The paper's transform: slices of the 2-D FFT by sinc interpolation. Kept as the reference."""

import numpy as np
import scipy.fft

from ilmt_streaks.imaging.arrays import Image
from ilmt_streaks.transform.slices import Grid, Plane, matched_filter


def sinc_transform(image: Image, grid: Grid, order: int) -> Plane:
    """Sum one band as `slices.transform` does, but interpolating over `order` points.

    The image is not padded, so a line that leaves one side comes back as a ghost at the other.
    """
    rows = image.shape[0]
    # The origin moves to the middle row, where the interpolation is most accurate.
    spectrum = scipy.fft.rfft2(np.roll(image, -(rows // 2), axis=0), s=(rows, grid.period)).T
    k = np.arange(grid.n_frequencies)
    taps = np.arange(order, dtype=np.int32)
    half_row = rows // 2 - (rows - 1) / 2
    slices = np.empty((grid.n_frequencies, grid.n_slopes), np.complex64)
    for column, slope in enumerate(grid.slopes):
        position = -slope * k * rows / grid.period
        first = np.ceil(position - order / 2).astype(np.int32)
        weights = np.sinc((position - first).astype(np.float32)[:, None] - taps.astype(np.float32))
        values = spectrum[k[:, None], (first[:, None] + taps) % rows]
        centring = np.exp(2j * np.pi * k * slope * half_row / grid.period) / grid.period
        slices[:, column] = np.sum(values * weights, axis=1) * centring
    if grid.sigma_px:
        slices *= matched_filter(grid)
    return Plane(slices, grid, image.shape)
