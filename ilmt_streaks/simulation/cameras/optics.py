"""What a telescope shows of the sky: stars with their spikes and trails, galaxies and nebulae."""

import math

import cv2
import numpy as np

from ilmt_streaks.detection.score.kinds import LineKind
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image, Vector
from ilmt_streaks.imaging.filters import blur
from ilmt_streaks.simulation.cameras.canvas import Canvas
from ilmt_streaks.simulation.sources import add_galaxy, add_star


def add_stars(canvas: Canvas, saturation: float, faultiness: float) -> None:
    """Draw a field of stars, from an empty one to the Milky Way, and a few very bright stars.

    `faultiness`, from 0 to 1, scales the chances of very bright stars and of stars that moved.
    """
    stars = _field(canvas)
    bright = [
        (*canvas.place(0.15), canvas.between(0.05, 300) * saturation)
        for _ in range(canvas.rng.poisson(2.5 * faultiness))
    ]
    stars = np.concatenate([stars, np.reshape(bright, (-1, 3))])
    points = np.zeros(canvas.shape, np.float32)
    canvas.scatter(stars[:, 0], stars[:, 1], stars[:, 2], points)
    image = np.asarray(
        cv2.filter2D(points, -1, _star_image(canvas), borderType=cv2.BORDER_CONSTANT), np.float32
    )
    if canvas.chance(0.12 * faultiness**2):
        image = _moved(canvas, image)
    canvas.layers[LineKind.STARS] += image
    for x, y, peak in bright:
        halo_px = canvas.fwhm_px * canvas.between(4, 25)
        halo = min(peak * canvas.between(1e-5, 1e-3), 100 * canvas.noise)
        add_star(canvas.layers[LineKind.STARS], x, y, halo, halo_px)
    if canvas.chance(0.6):
        _add_spikes(canvas, stars[np.argsort(-stars[:, 2])[:12]])


def add_galaxies(canvas: Canvas) -> None:
    """Draw small galaxies, and a few that are large and seen on edge."""
    rng, layer = canvas.rng, canvas.layers[LineKind.GALAXY]
    for number in range(rng.integers(25)):
        on_edge = number % 5 == 0
        major_px = canvas.fwhm_px * (canvas.between(1, 9) if on_edge else canvas.between(0.4, 3))
        minor_px = major_px * (rng.uniform(0.07, 0.25) if on_edge else rng.uniform(0.15, 1))
        scale_px = np.hypot([major_px, minor_px], 0.35 * canvas.fwhm_px)
        x, y = canvas.place()
        peak = canvas.noise * canvas.between(0.4, 150)
        add_galaxy(layer, x, y, peak, (scale_px[0], scale_px[1]), rng.uniform(0, 180))
        if canvas.chance(0.3):
            add_star(layer, x, y, peak * rng.uniform(0.2, 2), 1.3 * canvas.fwhm_px)


def add_nebula(canvas: Canvas) -> None:
    """Draw winding filaments, as of a nebula, a galaxy's arms or thin cloud."""
    scale_px = canvas.fwhm_px * canvas.between(8, 60)
    field = canvas.clouds(scale_px, canvas.between(1, 3)) + 0.3 * canvas.clouds(scale_px / 3)
    filaments = np.exp(-np.abs(field) * canvas.between(1, 8))
    patches = np.maximum(canvas.clouds(3 * scale_px), 0) ** 2
    light = blur(filaments * patches, canvas.fwhm_px / 2)
    canvas.layers[LineKind.GALAXY] += canvas.noise * canvas.between(0.3, 30) * light


def _field(canvas: Canvas) -> Vector:
    """Return rows of x, y and peak."""
    rng = canvas.rng
    count = round(canvas.between(1e-3, 0.25) * math.prod(canvas.shape) / canvas.fwhm_px**2)
    places = rng.uniform(0, canvas.shape[::-1], (count, 2))
    if canvas.chance(0.15):
        radius_px = canvas.between(5, 40) * canvas.fwhm_px
        cluster = canvas.place() + radius_px * rng.standard_t(
            3, (round(canvas.between(30, 3000)), 2)
        )
        places = np.concatenate([places, cluster])
    peaks = (
        canvas.noise * canvas.between(0.1, 1) * (1 + rng.pareto(rng.uniform(0.55, 1), len(places)))
    )
    return np.column_stack([places, np.minimum(peaks, 1e5 * canvas.noise)])


def _star_image(canvas: Canvas) -> Image:
    """Return a star with a peak of 1, which may be oval, or out of focus."""
    rng, reach = canvas.rng, math.ceil(10 * canvas.fwhm_px)
    offsets = np.arange(-reach, reach + 1) / canvas.fwhm_px
    places = (offsets + 1j * offsets[:, None]) * np.exp(1j * rng.uniform(0, math.pi))
    radius = np.hypot(places.real / canvas.between(1, 1.3), places.imag)
    beta = canvas.between(2, 12)
    star = (1 + 4 * (2 ** (1 / beta) - 1) * radius**2) ** -beta
    if canvas.fwhm_px > 5 and canvas.chance(0.15):
        star = 0.3 * star + np.exp(-(((radius - 0.35) / 0.18) ** 2))
    if canvas.chance(0.15):  # Diffraction gives rings.
        star += 0.02 * np.sin(math.pi * radius) ** 2 / (1 + radius**3) * (radius > 1)
    star = np.maximum(star - star[reach, 0], 0) * (np.abs(places) < offsets[-1])
    return np.asarray(star / star.max(), np.float32)


def _moved(canvas: Canvas, stars: Image) -> Image:
    """Draw the trails, tails or jerks of stars that moved, and return what is left in place."""
    rng = canvas.rng
    length_px = min(canvas.fwhm_px * canvas.between(3, 60), min(canvas.shape) / 3)
    steps = np.linspace(0, 1, rng.integers(5, 9) if canvas.chance(0.15) else round(4 * length_px))
    bend = canvas.fwhm_px * rng.uniform(-0.7, 0.7) * np.sin(steps * canvas.between(2, 20))
    path = (length_px * steps + 1j * bend) * np.exp(1j * rng.uniform(0, math.tau))
    reach = math.ceil(np.abs(path).max()) + 1
    kernel = np.zeros((2 * reach + 1,) * 2, np.float32)
    canvas.scatter(reach + path.real, reach + path.imag, 1 / len(path), kernel)
    share = 1.0 if canvas.chance(0.55) else canvas.between(0.01, 0.4)
    trails = cv2.filter2D(stars, -1, kernel, borderType=cv2.BORDER_CONSTANT)
    canvas.layers[LineKind.SPIKE] += share * np.asarray(trails, np.float32)
    return stars * np.float32(1 - share)


def _add_spikes(canvas: Canvas, stars: Vector) -> None:
    """Draw the spikes of the brightest stars, which all fade by one law."""
    rng = canvas.rng
    first_rad = rng.choice([0, math.pi / 4, rng.uniform(0, math.pi)], p=[0.2, 0.15, 0.65])
    arms = rng.choice([2, 4, 6, 8], p=[0.1, 0.7, 0.1, 0.1])
    share, core_px = canvas.between(2e-4, 5e-3), canvas.fwhm_px * rng.uniform(1.5, 4)
    power, knots = rng.uniform(1.3, 2.6), rng.uniform(0, 0.6) * canvas.chance(0.5)
    knot_px, ends_softly = canvas.fwhm_px * canvas.between(2, 15), canvas.chance(0.3)
    distances_px = np.arange(0, 1.5 * max(canvas.shape), 0.5)
    directions = np.exp(1j * (first_rad + np.arange(arms)[:, None] * math.tau / arms))
    spikes = np.zeros(canvas.shape, np.float32)
    for x, y, peak in stars:
        light = peak * share / (1 + (distances_px / core_px) ** power)
        if ends_softly:
            reach_px = max(distances_px[light > canvas.noise].max(initial=0), core_px)
            fading = np.exp(-3 * (distances_px / reach_px) ** rng.uniform(1, 2))
            light = min(light[0], canvas.noise * canvas.between(2, 30)) * fading
        light *= 1 + knots * np.sin(distances_px * math.tau / knot_px)
        shown = light > 0.02 * canvas.noise
        paths = complex(x, y) + directions * distances_px[shown]
        canvas.scatter(
            paths.real, paths.imag, light[shown] * rng.uniform(0.6, 1.2, (arms, 1)), spikes
        )
    sigma_px = canvas.fwhm_px * canvas.between(0.8, 1.6) / FWHM_PER_SIGMA
    canvas.layers[LineKind.SPIKE] += blur(spikes, sigma_px) * np.float32(1.25 * sigma_px)
