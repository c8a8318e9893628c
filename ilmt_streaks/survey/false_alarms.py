"""The false detections that noise alone gives, by the formula that sets the thresholds."""

import math
from functools import lru_cache

from ilmt_streaks.detection.scan.thresholds import WHOLE_LINE_SHARE, Thresholds, thresholds
from ilmt_streaks.detection.scan.views import widths_px
from ilmt_streaks.pipeline.results import FrameResult

_REFERENCE = 0.01  # any number of false alarms serves to fix the formula's scale


def expected_false(frame: FrameResult, above_snr: float = 0.0) -> float:
    """In one such frame. From its stored threshold, so whatever the settings are today."""
    usual = _usual(frame.shape, frame.fwhm_px)
    whole_snr = max(frame.threshold_snr, above_snr)
    part_snr = max(usual.part - max(usual.whole - frame.threshold_snr, 0), whole_snr)
    whole, part = _tail(whole_snr, usual.whole, power=1), _tail(part_snr, usual.part, power=5)
    return _REFERENCE * (WHOLE_LINE_SHARE * whole + (1 - WHOLE_LINE_SHARE) * part)


@lru_cache(maxsize=4096)
def _usual(shape: tuple[int, int], fwhm_px: float) -> Thresholds:
    return thresholds(shape, widths_px(shape, fwhm_px), _REFERENCE)


def _tail(snr: float, reference_snr: float, power: int) -> float:
    return (snr / reference_snr) ** power * math.exp((reference_snr**2 - snr**2) / 2)
