"""The whole Radon plane of an image, for users and for pictures."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image, Vector
from ilmt_streaks.imaging.inputs import as_image
from ilmt_streaks.transform.sinc import sinc_transform
from ilmt_streaks.transform.slices import Plane, matched_grid, transform

UNFILTERED_SIGMA_PX = 1.0  # with no filter, the angles suit a track as sharp as the pixels allow


@dataclass(frozen=True, eq=False)
class RadonPlane:
    """`sums[i, j]` belongs to the line at `angles_deg[i]` and `offsets_px[j]`.

    Angles run from +x towards +y: -45 to 45, then 45 to 135. As in the paper, a line of the first
    half is summed over columns and its offset from the image's centre runs along y; a line of
    the second half is summed over rows and its offset runs along x.
    """

    sums: Image
    angles_deg: Vector
    offsets_px: Vector


def radon(
    image: ArrayLike, *, fwhm_px: float | None = None, sinc_order: int | None = None
) -> RadonPlane:
    """Sum a 2-D image along all lines. Pixels that are not finite count as 0.

    `fwhm_px` applies the matched filter, a Gaussian of unit norm across the line. `sinc_order`
    selects the paper's form, interpolated over that many points, in place of the exact one.
    """
    if (fwhm_px is not None and not fwhm_px >= 1) or (sinc_order is not None and sinc_order < 1):
        raise ValueError("fwhm_px and sinc_order must be at least 1")
    pixels = as_image(image)
    if np.isnan(pixels).any():
        pixels = np.nan_to_num(pixels)
    side = max(pixels.shape)
    grid = matched_grid(side, side, fwhm_px / FWHM_PER_SIGMA if fwhm_px else UNFILTERED_SIGMA_PX)
    grid = replace(
        grid,
        sigma_px=grid.sigma_px if fwhm_px else 0.0,
        period=side + side % 2 if sinc_order else grid.period,
    )
    sums = np.empty((2, grid.n_slopes, grid.period), np.float32)
    for half, out in ((pixels.T, sums[0]), (pixels, sums[1, ::-1])):
        own = replace(grid, band_rows=half.shape[0])
        _write(sinc_transform(half, own, sinc_order) if sinc_order else transform(half, own), out)
    tilt_deg = np.degrees(np.arctan(grid.slopes))
    offsets_px = np.arange(grid.period, dtype=float) - grid.period // 2
    return RadonPlane(sums.reshape(-1, grid.period), np.r_[tilt_deg, 90 + tilt_deg], offsets_px)


def _write(plane: Plane, out: Image) -> None:
    """Invert the plane into `out`, with the image's centre at the middle column."""
    shift_px = (plane.columns - 1) / 2 - plane.grid.period // 2
    turns = np.arange(plane.grid.n_frequencies) * shift_px / plane.grid.period
    plane.spectra *= np.exp(2j * np.pi * turns).astype(np.complex64)[:, None]
    for rows, sums in plane.blocks():
        out[rows[0] : rows[-1] + 1] = sums
