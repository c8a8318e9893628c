"""Seeded ILMT-like sky."""

import numpy as np

from ilmt_streaks.imaging.arrays import Image
from ilmt_streaks.simulation import faults as ccd
from ilmt_streaks.simulation.sources import add_galaxy, add_spikes, add_star

FWHM_PX = 7.0  # as measured on ILMT tiles, like the sky's level
SKY_ADU = 1000.0
NOISE_ADU = 16.0  # the photon noise of that sky at 4 e/ADU
STARS_PER_FRAME = 6000  # down to a peak of a third of the noise; middling galactic latitude
GALAXIES_PER_FRAME = 600  # those that are clearly wider than a star
COUNT_SLOPE = 0.6  # N(>flux) ~ flux^-0.6, about 0.24 dex a magnitude
SATURATION_ADU = (48_000, 107_000)  # its range in flat-fielded ILMT tiles
BRIGHTEST_PEAK_ADU = 3e6  # a star's; the counts' power law has no end of its own


def simulate_sky(
    shape: tuple[int, int] = (4096, 4096),
    *,
    seed: int,
    fwhm_px: float = FWHM_PX,
    noise: float = NOISE_ADU,
    faults: bool = True,
) -> Image:
    """A float32 sky of `shape` with stars, galaxies and photons; `noise` is that of blank sky."""
    rng = np.random.default_rng(seed)
    image = np.full(shape, SKY_ADU, dtype=np.float32)
    saturation = rng.uniform(*SATURATION_ADU)
    _add_stars(image, rng, fwhm_px, noise, spikes_above=saturation if faults else np.inf)
    _add_galaxies(image, rng, fwhm_px, noise)
    image += np.sqrt(image * (noise**2 / SKY_ADU)) * rng.standard_normal(shape, dtype=np.float32)
    if faults:
        ccd.add_background_faults(image, rng, noise)
        ccd.add_line_faults(image, rng, noise)
        ccd.add_pixel_faults(image, rng, noise)
        ccd.bleed(image, saturation)
    return np.minimum(image, np.float32(saturation), out=image)


def _add_stars(
    image: Image, rng: np.random.Generator, fwhm_px: float, noise: float, spikes_above: float
) -> None:
    spike_angle_deg = rng.uniform(0, 90)
    for _ in range(rng.poisson(STARS_PER_FRAME * image.size / ccd.FRAME_PIXELS)):
        x, y = rng.uniform(0, image.shape[1]), rng.uniform(0, image.shape[0])
        peak = min(noise / 3 * (1 + rng.pareto(COUNT_SLOPE)), BRIGHTEST_PEAK_ADU)
        add_star(image, x, y, peak, fwhm_px)
        if peak > spikes_above:
            add_spikes(image, x, y, peak, fwhm_px, spike_angle_deg)
        if peak > 20 * spikes_above:  # a bloom: scattered light over some 200,000 pixels
            add_star(image, x, y, peak * 3e-4, 20 * fwhm_px)


def _add_galaxies(image: Image, rng: np.random.Generator, fwhm_px: float, noise: float) -> None:
    for _ in range(rng.poisson(GALAXIES_PER_FRAME * image.size / ccd.FRAME_PIXELS)):
        x, y = rng.uniform(0, image.shape[1]), rng.uniform(0, image.shape[0])
        size = min(1 + rng.pareto(2.0), 25)
        radius_px, seeing_px = 0.4 * fwhm_px * size, 0.3 * fwhm_px
        scale_px = np.hypot([radius_px, radius_px * rng.uniform(0.12, 1)], seeing_px)
        peak = noise * size * rng.uniform(0.2, 2)
        add_galaxy(image, x, y, peak, (scale_px[0], scale_px[1]), rng.uniform(0, 180))
