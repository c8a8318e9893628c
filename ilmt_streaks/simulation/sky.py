"""Seeded ILMT-like sky."""

from dataclasses import dataclass

import numpy as np

from ilmt_streaks.imaging.arrays import Image, Vector
from ilmt_streaks.simulation import faults as ccd
from ilmt_streaks.simulation.sources import add_galaxy, add_spikes, add_star

FWHM_PX = 7.0  # as measured on ILMT tiles, like the sky's level
SKY_ADU = 1000.0
NOISE_ADU = 16.0  # the photon noise of that sky at 4 e/ADU
STARS_PER_MPX = 6000e6 / ccd.FRAME_PIXELS  # a middling galactic latitude
GALAXIES_PER_MPX = 600e6 / ccd.FRAME_PIXELS  # those that are clearly wider than a star
COUNT_SLOPE = 0.6  # N(>flux) ~ flux^-0.6, about 0.24 dex a magnitude
SATURATION_ADU = (48_000, 107_000)  # its range in flat-fielded ILMT tiles
BRIGHTEST_PEAK_ADU = 3e6  # a star's; the counts' power law has no end of its own


@dataclass(frozen=True, eq=False)
class Field:
    """What is in the sky, and what the telescope does to its brightest stars."""

    stars: Vector
    """Shape (stars, 3): x, y and peak."""
    galaxies: Vector
    """Shape (galaxies, 6): x, y, peak, the scales of the two axes before seeing, and the angle."""
    saturation: float
    spike_angle_deg: float
    fwhm_px: float
    """The seeing in which the stars have these peaks."""


def simulate_sky(
    shape: tuple[int, int] = (4096, 4096),
    *,
    seed: int,
    fwhm_px: float = FWHM_PX,
    noise: float = NOISE_ADU,
    faults: bool = True,
    stars_per_mpx: float = STARS_PER_MPX,
) -> Image:
    """Return a float32 sky with stars, galaxies and photons. `noise` is that of blank sky."""
    rng = np.random.default_rng(seed)
    field = random_field(rng, shape, fwhm_px, noise, stars_per_mpx)
    return expose(field, rng, shape, fwhm_px, noise, faults=faults)


def random_field(
    rng: np.random.Generator,
    shape: tuple[int, int],
    fwhm_px: float,
    noise: float,
    stars_per_mpx: float,
) -> Field:
    """Return stars down to a peak of a third of the noise, and galaxies, spread over `shape`."""

    def star() -> tuple[float, ...]:
        x, y = rng.uniform(0, shape[1]), rng.uniform(0, shape[0])
        return x, y, min(noise / 3 * (1 + rng.pareto(COUNT_SLOPE)), BRIGHTEST_PEAK_ADU)

    def galaxy() -> tuple[float, ...]:
        x, y = rng.uniform(0, shape[1]), rng.uniform(0, shape[0])
        size = min(1 + rng.pareto(2.0), 25)
        major_px = 0.4 * fwhm_px * size
        minor_px = major_px * rng.uniform(0.12, 1)
        return x, y, noise * size * rng.uniform(0.2, 2), major_px, minor_px, rng.uniform(0, 180)

    saturation, spike_angle_deg = rng.uniform(*SATURATION_ADU), rng.uniform(0, 90)
    mpx = shape[0] * shape[1] / 1e6
    stars = [star() for _ in range(rng.poisson(stars_per_mpx * mpx))]
    galaxies = [galaxy() for _ in range(rng.poisson(GALAXIES_PER_MPX * mpx))]
    return Field(
        np.reshape(stars, (-1, 3)),
        np.reshape(galaxies, (-1, 6)),
        saturation,
        spike_angle_deg,
        fwhm_px,
    )


def expose(
    field: Field,
    rng: np.random.Generator,
    shape: tuple[int, int],
    fwhm_px: float,
    noise: float,
    *,
    faults: bool = True,
) -> Image:
    """Return a float32 frame of the field, on a sky of `SKY_ADU` whose photon noise is `noise`."""
    image = np.full(shape, SKY_ADU, dtype=np.float32)
    spikes_above = field.saturation if faults else np.inf
    for x, y, peak in field.stars.tolist():
        seen = peak * (field.fwhm_px / fwhm_px) ** 2
        add_star(image, x, y, seen, fwhm_px)
        if peak > spikes_above:
            add_spikes(image, x, y, seen, fwhm_px, field.spike_angle_deg)
        if peak > 20 * spikes_above:  # a bloom: scattered over 200,000 pixels in any seeing
            add_star(image, x, y, peak * 3e-4, 20 * field.fwhm_px)
    for x, y, peak, major_px, minor_px, angle_deg in field.galaxies.tolist():
        scale_px = np.hypot([major_px, minor_px], 0.3 * fwhm_px)
        add_galaxy(image, x, y, peak, (scale_px[0], scale_px[1]), angle_deg)
    image += np.sqrt(image * (noise**2 / SKY_ADU)) * rng.standard_normal(shape, dtype=np.float32)
    if faults:
        ccd.add_background_faults(image, rng, noise)
        ccd.add_line_faults(image, rng, noise)
        ccd.add_pixel_faults(image, rng, noise)
        ccd.bleed(image, field.saturation)
    return np.minimum(image, np.float32(field.saturation), out=image)
