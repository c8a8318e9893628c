"""Model the light round stars and galaxies, so that only their cores need a mask."""

import cv2
import numpy as np
from scipy.optimize import nnls

from ilmt_streaks.imaging.arrays import Image, Mask
from ilmt_streaks.imaging.filters import blur, blurred_noise, enlarge, shrink, wide_blur
from ilmt_streaks.imaging.strip import Raster

CORE_SNR = 5.0  # noise and faint tracks make no core
WING_SIGMAS = (1.5, 3.0, 6.0)  # three Gaussians follow a Moffat star to a thousandth of its peak
MODEL_ERROR = 0.3  # galaxies and saturated stars differ from the common wings by about this
FIT_PIXELS = 40_000  # fix three numbers amply
HALO_CELL_SIGMA = 3.0  # the median takes 5 by 5 of these cells
HALO_SNR = 3.0  # blank sky seldom passes


def source_wings(raster: Raster, sigma_px: float, noise: Image) -> Image:
    """The light of the sources outside their cores, on the raster's grid and times its weight."""
    wings = _wings(raster, sigma_px, noise)
    wings *= raster.weight
    wings += _halos(raster.values - wings, sigma_px, noise) * raster.weight
    return wings


def _wings(raster: Raster, sigma_px: float, noise: Image) -> Image:
    """All stars share one profile, so their wings are one blur of their cores: fit that blur."""
    core: Mask = blur(raster.values, sigma_px) > CORE_SNR * blurred_noise(sigma_px) * noise
    cores = raster.values * core
    terms = [wide_blur(cores, share * sigma_px) for share in WING_SIGMAS]
    near = np.flatnonzero(~core & (terms[1] > np.float32(0.02) * noise) & (raster.weight > 0))
    near = near[:: near.size // FIT_PIXELS + 1]
    if near.size < 100:
        return np.zeros_like(cores)
    basis = np.array([term.flat[near] for term in terms], dtype=float).T
    target, sigma = raster.values.flat[near], noise.flat[near]
    shares = np.full(len(terms), 0.1)
    for _ in range(3):
        scale = 1 / np.hypot(sigma, MODEL_ERROR * basis @ shares)
        shares = nnls(np.c_[basis, np.ones(len(basis))] * scale[:, None], target * scale)[0][:-1]
    cores[:] = 0
    for share, term in zip(shares, terms, strict=True):
        cv2.scaleAdd(term, float(share), cores, dst=cores)
    return cores


def _halos(values: Image, sigma_px: float, noise: Image) -> Image:
    """A running median, kept only where it is significant: on blank sky it would eat tracks."""
    cell = max(2, round(HALO_CELL_SIGMA * sigma_px))
    median = blur(np.asarray(cv2.medianBlur(shrink(values, cell), 5)), 0.8)
    doubt = np.square(shrink(noise, cell) * np.float32(HALO_SNR * 1.25 / (5 * cell)))
    power = np.square(median)
    return enlarge(
        median * (1 - doubt / np.maximum(power, doubt + np.float32(1e-30))), cell, values.shape
    )
