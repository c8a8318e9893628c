"""Light that is neither sky nor track: fringes, pickup, ghosts, shadows and edges."""

import math

import numpy as np

from ilmt_streaks.detection.score.kinds import LineKind
from ilmt_streaks.imaging.filters import blur
from ilmt_streaks.simulation.cameras.canvas import Canvas


def add_fringes(canvas: Canvas) -> None:
    """Draw wandering arcs, as the sky's emission lines make in a thin CCD."""
    x, y = canvas.place(3)
    period_px = canvas.fwhm_px * canvas.between(4, 45)
    phase = math.tau * np.hypot(canvas.x - x, canvas.y - y) / period_px
    phase += canvas.between(0.3, 5) * canvas.clouds(canvas.fwhm_px * canvas.between(30, 120))
    canvas.layers[LineKind.PATTERN] += canvas.noise * canvas.between(0.04, 1.5) * np.sin(phase)


def add_pickup(canvas: Canvas) -> None:
    """Draw the oblique waves of electrical pickup, whose phase may slip from row to row."""
    across = canvas.across(canvas.rng.uniform(0, math.pi))
    phase = math.tau * across / canvas.between(4, 12 * canvas.fwhm_px)
    slip = canvas.between(0.01, 3) * canvas.ripples(canvas.shape[0], canvas.between(5, 80))
    waves = np.sin(phase + slip[:, None])
    if canvas.chance(0.4):
        waves *= canvas.across(0) > 0
    canvas.layers[LineKind.PATTERN] += canvas.noise * canvas.between(0.05, 2) * waves


def add_striation(canvas: Canvas) -> None:
    """Draw uneven parallel stripes, as polishing leaves in a sensor and scanning in a map."""
    count = 4 * max(canvas.shape)
    across = canvas.across(canvas.rng.uniform(0, math.pi)) + count / 2
    stripes = canvas.ripples(count, canvas.between(0.5, 2 * canvas.fwhm_px))[across.astype(int)]
    strength = 1 + canvas.rng.uniform(0, 1) * canvas.clouds(canvas.between(40, 300))
    canvas.layers[LineKind.PATTERN] += canvas.noise * canvas.between(0.04, 1) * stripes * strength


def add_rings(canvas: Canvas) -> None:
    """Draw images of the pupil: bright ghosts with rims, or the dark shadows of dust."""
    for _ in range(canvas.rng.integers(1, 4)):
        x, y = canvas.place(0.1)
        radius_px = canvas.fwhm_px * canvas.between(6, 70)
        beyond_px = np.hypot(canvas.x - x, (canvas.y - y) * canvas.between(0.8, 1.25)) - radius_px
        disc = (beyond_px < 0) & (beyond_px > -radius_px * canvas.rng.uniform(0.3, 1.1))
        rim = np.exp(-0.5 * (beyond_px / (canvas.fwhm_px * canvas.between(0.4, 2))) ** 2)
        light = blur(
            disc + canvas.rng.uniform(0, 1.5) * rim, canvas.fwhm_px * canvas.between(0.2, 1.5)
        )
        sign = 1 if canvas.chance(0.75) else -1
        canvas.layers[LineKind.EDGE] += sign * canvas.noise * canvas.between(0.2, 6) * light


def add_shadow(canvas: Canvas) -> None:
    """Draw the edge of a shadow or of scattered light, which may be straight, round or ragged."""
    rng = canvas.rng
    near_an_axis = rng.normal(rng.integers(4) * math.pi / 2, 0.06)
    beyond_px = canvas.across(near_an_axis if canvas.chance(0.5) else rng.uniform(0, math.tau))
    if canvas.chance(0.25):
        x, y = canvas.place(1)
        beyond_px = np.hypot(canvas.x - x, canvas.y - y)
        beyond_px -= rng.choice(beyond_px.ravel())
    if canvas.chance(0.25):
        beyond_px += canvas.fwhm_px * canvas.between(0.3, 5) * canvas.clouds(canvas.between(10, 80))
    light = np.clip(beyond_px / (canvas.fwhm_px * canvas.between(0.3, 20)), 0, 1)
    if canvas.chance(0.35):
        light *= np.exp(-np.abs(beyond_px) / (canvas.fwhm_px * canvas.between(6, 60)))
    canvas.layers[LineKind.EDGE] += (
        rng.choice([-1, 1]) * canvas.noise * canvas.between(0.5, 50) * light
    )


def add_dark_line(canvas: Canvas) -> None:
    """Draw a wire's shadow, or a track in the flat. Once levelled, its flanks are bright."""
    across = canvas.across(canvas.rng.uniform(0, math.pi))
    shade = np.exp(-0.5 * (across / (canvas.fwhm_px * canvas.between(0.3, 4))) ** 2)
    canvas.layers[LineKind.EDGE] -= canvas.noise * canvas.between(0.3, 20) * shade


def add_uneven_sky(canvas: Canvas) -> None:
    """Draw gradients and thin cloud."""
    clouds = canvas.clouds(canvas.fwhm_px * canvas.between(30, 200))
    canvas.layers[LineKind.EDGE] += canvas.noise * canvas.between(0.2, 10) * clouds
