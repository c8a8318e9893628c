"""The noise model: what is left of a frame without its sources, whitened by its own power.

Halos, galaxies, fringes and crowds of faint stars add far more to the noise of a line's sum than
to that of a pixel. The residual is therefore split into octaves of scale, and each octave counts
for less wherever it has more power than the pixels' noise explains.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ilmt_streaks.detection.prepare.frame import PreparedFrame
from ilmt_streaks.detection.prepare.wings import source_wings
from ilmt_streaks.imaging.arrays import Image
from ilmt_streaks.imaging.errors import UnusableImageError
from ilmt_streaks.imaging.filters import add_enlarged, blur, enlarge, local_mean
from ilmt_streaks.imaging.line import Band
from ilmt_streaks.imaging.sources import blank_sky
from ilmt_streaks.imaging.strip import Raster
from ilmt_streaks.imaging.vectors import quantile

MIN_DEPTH = 0.1  # of a clear sky's S/N; a frame that keeps less says nothing about faint tracks
SAMPLE_STEP = 7  # between the rows and columns that give a mean or a quartile
FIRST_OCTAVE_SIGMA = 1.7  # finer structure is left to the mask and the noise map
OCTAVES = 4
POWER_WINDOW = 2.5  # in an octave's own scale
HALF_POWER = 2.5  # times that of white noise: an octave with so much counts half


@dataclass(frozen=True, eq=False)
class Residual:
    """A frame without its sources and its bright lines."""

    frame: PreparedFrame
    """The frame less the sources' wings. Its noise includes the sources too faint to mask."""
    whitened: Raster
    """Each pixel times its weight, which is the inverse of its variance and 0 on sources."""
    masked_fraction: float
    depth: float
    """The share of its S/N that a track across the frame keeps."""


def residual_of(frame: PreparedFrame, bright: Sequence[Band]) -> Residual:
    """Take the bright lines and the sources from a frame, and whiten the rest.

    Raises:
        UnusableImageError: next to nothing is left.
    """
    raster = frame.raster.without(bright)
    wings = source_wings(raster, frame.sigma_px, frame.noise)
    np.subtract(raster.values, wings, out=raster.values)
    sky = blank_sky(raster, frame.sigma_px, frame.noise)
    np.multiply(raster.weight, sky.free, out=raster.weight)
    masked_fraction = 1 - np.count_nonzero(raster.weight) / raster.weight.size
    depth = _depth(frame, raster.weight, sky.noise)

    _weigh(raster, sky.noise)
    structure = _structure(raster, frame.sigma_px)
    add_enlarged(raster.values, -structure, 2, raster.weight, out=raster.values)

    wingless = replace(frame.raster, values=np.subtract(frame.raster.values, wings, out=wings))
    return Residual(
        replace(frame, raster=wingless, noise=sky.noise), raster, masked_fraction, depth
    )


def _depth(frame: PreparedFrame, free: Image, noise: Image) -> float:
    sample = np.s_[::SAMPLE_STEP, ::SAMPLE_STEP]
    clear_noise = frame.pixel_noise / frame.raster.binning
    weight = free[sample] * (clear_noise / noise[sample]) ** 2
    usable = frame.raster.weight[sample] > 0
    depth = math.sqrt(weight[usable].mean()) if usable.any() else 0.0
    if depth < MIN_DEPTH:
        raise UnusableImageError(
            f"too clouded or crowded to search: a track would keep {depth:.0%} of its S/N"
        )
    return min(depth, 1.0)


def _weigh(raster: Raster, noise: Image) -> None:
    """Scale the raster in place, so that the variance of each value is its weight."""
    sample = np.s_[::SAMPLE_STEP, ::SAMPLE_STEP]
    quiet = np.float32(quantile(noise[sample][raster.weight[sample] > 0], 0.25))
    precision = quiet / noise
    np.square(precision, out=precision)
    np.minimum(precision, 1, out=precision)  # A patch may only look quiet.
    np.multiply(raster.weight, precision, out=raster.weight)
    np.multiply(raster.values, raster.weight, out=raster.values)
    np.divide(raster.values, quiet, out=raster.values)


def _structure(raster: Raster, sigma_px: float) -> Image:
    """Return the part of the raster that is no white noise, binned by 2."""
    scale_px = FIRST_OCTAVE_SIGMA * sigma_px / 2
    levels = [raster.binned(2)]
    for _ in range(OCTAVES):
        levels.append(levels[-1].binned(2))
    means = [_mean(level, scale_px) for level in levels]

    structure = means[-1]
    for octave in reversed(range(OCTAVES)):
        level, shape = levels[octave], means[octave].shape
        detail = means[octave] - enlarge(means[octave + 1], 2, shape)
        pixels_in_bin = (level.binning / raster.binning) ** 2
        power = _power(detail, level.weight, scale_px) * pixels_in_bin
        excess = np.square(power / np.float32(HALF_POWER))
        structure = add_enlarged(detail * excess / (1 + excess), structure, 2)
    return structure


def _mean(level: Raster, scale_px: float) -> Image:
    """Return the weighted Gaussian mean round each pixel, which falls to 0 in a wide mask."""
    weight = blur(level.weight, scale_px)
    return np.asarray(blur(level.values, scale_px) / (weight + np.float32(0.01)))


def _power(detail: Image, weight: Image, scale_px: float) -> Image:
    """Return the local power of an octave, over that of white noise of variance 1 / weight."""
    variance_px2 = scale_px**2 + 1 / 12  # The pixels blur too.
    white_power = 0.45 / (4 * math.pi * variance_px2)  # of a difference of Gaussians, 1 to 2
    total = np.square(detail * weight) / np.float32(white_power)
    return local_mean(total, weight, POWER_WINDOW * scale_px)
