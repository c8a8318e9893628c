"""Stars and galaxies, added in place to an image."""

import math

import numpy as np

from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image

MOFFAT_BETA = 3.0  # typical of seeing-limited images; its wings make the halos
FLOOR_ADU = 0.5  # sources are drawn out to this level, far below the sky's noise
SPIKE_SHARE = 2e-3  # of the star's peak, at the spike's foot


def add_star(image: Image, x: float, y: float, peak: float, fwhm_px: float) -> None:
    """Add a Moffat profile of height `peak`."""
    core_px = fwhm_px / (2 * math.sqrt(2 ** (1 / MOFFAT_BETA) - 1))
    reach_px = core_px * (max(peak, 1) / FLOOR_ADU) ** (0.5 / MOFFAT_BETA) + fwhm_px
    patch, dx, dy = _patch(image, x, y, reach_px)
    patch += peak * (1 + (dx**2 + dy**2) / core_px**2) ** -MOFFAT_BETA


def add_spikes(
    image: Image, x: float, y: float, peak: float, fwhm_px: float, angle_deg: float
) -> None:
    """Add four diffraction spikes, which fade with the square of the distance."""
    level, core_px = peak * SPIKE_SHARE, 2 * fwhm_px
    patch, dx, dy = _patch(image, x, y, core_px * math.sqrt(level / FLOOR_ADU))
    u, v = _rotated(dx, dy, angle_deg)
    sigma = fwhm_px / FWHM_PER_SIGMA
    for along, across in ((u, v), (v, u)):
        near = np.abs(across) < 5 * sigma
        profile = np.exp(-0.5 * (across[near] / sigma) ** 2)
        patch[near] += level * profile / (1 + (along[near] / core_px) ** 2)


def add_galaxy(
    image: Image,
    x: float,
    y: float,
    peak: float,
    scale_px: tuple[float, float],
    angle_deg: float,
) -> None:
    """Add an exponential disc with a rounded centre. `scale_px` is along its two axes."""
    patch, dx, dy = _patch(image, x, y, scale_px[0] * (1 + math.log(max(peak, 1) / FLOOR_ADU)))
    u, v = _rotated(dx, dy, angle_deg)
    patch += peak * np.exp(1 - np.sqrt(1 + (u / scale_px[0]) ** 2 + (v / scale_px[1]) ** 2))


def _rotated(dx: Image, dy: Image, angle_deg: float) -> tuple[Image, Image]:
    cos, sin = math.cos(math.radians(angle_deg)), math.sin(math.radians(angle_deg))
    return dx * cos + dy * sin, dy * cos - dx * sin


def _patch(image: Image, x: float, y: float, reach_px: float) -> tuple[Image, Image, Image]:
    """Return a view of the image round (x, y), and its pixels' offsets."""
    left, right = (min(max(int(x + d), 0), image.shape[1]) for d in (-reach_px, reach_px + 1))
    low, high = (min(max(int(y + d), 0), image.shape[0]) for d in (-reach_px, reach_px + 1))
    dx = (np.arange(left, right) - x).astype(np.float32)
    dy = (np.arange(low, high) - y).astype(np.float32)
    return image[low:high, left:right], dx[None, :], dy[:, None]
