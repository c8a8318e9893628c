"""A track's cross profile: the mirror's pupil, out of focus, blurred by the seeing.

A point at range R is imaged as the pupil itself, an angle D / R across for an aperture D. Motion
sums that ring, and the star that blurs it, along the track (Bektesevic et al., arXiv:1707.07223).
Everywhere, `defocus_px` is the ring's outer diameter and `obstruction` the inner over the outer.
"""

import math

import numpy as np
from scipy.special import beta, gamma, j1, kv

from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Vector

_ARCSEC_PER_RAD = 3600 * 180 / math.pi
_STEPS_PER_FWHM = 64  # interpolation then errs by under a thousandth of the peak


def defocus_km_px(aperture_m: float, pixel_scale_arcsec: float) -> float:
    """Return the product of a point's range and its defocus, which is the same at every range."""
    return aperture_m / 1000 * _ARCSEC_PER_RAD / pixel_scale_arcsec


def line_spread(
    across_px: Vector, fwhm_px: Vector | float, moffat_beta: float | None = None
) -> Vector:
    """Return a star summed along one direction, with an integral of 1. Arguments broadcast.

    `fwhm_px` is the star's own. Without `moffat_beta` the star is a Gaussian.
    """
    if moffat_beta is None:
        sigma_px = fwhm_px / FWHM_PER_SIGMA
        return np.exp(-0.5 * (across_px / sigma_px) ** 2) / (sigma_px * math.sqrt(math.tau))
    core_px = fwhm_px * _core_per_fwhm(moffat_beta)
    shape = (1 + (across_px / core_px) ** 2) ** (0.5 - moffat_beta)
    return np.asarray(shape / (core_px * beta(0.5, moffat_beta - 1)))


def line_spread_transfer(
    cycles_per_px: Vector, fwhm_px: Vector | float, moffat_beta: float | None = None
) -> Vector:
    """Return the Fourier transform of `line_spread`: real, and 1 at 0. The arguments broadcast."""
    phase = math.tau * np.abs(cycles_per_px) * fwhm_px
    if moffat_beta is None:
        return np.exp(-0.5 * (phase / FWHM_PER_SIGMA) ** 2)
    phase, order = np.maximum(phase * _core_per_fwhm(moffat_beta), 1e-3), moffat_beta - 1
    return np.asarray(2 * (phase / 2) ** order * kv(order, phase) / gamma(order))


def pupil_transfer(cycles_per_px: Vector, defocus_px: Vector | float, obstruction: float) -> Vector:
    """Return the real Fourier transform of the summed pupil, 1 at 0. Arguments broadcast."""

    def disc(diameter_px: Vector | float) -> Vector:
        phase = np.maximum(np.abs(math.pi * diameter_px * cycles_per_px), 1e-9)
        return np.asarray(2 * j1(phase) / phase)

    hole = obstruction**2
    return (disc(defocus_px) - hole * disc(obstruction * defocus_px)) / (1 - hole)


def track_profile(
    across_px: Vector,
    fwhm_px: float,
    defocus_px: float = 0.0,
    obstruction: float = 0.0,
    moffat_beta: float | None = None,
) -> Vector:
    """Return the cross profile at these distances from the centre line, with an integral of 1.

    The result has the shape of `across_px`. `fwhm_px` and `moffat_beta` describe the stars.
    """
    if not defocus_px:
        return line_spread(across_px, fwhm_px, moffat_beta)
    step_px = fwhm_px / _STEPS_PER_FWHM
    half = math.ceil(defocus_px / 2 / step_px)
    edges = np.arange(-half - 0.5, half + 1) * step_px / (defocus_px / 2)
    ring = np.diff(_disc_area(edges, 1) - _disc_area(edges, obstruction))
    reach = math.ceil(np.abs(across_px).max(initial=0) / step_px)
    star = line_spread(np.arange(-half, reach + half + 1) * step_px, fwhm_px, moffat_beta)
    profile = np.convolve(star, ring / ring.sum(), mode="valid")
    return np.asarray(np.interp(np.abs(across_px) / step_px, np.arange(reach + 1), profile))


def _core_per_fwhm(moffat_beta: float) -> float:
    return 0.5 / math.sqrt(2 ** (1 / moffat_beta) - 1)


def _disc_area(offsets: Vector, radius: float) -> Vector:
    """Return a disc's area between a diameter and the chord at each offset from it."""
    inside = np.clip(offsets, -radius, radius)
    half_chord = np.sqrt((radius - inside) * (radius + inside))
    return np.asarray(inside * half_chord + radius**2 * np.arctan2(inside, half_chord))
