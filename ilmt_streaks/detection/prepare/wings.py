"""Model the light round stars and galaxies, so that only their cores need a mask."""

import math

import cv2
import numpy as np
from scipy.ndimage import map_coordinates
from scipy.optimize import nnls

from ilmt_streaks.imaging.arrays import Image
from ilmt_streaks.imaging.filters import add_enlarged, blur, blurred_noise, coarse_blur, shrink
from ilmt_streaks.imaging.strip import Raster

CORE_SNR = 5.0  # noise and faint tracks make no core
WING_SIGMAS = (1.5, 3.0, 6.0)  # three Gaussians follow a Moffat star to a thousandth of its peak
MODEL_ERROR = 0.3  # galaxies and saturated stars differ from the common wings by about this
FIT_PIXELS = 40_000  # fix three numbers amply
HALO_CELL_SIGMA = 3.0  # the median takes 5 by 5 of these cells
HALO_SNR = 3.0  # blank sky seldom passes


def source_wings(raster: Raster, sigma_px: float, noise: Image) -> Image:
    """Return the light of the sources outside their cores, times the raster's weight."""
    wings = _wings(raster, sigma_px, noise)
    wings *= raster.weight
    cell = max(2, round(HALO_CELL_SIGMA * sigma_px))
    halos = _halos(shrink(raster.values, cell) - shrink(wings, cell), shrink(noise, cell), cell)
    return add_enlarged(wings, halos, cell, raster.weight, wings)


def _wings(raster: Raster, sigma_px: float, noise: Image) -> Image:
    """Fit the wings as one blur of the cores, since all stars share one profile."""
    cores = blur(raster.values, sigma_px)
    core = np.divide(cores, noise, out=cores) > CORE_SNR * blurred_noise(sigma_px)
    np.multiply(raster.values, core, out=cores)
    terms = [coarse_blur(cores, share * sigma_px) for share in WING_SIGMAS]
    every = math.isqrt(core.size // (10 * FIT_PIXELS)) + 1
    y, x = (each * every for each in np.nonzero(~core[::every, ::every]))
    lit = terms[1][0][y // terms[1][1], x // terms[1][1]] > np.float32(0.02) * noise[y, x]
    near = np.flatnonzero(lit & (raster.weight[y, x] > 0))
    y, x = (each[near[:: near.size // FIT_PIXELS + 1]] for each in (y, x))
    cores[:] = 0
    if y.size < 100:
        return cores
    places = np.array([y, x]) + 0.5
    basis = np.array(
        [map_coordinates(term, places / by - 0.5, float, 1, "nearest") for term, by in terms]
    ).T
    target, sigma = raster.values[y, x], noise[y, x]
    shares = np.full(len(terms), 0.1)
    for _ in range(3):
        scale = 1 / np.hypot(sigma, MODEL_ERROR * basis @ shares)
        shares = nnls(np.c_[basis, np.ones(len(basis))] * scale[:, None], target * scale)[0][:-1]
    for share, (term, factor) in zip(shares, terms, strict=True):
        add_enlarged(cores, np.multiply(term, float(share), out=term), factor, out=cores)
    return cores


def _halos(values: Image, noise: Image, cell: int) -> Image:
    """Return a running median where it is significant. On blank sky it would eat tracks."""
    median = blur(np.asarray(cv2.medianBlur(values, 5)), 0.8)
    doubt, power = np.square(noise * np.float32(HALO_SNR * 1.25 / (5 * cell))), np.square(median)
    return np.asarray(median * (1 - doubt / np.maximum(power, doubt + np.float32(1e-30))))
