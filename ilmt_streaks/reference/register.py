"""Bring one image of the sky onto the pixels of another, by the stars that they share."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import cv2
import numpy as np
from numpy.polynomial import polynomial
from scipy.spatial import KDTree

from ilmt_streaks.compiled import compiled
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image, Vector
from ilmt_streaks.imaging.filters import blur
from ilmt_streaks.imaging.matching import match_points, nearest_pairs, transformed
from ilmt_streaks.imaging.stars import find_stars

DEGREE = 3  # a lens's distortion is cubic
MAX_STARS = 1500  # some 100 for each term
BEND_PX = 1.0  # the expected size of each term that a hint or a plain turn and shift leave out
CENTROID_PX = 0.15
PAIR_FWHM = (1.0, 1.0, 0.6, 0.4)  # how far apart a pair may be, as the fit spreads and improves
# The inverse of the cubic spline's own blur, as far as it exceeds a ten-thousandth.
_TO_SPLINES = (np.sqrt(3) - 2) ** np.abs(np.arange(-7, 8))
_TO_SPLINES /= _TO_SPLINES.sum()


@dataclass(frozen=True, eq=False)
class SkyImage:
    """One frame, or the mean of several, without its background."""

    values: Image
    """0 where there are no data."""
    inverse_variance: Image
    """The inverse variance of blank sky; 0 where there are no data."""
    fwhm_px: float
    """The stars' width, in these pixels."""

    @property
    def sigma_px(self) -> float:
        return self.fwhm_px / FWHM_PER_SIGMA

    @cached_property
    def stars(self) -> Vector:
        """The stars' x and y, brightest first, in the shape (stars, 2)."""
        pixels = np.where(self.inverse_variance > 0, self.values, np.float32(np.nan))
        return find_stars(pixels, self.fwhm_px, MAX_STARS).xy

    def scaled(self, factor: float) -> "SkyImage":
        scale = np.float32(factor)
        return SkyImage(self.values * scale, self.inverse_variance / scale**2, self.fwhm_px)


@dataclass(frozen=True, eq=False)
class Warp:
    """A polynomial from the pixels of an image of `shape` to those of another."""

    shape: tuple[int, ...]
    terms: Vector
    """Shape ((DEGREE + 1)^2, 2)."""

    @classmethod
    def through(cls, shape: tuple[int, ...], points: Vector, targets: Vector) -> Self:
        """Return the best fit to exact pairs, each of shape (n, 2), that cover the image."""
        return cls(shape, np.asarray(np.linalg.lstsq(_design(shape, points), targets)[0], float))

    def __call__(self, points: Vector) -> Vector:
        return _design(self.shape, points) @ self.terms

    @property
    def scale(self) -> float:
        """The other image's pixels in the side of one of these, at the centre."""
        per_half_side = self.terms[[1, DEGREE + 1]]
        return float(np.sqrt(abs(np.linalg.det(per_half_side)) * 4 / np.prod(self.shape)))

    def maps(self) -> tuple[Image, Image]:
        """Return the other image's x, and its y, at each pixel."""
        rows, columns = (
            polynomial.polyvander(2 * np.arange(side) / side - 1, DEGREE).astype(np.float32)
            for side in self.shape
        )
        x, y = self.terms.T.reshape(2, DEGREE + 1, DEGREE + 1).astype(np.float32)
        return rows @ x @ columns.T, rows @ y @ columns.T


def lattice(shape: tuple[int, ...]) -> Vector:
    """Return points that cover an image to its corners, and are enough to fix a `Warp`."""
    y, x = np.meshgrid(*(np.linspace(0, side - 1, 2 * DEGREE + 1) for side in shape))
    return np.column_stack([x.ravel(), y.ravel()])


def align(image: SkyImage, other: SkyImage, hint: Warp | None = None) -> Warp | None:
    """Find the warp from `image` to `other`, at any turn and mirror; None if no stars match.

    Beyond the stars that they share, the result keeps the form of `hint`.
    """
    shape, tree = image.values.shape, KDTree(other.stars)
    start = hint(image.stars) if hint else image.stars
    match = match_points(start, other.stars, hint=np.eye(2, 3)) if hint else None
    if (match := match or match_points(start, other.stars)) is None:
        return None
    points = lattice(shape)
    rough = Warp.through(shape, points, transformed(match.affine, hint(points) if hint else points))
    warp, pairs = rough, match.pairs
    for tolerance_fwhm in PAIR_FWHM:
        warp = _refined(rough, image.stars[pairs[:, 0]], other.stars[pairs[:, 1]])
        pairs = nearest_pairs(warp(image.stars), tree, tolerance_fwhm * other.fwhm_px)
    return _refined(rough, image.stars[pairs[:, 0]], other.stars[pairs[:, 1]])


def resample(other: SkyImage, warp: Warp) -> SkyImage:
    """Resample `other` to the pixels from which `warp` starts, at the same surface brightness."""
    values, scale = other.values, warp.scale
    if scale > 1.1:  # as if binned: else the noise of the skipped pixels would not average out
        values = blur(values, 0.4 * np.sqrt(scale**2 - 1))
    x, y = warp.maps()
    # A pixel beside a gap is interpolated partly from it.
    weight = cv2.erode(other.inverse_variance, np.ones((3, 3), np.uint8), borderValue=0)
    weight = np.asarray(cv2.remap(weight, x, y, cv2.INTER_NEAREST), np.float32)
    splines = np.asarray(cv2.sepFilter2D(values, -1, _TO_SPLINES, _TO_SPLINES), np.float32)
    values = np.zeros_like(weight)
    _interpolate(np.pad(splines, 2, "edge"), x, y, weight, values)
    return SkyImage(values, weight * np.float32(scale**2), other.fwhm_px / scale)


@compiled
def _interpolate(splines: Image, x: Image, y: Image, weight: Image, values: Image) -> None:
    """Interpolate by cubic splines. OpenCV's kernels misplace a star, and so leave 1% of it."""
    across, down = np.empty((2, 4), np.float32)
    for i in range(len(values)):
        for j in range(values.shape[1]):
            if weight[i, j] > 0:  # and so within the image
                left, top = int(x[i, j] + 1), int(y[i, j] + 1)
                for shares, t in ((across, x[i, j] + 1 - left), (down, y[i, j] + 1 - top)):
                    shares[0], shares[1] = (1 - t) ** 3, 4 - 3 * t * t * (2 - t)
                    shares[2], shares[3] = 1 + 3 * t * (1 + t - t * t), t**3
                total = np.float32(0)
                for row in range(4):
                    for column in range(4):
                        total += down[row] * across[column] * splines[top + row, left + column]
                values[i, j] = total / 36


def _refined(rough: Warp, points: Vector, targets: Vector) -> Warp:
    design = _design(rough.shape, points)
    prior = np.eye(design.shape[1]) * (CENTROID_PX / BEND_PX) ** 2
    change = np.linalg.solve(design.T @ design + prior, design.T @ (targets - rough(points)))
    return replace(rough, terms=rough.terms + change)


def _design(shape: tuple[int, ...], points: Vector) -> Vector:
    x, y = (2 * points / shape[::-1] - 1).T
    return np.asarray(polynomial.polyvander2d(y, x, (DEGREE, DEGREE)), float)
