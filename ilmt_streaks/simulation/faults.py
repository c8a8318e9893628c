"""The faults reported for ILMT frames, and the usual ones of a CCD. Each works in place."""

import numpy as np
from scipy import ndimage

from ilmt_streaks.imaging.arrays import Image

FRAME_PIXELS = 4096**2
MAX_SPILL_PX = 600  # a CCD drains much of the excess: else one star would fill its columns


def bleed(image: Image, saturation: float) -> None:
    """Spill charge above saturation along its column, half each way."""
    for column in np.flatnonzero(image.max(axis=0) > saturation):
        values = image[:, column]
        runs, _ = ndimage.label(values > saturation)
        for (rows,) in ndimage.find_objects(runs):
            spill = min(int(np.sum(values[rows] - saturation) / saturation / 2), MAX_SPILL_PX)
            values[max(rows.start - spill, 0) : rows.stop + spill] = saturation


def add_background_faults(image: Image, rng: np.random.Generator, noise: float) -> None:
    """Add swings of 90 ADU, glow at the first columns, row banding and an amplifier's step."""
    y, x = (np.arange(n, dtype=np.float32) for n in image.shape)
    swing_y, swing_x = (np.sin(t / rng.uniform(250, 700) + rng.uniform(0, 7)) for t in (y, x))
    image += 45 * swing_y[:, None] * (0.7 + 0.3 * swing_x)
    image += 8 * noise * np.exp(-x / 20)
    banding = ndimage.gaussian_filter1d(rng.standard_normal(y.size), 1.5)
    image += (0.25 * noise * banding).astype(np.float32)[:, None]
    image[:, x.size // 2 :] += rng.uniform(-0.5, 0.5) * noise


def add_line_faults(image: Image, rng: np.random.Generator, noise: float) -> None:
    """Add false columns at the far side, whole and partial bad columns, and a line along a row."""
    rows, columns = image.shape
    for column in rng.integers(columns * 3950 // 4096, columns, 6):
        image[:, column] += rng.uniform(0.5, 10) * noise
    for column in rng.integers(0, columns, 1 + columns // 800):
        start = rng.integers(rows) if rng.random() < 0.5 else 0
        image[start:, column : column + rng.integers(1, 3)] += rng.uniform(-5, 8) * noise
    row = rng.integers(rows)
    image[row : row + 6] += rng.uniform(0.3, 3) * noise


def add_pixel_faults(image: Image, rng: np.random.Generator, noise: float) -> None:
    """Add cosmic rays, hot pixels, and pixels down to -5000."""
    share = image.size / FRAME_PIXELS
    for _ in range(rng.poisson(400 * share)):
        steps = np.arange(1 + min(rng.exponential(6), 60))
        angle = rng.uniform(0, np.pi)
        rows = (rng.integers(image.shape[0]) + steps * np.sin(angle)).astype(int)
        columns = (rng.integers(image.shape[1]) + steps * np.cos(angle)).astype(int)
        inside = (rows < image.shape[0]) & (columns >= 0) & (columns < image.shape[1])
        image[rows[inside], columns[inside]] += noise * rng.uniform(5, 150, inside.sum())
    for low, high in ((-5000, -200), (200, 5000)):
        spots = rng.integers(image.size, size=rng.poisson(150 * share))
        image.flat[spots] += rng.uniform(low, high, spots.size)
