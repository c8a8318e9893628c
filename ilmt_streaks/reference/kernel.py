"""The kernel that turns a reference into a frame, as it varies over the frame.

It is a sum of blurs and derivatives of the reference, with signs free, so it can sharpen as well as
blur. It is fitted after the matched filter, which is all that a search sees of the residuals.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ilmt_streaks.imaging.arrays import Image, Mask, Vector
from ilmt_streaks.imaging.filters import blur, enlarge, wide_blur
from ilmt_streaks.reference.combine import FRAME_ERROR

BLUR_SIGMAS = (0.7, 1.4, 2.8, 5.6)  # from a change of seeing to a change of the wings
CELL_SIGMA = 64  # with its neighbours, a cell holds some 50 stars in sparse sky
FRAME_SHARE = 0.05  # of a typical cell's data is lent by the whole frame, to steady an empty cell
MAX_SAMPLES = 30_000  # 200 for each cell of an ILMT tile
ROUNDS = 4  # of weighting down the stars that do not fit
OUTLIER_SIGMA = 3.0  # noise alone seldom misses by more
STAR_SNR = 10.0  # a star this strong shows whether the reference fits
_SECOND = np.array([[0, 0, 0], [1, -2, 1], [0, 0, 0]], np.float32)
_FIRST = np.array([[0, 0, 0], [-1, 0, 1], [0, 0, 0]], np.float32)
_DERIVATIVES = (_FIRST, _FIRST.T, _SECOND, _SECOND.T, np.outer(_FIRST[1], _FIRST[1]))

Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Kernel:
    coefficients: Vector
    """Shape (rows of cells, columns of cells, terms)."""
    fits: Mask
    """Whether, in each cell, the reference shows the frame's stars."""
    sigma_px: float

    def apply(self, reference: Image) -> Image:
        total = np.zeros_like(reference)
        for index, term in enumerate(_terms(reference, self.sigma_px)):
            cv2.accumulateProduct(
                term, self.spread(self.coefficients[..., index], term.shape), total
            )
        return total

    def spread(self, cells: Vector, shape: tuple[int, ...]) -> Image:
        """Interpolate a value for each cell to each pixel."""
        return enlarge(cells.astype(np.float32), round(CELL_SIGMA * self.sigma_px), shape)

    def typical(self) -> "Kernel":
        """Return a kernel that is the same everywhere."""
        usual = np.median(self.coefficients[self.fits], axis=0)
        return Kernel(np.broadcast_to(usual, self.coefficients.shape), self.fits, self.sigma_px)


def fit_kernel(
    frame: Image, reference: Image, noise: Vector, samples: Indices, sigma_px: float
) -> Kernel:
    """Fit the kernel between two filtered images. `noise` is their difference's at `samples`.

    `samples` are flat indices of pixels where the reference shows something.
    """
    side = round(CELL_SIGMA * sigma_px)
    cells = (-(-frame.shape[0] // side), -(-frame.shape[1] // side))
    rows, columns = np.divmod(samples, frame.shape[1])
    cell = rows // side * cells[1] + columns // side
    order = np.argsort(cell, kind="stable")
    samples, cell, noise = samples[order], cell[order], noise[order]
    terms = [term.ravel()[samples] for term in _terms(reference, sigma_px)]
    design = np.column_stack([*terms, np.ones(len(samples))])  # the backgrounds differ too
    target = frame.ravel()[samples].astype(float)
    level = np.abs(terms[0]) + np.abs(terms[2])
    level *= np.median(target[_top(level)] / terms[0][_top(level)])
    error, trust = FRAME_ERROR, 1 / (1 + (target / np.hypot(level, noise) / OUTLIER_SIGMA) ** 2)
    for _ in range(ROUNDS):
        weight = trust / (noise**2 + (error * level) ** 2)
        coefficients = _solve(design, target, weight, cell, cells)
        predicted = np.einsum("ij,ij->i", design, coefficients.reshape(-1, design.shape[1])[cell])
        miss = np.abs(target - predicted)
        error = 1.5 * float(np.median((miss / level)[_top(level)]))
        trust = 1 / (1 + (miss / np.hypot(noise, error * level) / OUTLIER_SIGMA) ** 2) ** 2
    star = level > STAR_SNR * noise
    votes = np.where(miss < np.abs(target) / 2, 1.0, -1.0)[star]
    tally = np.bincount(cell[star], votes, cells[0] * cells[1]).reshape(cells).astype(float)
    return Kernel(coefficients[..., :-1], ndimage.gaussian_filter(tally, 0.6) >= 0, sigma_px)


def _top(level: Image) -> Mask:
    """Return the samples so bright that the model's error outweighs the noise."""
    return np.asarray(level >= np.percentile(level, 90))


def _terms(reference: Image, sigma_px: float) -> Iterator[Image]:
    yield reference
    for share in BLUR_SIGMAS[:-1]:
        yield blur(reference, share * sigma_px)
    yield wide_blur(reference, BLUR_SIGMAS[-1] * sigma_px)  # so weak that it need not be exact
    for derivative in _DERIVATIVES:
        yield np.asarray(cv2.filter2D(reference, -1, derivative))


def _solve(
    design: Vector, target: Vector, weight: Vector, cell: Indices, cells: tuple[int, int]
) -> Vector:
    """Fit round each cell by weighted least squares. The samples are in their cells' order."""
    both = np.column_stack([design, target]) * np.sqrt(weight)[:, None]
    parts = np.split(both, np.searchsorted(cell, np.arange(1, cells[0] * cells[1])))
    sums = np.array([part.T @ part for part in parts]).reshape(*cells, *(both.shape[1],) * 2)
    sums = ndimage.gaussian_filter(sums, (0.8, 0.8, 0, 0)) + FRAME_SHARE * sums.mean(axis=(0, 1))
    normal = sums[..., :-1, :-1] * (1 + 1e-9 * np.eye(design.shape[1]))
    return np.asarray(np.linalg.solve(normal, sums[..., :-1, -1:])[..., 0], float)
