"""What real cameras add to a frame and a track finder mistakes for tracks. Each works in place.

Sizes are in the stars' FWHM and in the sky's noise, and their ranges span the real sample frames.
"""

import math

import numpy as np
from scipy import ndimage
from scipy.signal import fftconvolve

from ilmt_streaks.imaging.arrays import Image, Vector
from ilmt_streaks.imaging.filters import blur, enlarge

CELL_PX = 8  # smooth patterns are drawn this coarsely


def add_artefacts(
    image: Image, rng: np.random.Generator, fwhm_px: float, noise: float, *, raw: bool
) -> list[str]:
    """Add each artefact with even odds, and return their names. A `raw` frame has no flat."""
    kinds = [add_fringes, add_ghosts, add_crosstalk, *([vignette, add_amplifiers] if raw else [])]
    chosen = [kind for kind in kinds if rng.random() < 0.5] + [add_column_response] * raw
    for kind in chosen:
        kind(image, rng, fwhm_px, noise)
    return [kind.__name__.removeprefix("add_") for kind in chosen]


def add_fringes(image: Image, rng: np.random.Generator, fwhm_px: float, noise: float) -> None:
    """Add wandering arcs of up to half the noise, as emission lines make in a thin CCD."""
    y, x = _cells(image)
    centre = rng.uniform(-2, 3, 2) * image.shape
    wander = ndimage.gaussian_filter(rng.standard_normal((y.size, x.size)), 25 * fwhm_px / CELL_PX)
    phase = math.tau * np.hypot(y - centre[0], x - centre[1]) / (fwhm_px * rng.uniform(8, 40))
    phase = phase + rng.uniform(0.5, 4) * wander / wander.std()
    image += _full(noise * rng.uniform(0.05, 0.5) * np.sin(phase), image)


def vignette(image: Image, rng: np.random.Generator, fwhm_px: float, noise: float) -> None:
    """Add the soft shadow of a square filter holder that is a little askew."""
    y, x = (axis - side / 2 for axis, side in zip(_cells(image), image.shape, strict=True))
    turn = rng.uniform(-0.1, 0.1)
    soft_px, depth = fwhm_px * rng.uniform(3, 20), rng.uniform(0.05, 0.6)
    response = np.ones((y.size, x.size))
    for place, side in ((y + turn * x, image.shape[0]), (x - turn * y, image.shape[1])):
        response *= 1 - depth * np.clip((np.abs(place) - 0.42 * side) / soft_px, 0, 1)
    image *= _full(response, image)


def add_amplifiers(image: Image, rng: np.random.Generator, fwhm_px: float, noise: float) -> None:
    """Add 2 x 2 or 2 x 8 amplifiers, each with its own offset and row banding."""
    for half in np.array_split(image, 2):
        for block in np.array_split(half, 8 if rng.random() < 0.5 else 2, axis=1):
            banding = rng.normal(rng.uniform(-4, 4), 0.05, (len(block), 1))
            block += (noise * banding).astype(np.float32)


def add_column_response(
    image: Image, rng: np.random.Generator, fwhm_px: float, noise: float
) -> None:
    """Apply a flat that depends on the column alone, as that of a drift scan does."""
    dust = ndimage.gaussian_filter1d(rng.standard_normal(image.shape[1]), 3 * fwhm_px)
    response = 1 + rng.normal(0, 0.005, image.shape[1]) + 0.005 * dust / dust.std()
    image *= response.astype(np.float32)


def add_ghosts(image: Image, rng: np.random.Generator, fwhm_px: float, noise: float) -> None:
    """Add images of the pupil with bright rims, which a filter reflects from bright stars."""
    y, x = _cells(image)
    for row, column in rng.uniform(0, image.shape, (3, 2)):
        radius_px = fwhm_px * rng.uniform(10, 40)
        beyond_px = np.hypot(y - row, x - column) - radius_px
        disc = (beyond_px < 0) & (beyond_px > -0.65 * radius_px)
        light = disc + np.exp(-0.5 * (beyond_px / fwhm_px) ** 2)
        image += _full(noise * rng.uniform(0.2, 3) * light, image)


def add_crosstalk(image: Image, rng: np.random.Generator, fwhm_px: float, noise: float) -> None:
    """Add the other amplifier's mirror image, at up to a thousandth."""
    image += np.float32(rng.uniform(2e-4, 1e-3)) * image[:, ::-1]


def add_tails(image: Image, angle_deg: float, length_px: float, share: float) -> None:
    """Add to each star a tail with `share` of its light, as when the telescope moves."""
    light = blur(np.maximum(image - np.median(image), 0), 0.5)
    reach = math.ceil(length_px)
    steps = np.linspace(0, length_px, 4 * reach)
    turn = math.radians(angle_deg)
    kernel, _, _ = np.histogram2d(
        steps * math.sin(turn), steps * math.cos(turn), np.arange(-reach - 0.5, reach + 1)
    )
    image += share * fftconvolve(light, kernel / kernel.sum(), "same").astype(np.float32)


def _cells(image: Image) -> tuple[Vector, Vector]:
    """Return the middle of each cell, with y as a column and x as a row."""
    y, x = (np.arange(0, side, CELL_PX, dtype=float) + (CELL_PX - 1) / 2 for side in image.shape)
    return np.asarray(y[:, None], float), np.asarray(x[None, :], float)


def _full(cells: Vector, image: Image) -> Image:
    return enlarge(cells.astype(np.float32), CELL_PX, image.shape)
