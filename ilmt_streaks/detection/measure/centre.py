"""A first centre and width for a track, from medians along it, which stars do not move."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ilmt_streaks.detection.clean.image import CleanImage
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image, Vector
from ilmt_streaks.imaging.filters import blur, blurred_noise
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.strip import Strip, straighten
from ilmt_streaks.imaging.vectors import median, quantile, smoothed

CLEAR_SNR = 7.0  # a fainter ridge has no width of its own
MEDIAN_ERROR = 1.25  # over that of a mean
# Between two tracks the profile falls below this share of its peak; within a defocused one, not.
GAP_SHARE = 0.3
MAX_ROWS = 1200  # more are averaged first, for speed


def centred(image: CleanImage, line: Line) -> Line | None:
    """`line` moved onto the strongest clear ridge near it, with its width, if there is one."""
    reach_px = 5 * line.fwhm_px
    noise = image.noise_along(line)
    best = None
    for _ in range(3):
        strip = straighten(image.raster, line, 0, line.length_px, reach_px, rough=True)
        found = _ridge(strip, line, image.fwhm_px, noise)
        if found is None:
            break
        best = line = replace(line.part(0, line.length_px, found[0]), fwhm_px=found[1])
        if line.fwhm_px < reach_px / 2.5:
            break
        reach_px = 4 * line.fwhm_px
    return best


def neighbours_light(
    pixels: Image, usable: Image, width: float, noise: float, *, thin: bool
) -> Image:
    """The mean light (across,) of parallel tracks that are not known yet, in a strip's rows.

    It is what rises again, beyond a gap on either side of the line in the middle.
    """
    light = _rises(pixels, usable, np.arange(len(pixels)), width, noise)
    if thin and light.any() and len(pixels) >= 3 * width:
        # A halo rises beside it too, but not all along it. By a wide line, the two look alike.
        thirds = np.array_split(np.arange(len(pixels)), 3)
        least = np.min([_rises(pixels, usable, rows, width, 0) for rows in thirds], axis=0)
        light = np.minimum(light, 2 * least)
    return light


def _rises(
    pixels: Image, usable: Image, rows: NDArray[np.intp], width: float, noise: float
) -> Image:
    level, count = _median_rows(pixels * usable, usable, rows)
    light, middle = np.zeros(len(level), np.float32), len(level) // 2
    crest = level[np.abs(np.arange(len(level)) - middle) <= width / 2].max()
    for way in (1, -1):
        side = level[middle::way]
        lowest = np.minimum.accumulate(side)
        rise = (side - lowest) * (lowest - level.min() < GAP_SHARE * (crest - level.min()))
        if rise.max() > CLEAR_SNR * noise * MEDIAN_ERROR / np.sqrt(count):
            light[middle::way] = rise
    return light


def _ridge(strip: Strip, line: Line, star_px: float, noise: float) -> tuple[float, float] | None:
    step = strip.across[1] - strip.across[0]
    level, count = _median_profile(strip, line.sigma_px / step, noise)
    level -= median(level)
    near = np.flatnonzero(np.abs(strip.across) <= line.fwhm_px)
    sigma = star_px / FWHM_PER_SIGMA / step / 2
    while sigma <= line.sigma_px / step:
        smooth = smoothed(level, sigma)
        peak = near[np.argmax(smooth[near])]
        if smooth[peak] > CLEAR_SNR * noise * MEDIAN_ERROR * np.sqrt(1 / count / (3.5 * sigma)):
            low, high = (_half_point(smooth[peak::way]) * way for way in (-1, 1))
            width = np.sqrt(max((high - low) ** 2 - (sigma * FWHM_PER_SIGMA) ** 2, 1))
            return float(strip.across[peak] + step * (low + high) / 2), float(width * step)
        sigma *= 2
    return None


def _median_profile(strip: Strip, sigma_px: float, noise: float) -> tuple[Vector, int]:
    """Over the rows where the track is lit, if it is plainly dark most of the time."""
    smooth = blur(strip.values, sigma_px)
    middle, side = len(strip.across) // 2, min(round(3.5 * sigma_px), len(strip.across) // 2)
    ridge = smooth[:, middle] - np.maximum(smooth[:, middle - side], smooth[:, middle + side])
    usual, lit = quantile(ridge, 0.4), quantile(ridge, 0.88)
    rows = np.arange(len(ridge))
    if lit > 5 * noise * blurred_noise(sigma_px) and usual < lit / 4:
        rows = np.flatnonzero(ridge > lit / 2)
    return _median_rows(strip.values, strip.weight, rows)


def _median_rows(values: Image, weight: Image, rows: NDArray[np.intp]) -> tuple[Vector, int]:
    # Averaged in short runs first, for the median of coarse counts is itself a coarse count.
    run = min(max(2, len(rows) // MAX_ROWS), len(rows))
    runs = rows[: len(rows) // run * run].reshape(-1, run)
    values, weight = values[runs].sum(axis=1), weight[runs].sum(axis=1)
    ordered = np.sort(np.where(weight > 0, values / np.maximum(weight, 1e-6), np.inf), axis=0)
    middles = np.take_along_axis(ordered, (weight > 0).sum(axis=0, keepdims=True) // 2, axis=0)[0]
    return np.where(np.isfinite(middles), middles, 0).astype(float), runs.size


def _half_point(slope: Vector) -> float:
    """How far from the peak at index 0 the profile last passes half of it, before any gap."""
    gap = np.flatnonzero(slope < GAP_SHARE * slope[0])
    if not gap.size:
        return float(len(slope))
    last = np.flatnonzero(slope[: gap[0]] >= slope[0] / 2)[-1]
    return float(last + (slope[last] - slope[0] / 2) / (slope[last] - slope[last + 1]))
