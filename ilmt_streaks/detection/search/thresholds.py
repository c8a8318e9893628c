"""Thresholds from a false-alarm rate.

Filtered noise is a smooth Gaussian field over offset and angle, and Rice's formula gives the
number of its peaks above t as V t exp(-t^2 / 2) / (2 pi)^1.5, with V = pi area / (2 sqrt(12)
sigma^2). Free ends multiply that by about t^4 / 8 for each e-fold of length that is searched.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from scipy.optimize import brentq

from ilmt_streaks.detection.search.scales import widths_px
from ilmt_streaks.detection.settings import DetectionSettings
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA

LOWEST_SNR = 3.0  # the formula holds only for high peaks
MIN_LENGTH_FWHM = 7.0  # so that a track of 10 FWHM passes though its ends are uncertain
LINE_SKEW_SHARE = 2.1  # from the third cumulants of point sources under the two filters
WHOLE_LINE_SHARE = 0.8  # of the false alarms, as most objects cross the frame within an exposure


@dataclass(frozen=True)
class Thresholds:
    whole: float
    """For a line right across the image."""
    part: float
    """For one with an end inside: there are a thousand times as many."""

    def of(self, whole: bool, length_fwhm: float, skew: float) -> float:
        """Raised by the Cornish-Fisher term for noise whose single spots have this skewness."""
        snr = self.whole if whole else self.part
        line_skew = LINE_SKEW_SHARE * skew / math.sqrt(max(length_fwhm, MIN_LENGTH_FWHM))
        return snr + line_skew * (snr**2 - 1) / 6


def whole_line_threshold(
    shape: tuple[int, ...], widths_px: Sequence[float], false_alarms: float
) -> float:
    return _solve(lambda t: _peaks(shape, widths_px, t), false_alarms)


def thresholds(
    shape: tuple[int, ...], widths_px: Sequence[float], false_alarms: float
) -> Thresholds:
    """The false alarms are shared between whole lines and all shorter ones."""
    for_whole = WHOLE_LINE_SHARE * false_alarms
    e_folds = max(math.log(max(shape) / (MIN_LENGTH_FWHM * min(widths_px))), 1)
    part = _solve(
        lambda t: _peaks(shape, widths_px, t) * e_folds * t**4 / 8, false_alarms - for_whole
    )
    return Thresholds(whole_line_threshold(shape, widths_px, for_whole), part)


def image_thresholds(
    shape: tuple[int, ...], fwhm_px: float, settings: DetectionSettings
) -> Thresholds:
    """A higher `min_snr` only filters the result: fainter lines must still be found and masked."""
    usual = thresholds(shape, widths_px(shape, fwhm_px), settings.false_alarms_per_frame)
    lowered = max(usual.whole - max(settings.min_snr or usual.whole, LOWEST_SNR), 0)
    return Thresholds(usual.whole - lowered, usual.part - lowered)


def _peaks(shape: tuple[int, ...], widths_px: Sequence[float], snr: float) -> float:
    cells = sum(math.prod(shape) * (FWHM_PER_SIGMA / width) ** 2 for width in widths_px)
    volume = math.pi * cells / (2 * math.sqrt(12))
    return float(volume * snr * math.exp(-(snr**2) / 2) / (2 * math.pi) ** 1.5)


def _solve(expected: Callable[[float], float], false_alarms: float) -> float:
    if expected(LOWEST_SNR) <= false_alarms:
        return LOWEST_SNR
    return float(brentq(lambda snr: expected(snr) - false_alarms, LOWEST_SNR, 40))
