"""A line's own centre, width and height, from medians along it, which stars do not move."""

import math
from dataclasses import replace

import numpy as np

from ilmt_streaks.detection.prepare.frame import PreparedFrame
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Vector
from ilmt_streaks.imaging.filters import blur, blurred_noise
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.strip import Strip, straighten
from ilmt_streaks.imaging.vectors import medians, quantile, smoothed

REACH_FWHM = 7  # on each side, so that most of the strip is sky
WIDENINGS = 4
WIDER_RATIO = 1.3  # a ridge that is so much wider than was thought is measured again
SKY_QUANTILE = 0.35  # of the profile, since tracks may fill half of it
SAMPLES_PER_FWHM = 5
CLEAR_SNR = 7.0  # a fainter ridge has no width of its own
MEDIAN_ERROR = 1.25  # over that of a mean
GAP_SHARE = 0.3  # of its peak: a profile falls below this between tracks, and not within one
BLOB_ELONGATION = 12.0  # a stubbier ridge that is far wider than the line is a source under it
DARK_SHARE = 0.05  # of its flashes' height: a track with less between them blinks
LIT_QUANTILE = 0.88  # a blinking track is lit in the rest of its length at least


def centred(frame: PreparedFrame, line: Line) -> tuple[Line, float]:
    """Return the line moved onto the clear ridge near it, if there is one, and its height."""
    height = 0.0
    for _ in range(WIDENINGS):
        coarse = frame.binned_to(line.fwhm_px / SAMPLES_PER_FWHM)
        reach_px = REACH_FWHM * line.fwhm_px
        strip = straighten(coarse.raster, line, 0, line.length_px, reach_px, rough=True)
        noise = coarse.noise_along(line)
        ridge = _ridge(strip, line, frame.fwhm_px, noise)
        lit = _lit_rows(strip, line.sigma_px / strip.step_px, noise)
        blinks = lit and _ridge(lit, line, frame.fwhm_px, noise)
        if blinks and (ridge is None or ridge[2] < DARK_SHARE * blinks[2]):
            ridge = blinks
        if ridge is None or ridge[1] > max(line.length_px / BLOB_ELONGATION, 2 * line.fwhm_px):
            break
        across_px, fwhm_px, height = ridge
        has_room = fwhm_px < WIDER_RATIO * line.fwhm_px
        line = replace(line.part(0, line.length_px, across_px), fwhm_px=fwhm_px)
        if has_room:
            break
    return line, height


def _ridge(
    strip: Strip, line: Line, star_px: float, noise: float
) -> tuple[float, float, float] | None:
    """Return the place, FWHM and height of the ridge, through the finest filter that shows it."""
    # Rows are averaged in pairs first, since the median of coarse counts is itself a coarse count.
    pairs = (strip.values + np.roll(strip.values, 1, axis=0))[::2] / 2
    level, rows = medians(pairs, 0).astype(float), len(strip.values)
    level -= quantile(level, SKY_QUANTILE)
    near = np.flatnonzero(np.abs(strip.across) <= line.fwhm_px)
    sigma = star_px / FWHM_PER_SIGMA / strip.step_px / 2
    while sigma <= line.sigma_px / strip.step_px:
        smooth = smoothed(level, sigma)
        peak = near[np.argmax(smooth[near])]
        error = noise * MEDIAN_ERROR * math.sqrt(blurred_noise(sigma) / rows)
        if smooth[peak] > CLEAR_SNR * error:
            low, high = -_half_point(smooth[peak::-1]), _half_point(smooth[peak:])
            width = math.sqrt(max((high - low) ** 2 - (sigma * FWHM_PER_SIGMA) ** 2, 1))
            across_px = strip.across[peak] + strip.step_px * (low + high) / 2
            return float(across_px), width * strip.step_px, smooth[peak] * (high - low) / width
        sigma *= 2
    return None


def _lit_rows(strip: Strip, sigma: float, noise: float) -> Strip | None:
    """Return the rows in which a blinking track is lit, if it plainly shows in some."""
    middle = len(strip.across) // 2
    side = min(round(1.5 * FWHM_PER_SIGMA * sigma), middle)
    smooth = blur(strip.values, sigma)
    ridge = smooth[:, middle] - np.maximum(smooth[:, middle - side], smooth[:, middle + side])
    height = quantile(ridge, LIT_QUANTILE)
    if height < CLEAR_SNR * noise * blurred_noise(sigma):
        return None
    lit = ridge > height / 2
    return Strip(strip.values[lit], strip.weight[lit], strip.along[lit], strip.across)


def _half_point(slope: Vector) -> float:
    """Return how far from its peak at index 0 a profile last passes half of it, before any gap."""
    gap = np.flatnonzero(slope < GAP_SHARE * slope[0])
    if not gap.size:
        return float(len(slope))
    last = np.flatnonzero(slope[: gap[0]] >= slope[0] / 2)[-1]
    return float(last + (slope[last] - slope[0] / 2) / (slope[last] - slope[last + 1]))
