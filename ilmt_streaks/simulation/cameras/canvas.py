"""A frame that is being drawn, with each kind of artefact in a layer of its own."""

import math
from collections import defaultdict

import cv2
import numpy as np

from ilmt_streaks.detection.score.kinds import LineKind
from ilmt_streaks.imaging.arrays import Image, Vector
from ilmt_streaks.imaging.filters import blur


class Canvas:
    """Layers of light without noise, and the random numbers that draw them."""

    def __init__(
        self, rng: np.random.Generator, shape: tuple[int, int], fwhm_px: float, noise: float
    ) -> None:
        self.rng, self.shape, self.fwhm_px, self.noise = rng, shape, fwhm_px, noise
        self.layers: dict[LineKind, Image] = defaultdict(lambda: np.zeros(shape, np.float32))
        self.y = np.arange(shape[0], dtype=np.float32)[:, None]
        self.x = np.arange(shape[1], dtype=np.float32)[None, :]

    def chance(self, share: float) -> bool:
        """Return true in this share of the calls."""
        return self.rng.random() < share

    def between(self, low: float, high: float) -> float:
        """Return a number whose logarithm is uniform."""
        return math.exp(self.rng.uniform(math.log(low), math.log(high)))

    def place(self, margin: float = 0.0) -> tuple[float, float]:
        """Return an x and a y, up to `margin` of a side outside the frame."""
        y, x = self.rng.uniform(-margin, 1 + margin, 2) * self.shape
        return float(x), float(y)

    def across(self, angle_rad: float) -> Image:
        """Return each pixel's distance from a line at this angle through a random place."""
        x, y = self.place()
        return np.asarray((self.y - y) * math.cos(angle_rad) - (self.x - x) * math.sin(angle_rad))

    def clouds(self, scale_px: float, stretch: float = 1.0) -> Image:
        """Return a smooth random field with an rms of about 1."""
        rows, columns = self.shape
        cells = self.rng.standard_normal(
            (int(rows / scale_px) + 3, int(columns / scale_px / stretch) + 3)
        )
        size = (columns, rows)
        return np.asarray(cv2.resize(cells.astype(np.float32), size, interpolation=cv2.INTER_CUBIC))

    def ripples(self, count: int, scale: float) -> Vector:
        """Return `count` random values with an rms of 1, which vary over `scale` of them."""
        values = blur(self.rng.standard_normal((count, 1)).astype(np.float32), max(scale, 0.1))[
            :, 0
        ]
        return np.asarray(values / (values.std() + 1e-9), float)

    def scatter(self, x: Vector, y: Vector, light: Vector | float, image: Image) -> None:
        """Add points of light to an image, each shared between its four nearest pixels."""
        columns, rows = np.floor(x).astype(int), np.floor(y).astype(int)
        for row, row_share in ((rows, 1 - y % 1), (rows + 1, y % 1)):
            for column, share in ((columns, 1 - x % 1), (columns + 1, x % 1)):
                inside = (row >= 0) & (row < len(image)) & (column >= 0) & (column < image.shape[1])
                np.add.at(image, (row[inside], column[inside]), (light * row_share * share)[inside])
