"""What a sensor adds: bad rows and columns, amplifiers, cosmic rays, cracks and hot pixels."""

import math

import numpy as np

from ilmt_streaks.detection.score.kinds import LineKind
from ilmt_streaks.imaging.arrays import Image
from ilmt_streaks.imaging.filters import blur
from ilmt_streaks.simulation.cameras.canvas import Canvas


def add_bad_columns(canvas: Canvas) -> None:
    """Draw columns and bundles of them with hard sides: whole, in part, blotchy or fading."""
    rng = canvas.rng
    for _ in range(rng.integers(1, 7)):
        layer = _either_way(canvas)
        rows, columns = layer.shape
        start = rng.integers(rows - 20) if canvas.chance(0.6) else 0
        stop = rng.integers(start + 20, rows + 1) if canvas.chance(0.3) else rows
        along = 1 + rng.uniform(0, 0.7) * canvas.chance(0.4) * canvas.ripples(
            stop - start, canvas.between(1, 30)
        )
        if canvas.chance(0.3):
            along *= np.exp(-np.arange(stop - start) / canvas.between(10, rows))
        width = rng.choice(
            [1, 2, int(rng.integers(3, int(5 + 2 * canvas.fwhm_px)))], p=[0.4, 0.2, 0.4]
        )
        across = 1 + rng.uniform(0, 0.6) * canvas.chance(0.5) * rng.standard_normal(width)
        height = canvas.noise * canvas.between(0.2, 100) * (1 if canvas.chance(0.8) else -1)
        first = rng.integers(columns - width)
        layer[start:stop, first : first + width] += height * along[:, None] * across


def add_border(canvas: Canvas) -> None:
    """Draw the bright, dark or ringing first columns of a sensor, or its overscan."""
    rng, layer = canvas.rng, _either_way(canvas)
    inset_px = np.arange(layer.shape[1]) - rng.integers(30) * canvas.chance(0.4)
    scale_px = canvas.between(0.7, 25)
    across = np.exp(-np.abs(inset_px) / scale_px) if canvas.chance(0.6) else inset_px < scale_px
    if canvas.chance(0.3):
        across = across * np.cos(inset_px / canvas.between(0.5, 4))
    along = 1 + rng.uniform(0, 0.6) * canvas.ripples(len(layer), canvas.between(3, 100))
    height = canvas.noise * canvas.between(0.5, 200) * (1 if canvas.chance(0.7) else -1)
    layer += height * along[:, None] * across


def add_banding(canvas: Canvas) -> None:
    """Draw a level for each row of each amplifier, which may drift along the row."""
    layer = _either_way(canvas)
    height, scale = canvas.noise * canvas.between(0.03, 1.5), canvas.between(0.3, 6)
    for block in np.array_split(layer, canvas.rng.choice([1, 1, 2, 3, 4, 8]), axis=1):
        block += height * canvas.ripples(len(block), scale)[:, None]
    if canvas.chance(0.4):
        drift = canvas.clouds(2 * scale + 1, canvas.between(15, 150))
        canvas.layers[LineKind.AXIS] += height * drift


def add_amplifiers(canvas: Canvas) -> None:
    """Draw the offsets and slopes of a grid of amplifiers."""
    rng, height = canvas.rng, canvas.noise * canvas.between(0.2, 20)
    layer = _either_way(canvas)
    for strip in np.split(layer, [round(len(layer) * rng.choice([0.5, rng.uniform(0.1, 0.9)]))]):
        for block in np.array_split(strip, rng.choice([1, 2, 3, 4, 8]), axis=1):
            slope = np.linspace(0, rng.normal(0, 0.3), block.shape[1])
            block += height * (rng.normal() + slope)


def add_smear(canvas: Canvas) -> None:
    """Draw the columns that bright stars light up while a sensor without a shutter is read."""
    stars = np.maximum(canvas.layers[LineKind.STARS], 0)
    axis = int(canvas.rng.integers(2))
    smear = stars.sum(axis, keepdims=True)
    if canvas.chance(0.4):  # It lies only behind the star.
        smear = stars.cumsum(axis)
    height = canvas.noise * canvas.between(0.5, 30)
    canvas.layers[LineKind.AXIS] += smear * (height / (smear.max() + 1))


def add_cosmic_rays(canvas: Canvas) -> None:
    """Draw particles' tracks, which are sharp and uneven. A few are long, and some curl."""
    rng, hits = canvas.rng, np.zeros(canvas.shape, np.float32)
    for _ in range(round(canvas.between(2, 150))):
        steps = 4 + round(2 * min(rng.pareto(1.2) * 6, 250))
        curl = canvas.between(0.01, 0.2) * canvas.chance(0.3)
        heading = rng.uniform(0, math.tau) + curl * rng.standard_normal(steps).cumsum()
        path = complex(*canvas.place()) + np.exp(1j * heading).cumsum() / 2
        light = canvas.noise * canvas.between(3, 150) * rng.lognormal(0, 0.6, steps)
        canvas.scatter(path.real.round(), path.imag.round(), light / 2, hits)
    spread_px = canvas.between(0.1, min(0.6, canvas.fwhm_px / 6))
    canvas.layers[LineKind.SCRATCH] += blur(hits, spread_px)


def add_crack(canvas: Canvas) -> None:
    """Draw a crack or a scratch, which is ragged, and often dark on one side."""
    rng, marks = canvas.rng, np.zeros(canvas.shape, np.float32)
    steps = round(2 * canvas.between(40, max(canvas.shape)))
    heading = rng.uniform(0, math.tau) + canvas.between(0.02, 0.3) * canvas.ripples(
        steps, canvas.between(3, 60)
    )
    path = complex(*canvas.place()) + np.exp(1j * heading).cumsum() / 2
    light = (
        canvas.noise * canvas.between(1, 60) * (1 + rng.uniform(0.5, 2) * canvas.ripples(steps, 2))
    )
    canvas.scatter(path.real, path.imag, light / 2, marks)
    if canvas.chance(0.6):
        beside = path + 1j * np.exp(1j * heading) * rng.uniform(1, 3)
        canvas.scatter(beside.real, beside.imag, -light * rng.uniform(0.2, 0.6), marks)
    canvas.layers[LineKind.SCRATCH] += marks


def add_hot_pixels(canvas: Canvas) -> None:
    """Draw hot and cold pixels. A fault in the electronics spaces some of them evenly."""
    rng, layer = canvas.rng, canvas.layers[LineKind.SCRATCH]
    spots = rng.integers(layer.size, size=round(layer.size * canvas.between(1e-5, 5e-3)))
    signs = rng.choice([-1, 1], len(spots), p=[0.2, 0.8])
    layer.flat[spots] += canvas.noise * 4 * signs * np.minimum(1 + rng.pareto(1, len(spots)), 1000)
    if canvas.chance(0.2):
        step = layer.shape[1] * rng.integers(0, 60) + rng.integers(20, 60)
        evenly = np.arange(rng.integers(layer.size), layer.size, step)[:40]
        layer.flat[evenly] += canvas.noise * canvas.between(10, 300)


def _either_way(canvas: Canvas) -> Image:
    """Return a view of the layer of row and column faults, turned by a random right angle."""
    return np.rot90(canvas.layers[LineKind.AXIS], int(canvas.rng.integers(4)))
