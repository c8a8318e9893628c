"""The stars' shape, wings and all: what a track in focus would show across itself."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from ilmt_streaks.detection.prepare.seeing import MIN_STARS, plain_stars, round_sources
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image, Vector

MAX_STARS = 20  # their mean shape is then far surer than the seeing of a passing track
REACH_FWHM = 2.5  # a Moffat star has a thousandth of its peak left there
SAMPLES_PER_FWHM = 3  # enough to draw it; a wide star's other pixels are skipped
LIKENESS = 0.01  # of the peak: however bright, two stars differ by this much
BETAS = (1.5, 50.0)  # from wings that hold most of the light to a Gaussian


@dataclass(frozen=True)
class StarShape:
    """An elliptical Moffat function, which summed along any direction is a Moffat function."""

    ellipse_px2: tuple[float, float, float]
    """The squares of the FWHM as a matrix: xx, yy and xy."""
    moffat_beta: float | None
    """The Moffat index, or None for a Gaussian."""

    @classmethod
    def circular(cls, fwhm_px: float, moffat_beta: float | None = None) -> "StarShape":
        return cls((fwhm_px**2, fwhm_px**2, 0.0), moffat_beta)

    def fwhm_across_px(self, angle_deg: float) -> float:
        """Return the FWHM of the round star that would draw the same track in this direction."""
        cos, sin = math.cos(math.radians(angle_deg)), math.sin(math.radians(angle_deg))
        xx, yy, xy = self.ellipse_px2
        return math.sqrt(xx * sin**2 + yy * cos**2 - 2 * xy * sin * cos)


def star_shape(image: Image, sources: Vector | None = None) -> StarShape | None:
    """Fit the shape of the brightest unsaturated stars. Return None if there are hardly any."""
    stars = plain_stars(round_sources(image) if sources is None else sources)
    if len(stars) < MIN_STARS:
        return None
    fwhm_px = float(np.median(stars[:, 2]))
    usable = (_star_pixels(image, x, y, fwhm_px) for x, y, _ in stars[: 2 * MAX_STARS])
    pixels = [each for each in usable if each is not None][:MAX_STARS]
    if len(pixels) < MIN_STARS:
        return None
    x, y, light, err = np.concatenate(pixels, axis=1)

    def residuals(values: Vector) -> Vector:
        peak, sky, x_px, y_px, tilt, wings = values
        u, v = x / x_px, y / y_px
        squared = 4 * (u**2 + v**2 - 2 * tilt * u * v) / (1 - tilt**2)
        model = peak * (1 + (2**wings - 1) * squared) ** (-1 / wings) + sky
        return np.asarray((model - light) / err)

    low = (0, -1, fwhm_px / 2, fwhm_px / 2, -0.7, 1 / BETAS[1])
    high = (3, 1, fwhm_px * 2, fwhm_px * 2, 0.7, 1 / BETAS[0])
    start = (1, 0, fwhm_px, fwhm_px, 0, 0.25)
    # The loss lets a neighbour or a cosmic ray count for little.
    fit = least_squares(
        residuals, start, bounds=(low, high), loss="soft_l1", x_scale="jac", ftol=1e-4
    )
    x_px, y_px, tilt, wings = fit.x[2:].tolist()
    return StarShape((x_px**2, y_px**2, tilt * x_px * y_px), 1 / wings)


def _star_pixels(image: Image, x: float, y: float, fwhm_px: float) -> Vector | None:
    """Return rows of offsets in x and y, light and error, scaled to a peak of about 1."""
    step = max(int(fwhm_px / SAMPLES_PER_FWHM), 1)
    half = math.ceil(REACH_FWHM * fwhm_px / step)
    offsets = step * np.arange(-half, half + 1)
    rows, columns = round(y) + offsets, round(x) + offsets
    if min(rows[0], columns[0]) < 0 or rows[-1] >= len(image) or columns[-1] >= image.shape[1]:
        return None
    light = image[np.ix_(rows, columns)].astype(float)
    dx, dy = np.meshgrid(columns - x, rows - y)
    rim = light[np.hypot(dx, dy) > REACH_FWHM * fwhm_px]
    light -= np.median(rim)
    core = np.exp(-0.5 * (dx**2 + dy**2) * (FWHM_PER_SIGMA / fwhm_px) ** 2)
    peak = np.sum(light * core) / np.sum(core**2)
    if not peak > 0:  # also for a bad pixel
        return None
    err = np.full(light.shape, math.hypot(rim.std() / peak, LIKENESS))
    return np.reshape([dx, dy, light / peak, err], (4, -1))
