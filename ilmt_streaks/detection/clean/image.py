"""The levelled pixels on which tracks are measured."""

from dataclasses import dataclass

import numpy as np

from ilmt_streaks.detection.clean.stars import BrightStars
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image, Vector
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.strip import Raster

MAX_WIDTH_PX = 12  # a wider track is measured on a raster binned further


@dataclass(eq=False)
class Sky:
    """The original pixels, binned and levelled but not masked, clipped or filtered."""

    raster: Raster
    fwhm_px: float
    noise: Image
    """Of each pixel of the raster, with the sources that are too faint to mask."""
    pixel_noise: float
    """Of a typical original pixel."""
    gain_e_per_adu: float | None
    stars: BrightStars
    lost_levels: list[Image]
    """What the first levelling took from each column, and from each row."""
    free: Raster | None = None
    """Its weight is 0 on sources. For faint tracks only: a bright one would count as a source."""

    @property
    def sigma_px(self) -> float:
        """Of the stars, in the raster's pixels."""
        return self.fwhm_px / self.raster.binning / FWHM_PER_SIGMA

    def noise_along(self, line: Line, along: Vector, binning: int) -> Vector:
        columns, rows = (
            np.clip(np.rint(self.raster.index(position)), 0, size - 1).astype(np.intp)
            for position, size in zip(line.points(along), self.noise.shape[::-1], strict=True)
        )
        return np.asarray(self.noise[rows, columns] * (self.raster.binning / binning), float)


def for_width(raster: Raster, width_px: float) -> Raster:
    while width_px > MAX_WIDTH_PX * raster.binning:
        raster = raster.halved()
    return raster
