"""From a peak of the Radon plane to the best line and extent in the scale that showed it."""

import math
from dataclasses import dataclass

import numpy as np

from ilmt_streaks.detection.search.scales import Scale
from ilmt_streaks.detection.search.thresholds import MIN_LENGTH_FWHM
from ilmt_streaks.imaging.arrays import Vector
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.pupil import track_profile
from ilmt_streaks.imaging.ridge import BOW_CHI2, fit_ridge
from ilmt_streaks.imaging.strip import straighten

END_CHI2 = 10.0  # a track that runs on to the edge seems to end this clearly once in 150
MAX_STEPS = 12  # each may triple the length, or move the line by its width
LEAST_GAIN = 0.003  # of the S/N: less is not worth another step
PUPIL_FWHM = (1.1, 1.35, 1.65)  # diameters, which fill the gap to the next scale
PUPIL_BLURS, PUPIL_OBSTRUCTION = 4.0, 0.3  # a meteor in a telescope of 2 to 4 m
PUPIL_CHI2 = 1.4  # twice the logarithm of 2: they double the chances of noise
HOPELESS_SHARE = 0.8  # of the threshold: no refinement gains as much


@dataclass(frozen=True)
class Peak:
    line: Line
    snr: float
    """The search statistic, by which the false-alarm rate is held."""
    whole: bool
    threshold_snr: float = 0.0
    """For lines like it, in the place where it lies."""

    @property
    def significance(self) -> float:
        return self.snr / self.threshold_snr


def line_snr(scale: Scale, line: Line) -> float:
    """The search statistic of a line as it lies, at a tenth of the cost of following it."""
    strip = straighten(scale.raster, line, 0, line.length_px, 2 * line.sigma_px, rough=True)
    shape = np.exp(-0.5 * (strip.across / line.sigma_px) ** 2)
    weight = strip.weight.sum(axis=0) @ shape**2
    return float(strip.values.sum(axis=0) @ shape / math.sqrt(weight + 1e-9) / (scale.noise or 1))


def refine(scale: Scale, line: Line, least_snr: float) -> Peak | None:
    """Refine a line; None if it leads nowhere."""
    best = None
    for _ in range(MAX_STEPS):
        low, high = line.span(scale.raster.shape)
        first, last = max(low, -line.length_px), min(high, 2 * line.length_px)
        if last - first < MIN_LENGTH_FWHM * line.fwhm_px:
            break
        along, signal, weight, gradient, information = _sums(scale, line, first, last)
        i, j = _extent(signal, weight, *np.searchsorted(along, [0, line.length_px]).tolist())
        i, j = _to_edges(signal, weight, i, j, first == low, last == high)
        snr = _snr(signal, weight, i, j)
        if snr < HOPELESS_SHARE * least_snr:
            break
        start, stop = first if i == 0 else along[i], last if j == len(along) else along[j - 1]
        if stop - start < MIN_LENGTH_FWHM * line.fwhm_px / 2:
            break
        amplitude = signal[i:j].sum() / weight[i:j].sum()
        step = fit_ridge(line, start, stop, along, amplitude * gradient, amplitude**2 * information)
        paid_snr = math.sqrt(max(snr**2 - BOW_CHI2 * bool(line.bow_px), 0))
        gained = best is None or paid_snr > (1 + LEAST_GAIN) * best.snr
        if best is None or paid_snr > best.snr:
            best = Peak(line.part(start, stop), paid_snr, start == low and stop == high)
        grown_px = abs(start) + abs(stop - line.length_px)
        if not gained or (step.moved_px < 0.15 * line.sigma_px and grown_px < line.fwhm_px):
            break
        line = step.line
    return best


def pupil_snr(scale: Scale, line: Line) -> float:
    """The search statistic through the best of a few pupils, less the price of trying them."""
    strip = straighten(scale.raster, line, 0, line.length_px, 2 * line.fwhm_px)
    diameters = (share * line.fwhm_px for share in PUPIL_FWHM)
    shapes = np.array(
        [track_profile(strip.across, x / PUPIL_BLURS, x, PUPIL_OBSTRUCTION) for x in diameters]
    )
    signal, weight = shapes @ strip.values.sum(axis=0), shapes**2 @ strip.weight.sum(axis=0)
    snr = max(float(np.max(signal / np.sqrt(weight + 1e-9))) / scale.noise, 0)
    return math.sqrt(max(snr**2 - PUPIL_CHI2, 0))


def _sums(scale: Scale, line: Line, first: float, last: float) -> tuple[Vector, ...]:
    """For each step along the line, the matched filter and its derivative, with their variances."""
    strip = straighten(scale.raster, line, first, last, 3 * line.sigma_px)
    shape = np.exp(-0.5 * (strip.across / line.sigma_px) ** 2) / (scale.noise or 1)
    filters = np.array([shape, shape * strip.across / line.sigma_px**2]).T
    signal, gradient = (strip.values @ filters).T / (scale.noise or 1)
    weight, information = (strip.weight @ filters**2).T
    return strip.along, signal, weight, gradient, information


def _snr(signal: Vector, weight: Vector, i: int, j: int) -> float:
    return float(signal[i:j].sum() / math.sqrt(max(weight[i:j].sum(), 1e-30)))


def _extent(signal: Vector, weight: Vector, i: int, j: int) -> tuple[int, int]:
    """Alternate between the amplitude of an interval and the likeliest interval for it."""
    for _ in range(8):
        total = signal[i:j].sum()
        if total <= 0 or weight[i:j].sum() <= 0:
            break
        gain = np.append(0, np.cumsum(signal - weight * (total / weight[i:j].sum() / 2)))
        stop = int(np.argmax(gain - np.minimum.accumulate(gain)))
        start = int(np.argmin(gain[: stop + 1]))
        if (start, stop) == (i, j):
            break
        i, j = start, stop
    return i, j


def _to_edges(
    signal: Vector, weight: Vector, i: int, j: int, low_edge: bool, high_edge: bool
) -> tuple[int, int]:
    """Each end inside must pay for itself: most tracks cross the frame."""
    starts = [(i, END_CHI2), *([(0, 0.0)] if low_edge else [])]
    stops = [(j, END_CHI2), *([(len(signal), 0.0)] if high_edge else [])]
    scores = {
        (start, stop): max(_snr(signal, weight, start, stop), 0) ** 2 - low_cost - high_cost
        for start, low_cost in starts
        for stop, high_cost in stops
    }
    return max(scores, key=lambda ends: scores[ends])
