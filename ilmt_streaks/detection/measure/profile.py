"""The cross profile: its shape, its width and the flux under it."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Vector

SHAPE_CHI2 = 8.0  # what a shape other than the Gaussian must gain
WIDTH_PRIOR = 0.35  # in the logarithm; it matters only for the faintest tracks
MOFFAT_BETAS = (5.0, 3.0, 2.2)
_X = np.linspace(0, 16, 3201)  # distance from the centre, in FWHM


@dataclass(frozen=True)
class Profile:
    fwhm_px: float
    shape: int = 0
    flux_per_px: float = 0.0
    flux_per_px_err: float = 0.0
    offset: float = 0.0
    """The level of the sky under the track."""

    @property
    def flat_topped(self) -> bool:
        return self.shape > len(MOFFAT_BETAS)

    def __call__(self, across: Vector) -> Vector:
        """The profile, with an integral of 1."""
        return np.interp(np.abs(across) / self.fwhm_px, _X, _shapes()[self.shape]) / self.fwhm_px


def fit_profile(
    across: Vector, level: Vector, weight: Vector, guess_px: float, spread: float, least_px: float
) -> Profile:
    """Fit flux and sky for a grid of shapes, and of widths within a factor `spread` of the guess.

    `weight` is the inverse variance of `level`. The flux is the paper's g / Q; its error covers
    the width and the shape as well.
    """
    widths = np.maximum(guess_px * spread ** np.linspace(-1, 1, 33), least_px)
    x = np.abs(across) / widths[:, None]
    models = np.stack([np.interp(x, _X, shape) for shape in _shapes()]) / widths[:, None]
    weight = weight + 1e-9 * weight.max()
    means = models @ weight / weight.sum()
    centred = models - means[..., None]
    power = np.maximum(centred**2 @ weight, 1e-300)
    flux = centred @ (weight * level) / power
    score = np.maximum(flux, 0) ** 2 * power - (np.log(widths / guess_px) / WIDTH_PRIOR) ** 2
    score[1:] -= SHAPE_CHI2
    chance = np.exp((score - score.max()) / 2)
    shape, best = np.unravel_index(np.argmax(score), score.shape)
    variance = np.average((flux - flux[shape, best]) ** 2 + 1 / power, weights=chance)
    offset = np.average(level, weights=weight) - flux[shape, best] * means[shape, best]
    return Profile(
        float(widths[best]),
        int(shape),
        float(flux[shape, best]),
        math.sqrt(variance),
        float(offset),
    )


@functools.cache
def _shapes() -> list[Vector]:
    """A Gaussian; seeing with wings (Moffat); and defocus, flat or with the secondary's shadow."""
    x = np.r_[-_X[:0:-1], _X]
    ring = np.sqrt(np.maximum(1 - x**2, 0)) - np.sqrt(np.maximum(0.45**2 - x**2, 0))
    step = _X[1]
    shapes = [
        np.exp(-0.5 * (x * FWHM_PER_SIGMA) ** 2),
        *((1 + x**2) ** (0.5 - beta) for beta in MOFFAT_BETAS),
        *(gaussian_filter1d(1.0 * (np.abs(x) < 1), blur / step) for blur in (0.5, 0.3, 0.12)),
        *(gaussian_filter1d(ring, blur / step) for blur in (0.25, 0.1)),
    ]
    return [_standardised(shape[len(_X) - 1 :]) for shape in shapes]


def _standardised(half: Vector) -> Vector:
    """Stretched to a FWHM of 1 and scaled to an integral of 1."""
    fwhm = 2 * _X[np.flatnonzero(half >= half.max() / 2)[-1]] + _X[1]
    stretched = np.interp(_X * fwhm, _X, half, right=0)
    return np.asarray(stretched / (2 * np.trapezoid(stretched, _X)))
