"""Thresholds from a false-alarm rate.

Filtered noise is a smooth Gaussian field over offset and angle, and Rice's formula gives the
number of its peaks above t as V t exp(-t^2 / 2) / (2 pi)^1.5, with V = pi area / (2 sqrt(12)
sigma^2). Free ends multiply that by about t^4 / 8 for each e-fold of length that is searched.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from scipy.optimize import brentq

from ilmt_streaks.detection.scan.views import widths_px
from ilmt_streaks.detection.settings import DetectionSettings
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA

LOWEST_SNR = 3.0  # the formula holds only for high peaks
HIGHEST_SNR = 40.0
MIN_LENGTH_FWHM = 4.0  # galaxies and pairs of stars are countless below this
WHOLE_LINE_SHARE = 0.8  # of the false alarms, as most objects cross the frame within an exposure


@dataclass(frozen=True)
class Thresholds:
    """The S/N that a line must have in the search."""

    whole: float
    """The threshold for a line right across the image."""
    part: float
    """The threshold for a line with an end inside, of which there are a thousand times as many."""


def whole_line_threshold(
    shape: tuple[int, ...], widths_px: Sequence[float], false_alarms: float
) -> float:
    """Return the S/N that noise exceeds so often in lines of these widths across an image."""
    return _solve(lambda snr: _noise_peaks(shape, widths_px, snr), false_alarms)


def thresholds(
    shape: tuple[int, ...], widths_px: Sequence[float], false_alarms: float
) -> Thresholds:
    """Share the false alarms between whole lines and all shorter ones."""
    for_whole = WHOLE_LINE_SHARE * false_alarms
    e_folds = max(math.log(max(shape) / (MIN_LENGTH_FWHM * min(widths_px))), 1)

    def with_free_ends(snr: float) -> float:
        return _noise_peaks(shape, widths_px, snr) * e_folds * snr**4 / 8

    whole = whole_line_threshold(shape, widths_px, for_whole)
    return Thresholds(whole, _solve(with_free_ends, false_alarms - for_whole))


def image_thresholds(
    shape: tuple[int, ...], fwhm_px: float, settings: DetectionSettings
) -> Thresholds:
    """Return the thresholds for an image, lowered if `min_snr` asks for that.

    A higher `min_snr` only filters the result, since fainter lines must still be found and masked.
    """
    usual = thresholds(shape, widths_px(shape, fwhm_px), settings.false_alarms_per_frame)
    wanted = max(settings.min_snr or usual.whole, LOWEST_SNR)
    lowered = max(usual.whole - wanted, 0)
    return Thresholds(usual.whole - lowered, usual.part - lowered)


def _noise_peaks(shape: tuple[int, ...], widths_px: Sequence[float], snr: float) -> float:
    cells = sum(math.prod(shape) * (FWHM_PER_SIGMA / width) ** 2 for width in widths_px)
    volume = math.pi * cells / (2 * math.sqrt(12))
    return float(volume * snr * math.exp(-(snr**2) / 2) / math.tau**1.5)


def _solve(expected: Callable[[float], float], false_alarms: float) -> float:
    if expected(LOWEST_SNR) <= false_alarms:
        return LOWEST_SNR
    return float(brentq(lambda snr: expected(snr) - false_alarms, LOWEST_SNR, HIGHEST_SNR))
