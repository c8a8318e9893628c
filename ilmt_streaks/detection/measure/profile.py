"""The cross profile: its shape, its width and the flux under it."""

import functools
import math
from dataclasses import dataclass, field

import numpy as np

from ilmt_streaks.detection.results import CrossProfile
from ilmt_streaks.imaging.arrays import Vector
from ilmt_streaks.imaging.pupil import track_profile
from ilmt_streaks.imaging.vectors import spaced

SHAPE_CHI2 = 8.0  # what a shape other than the stars' must gain: chance gives it to 1 track in 100
WIDTH_PRIOR = 0.35  # in the logarithm; it matters only for the faintest tracks
WIDTH_SPREAD = 1.8  # each way, in one fit: the search's widths are a factor of 2 apart
ROUGH_ERROR = 0.08  # of the flux; a fainter track does not deserve a second, finer grid of widths
SHARPEST_STEPS = 0.9  # the pixels alone make a line this wide
MOFFAT_BETAS = (None, 5.0, 3.0, 2.2)  # from a Gaussian to the wings of the worst optics
# Pupils, as the diameter in stars' widths and the obstruction: from a dome to two horns.
PUPILS = ((2.0, 0.0), (5.0, 0.1), (3.0, 0.45), (5.0, 0.3), (5.0, 0.45), (10.0, 0.45))
_X = np.linspace(0, 16, 1601)  # distance from the centre, in FWHM


@functools.lru_cache(maxsize=256)
def _shape(moffat_beta: float | None, defocus: float = 0.0, obstruction: float = 0.0) -> Vector:
    """Return a profile at each of `_X`, with a FWHM of 1 and an integral of 1."""
    half = track_profile(_X, 1 / (1 + defocus), defocus / (1 + defocus), obstruction, moffat_beta)
    fwhm = 2 * _X[np.flatnonzero(half >= half.max() / 2)[-1]] + _X[1]
    return np.asarray(np.interp(_X * fwhm, _X, half, right=0) * fwhm)


@functools.lru_cache(maxsize=4)
def _shapes(moffat_beta: float | None) -> Vector:
    """Return all the profiles that are tried, with that of the stars first."""
    pupils = (_shape(4.0, *x) for x in PUPILS)
    return np.array([*map(_shape, (moffat_beta, *MOFFAT_BETAS)), *pupils])


@dataclass(frozen=True, eq=False)
class Profile:
    fwhm_px: float
    shape: Vector = field(default_factory=lambda: _shape(None))
    flux_per_px: float = 0.0
    flux_per_px_err: float = 0.0
    offset: float = 0.0
    """The level of the sky under the track."""

    def __call__(self, across: Vector) -> Vector:
        """Return the profile, with an integral of 1."""
        return np.interp(np.abs(across) / self.fwhm_px, _X, self.shape) / self.fwhm_px

    def slope(self, across: Vector) -> Vector:
        """Return the profile's change as the line moves towards greater `across`."""
        step = 0.1 * self.fwhm_px
        return (self(across - step) - self(across + step)) / (2 * step)


def fit_profile(seen: CrossProfile, guess_px: float, moffat_beta: float | None) -> Profile:
    """Fit flux and sky for a grid of shapes and widths. `moffat_beta` is that of the stars.

    The flux is the paper's g / Q. Its error covers the width and the shape as well.
    """
    shapes = _shapes(moffat_beta)
    rough = _best(seen, guess_px, WIDTH_SPREAD, shapes)
    error = rough.flux_per_px_err / max(rough.flux_per_px, rough.flux_per_px_err)
    if error > ROUGH_ERROR:
        return rough
    return _best(seen, rough.fwhm_px, 1.1 + 5 * error, shapes)


def _best(seen: CrossProfile, guess_px: float, spread: float, shapes: Vector) -> Profile:
    across, level, weight = seen.across_px, seen.level, seen.weight
    least_px = SHARPEST_STEPS * (across[1] - across[0])
    widths = np.maximum(guess_px * spread ** spaced(-1, 1, 33), least_px)
    index = np.minimum(np.rint(np.abs(across) / widths[:, None] / _X[1]), len(_X) - 1).astype(int)
    models = shapes.take(index, axis=1) / widths[:, None]
    weight = weight + 1e-9 * weight.max()
    means = models @ weight / weight.sum()
    centred = models - means[..., None]
    information = np.maximum(centred**2 @ weight, 1e-300)
    flux = centred @ (weight * level) / information
    score = np.maximum(flux, 0) ** 2 * information - (np.log(widths / guess_px) / WIDTH_PRIOR) ** 2
    score[1:] -= SHAPE_CHI2
    chance = np.exp((score - score.max()) / 2)
    best = np.unravel_index(np.argmax(score), score.shape)
    variance = np.vdot((flux - flux[best]) ** 2 + 1 / information, chance) / chance.sum()
    offset = level @ weight / weight.sum() - flux[best] * means[best]
    return Profile(
        float(widths[best[1]]),
        shapes[best[0]],
        float(flux[best]),
        math.sqrt(variance),
        float(offset),
    )
