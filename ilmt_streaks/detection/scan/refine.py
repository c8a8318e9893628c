"""From a peak of the Radon plane to the best line and extent in the view that showed it."""

import math
from dataclasses import dataclass

import numpy as np

from ilmt_streaks.compiled import compiled
from ilmt_streaks.detection.scan.thresholds import MIN_LENGTH_FWHM, Thresholds
from ilmt_streaks.detection.scan.views import matched_filter
from ilmt_streaks.imaging.arrays import Vector
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.ridge import BOW_CHI2, fit_ridge
from ilmt_streaks.imaging.strip import Raster, straighten

END_CHI2 = 10.0  # a track that runs on to the edge seems to end this clearly once in 150
MAX_STEPS = 12  # each may triple the length, or move the line by its width
LEAST_GAIN = 1.003  # in S/N: less is not worth another step
SETTLED_SIGMA = 0.15
HOPELESS_SHARE = 0.8  # of the threshold: no refinement gains as much
SPOTS_FWHM = 3.5  # three stars cover no more of a line


@dataclass(frozen=True)
class Refined:
    """A line as it fits a view best."""

    line: Line
    snr: float
    """The search statistic, by which the false-alarm rate is held."""
    whole: bool
    """Whether both its ends lie on the edge of the image."""


def refine(raster: Raster, line: Line, thresholds: Thresholds) -> Refined | None:
    """Move and stretch a line until its S/N stops rising. Return None if it leads nowhere."""
    shape = matched_filter(line.fwhm_px / raster.binning)
    reach_px = (len(shape) // 2 - 0.5) * raster.binning
    best = None
    for _ in range(MAX_STEPS):
        low, high = line.span(raster.shape)
        first, last = max(low, -line.length_px), min(high, 2 * line.length_px)
        if last - first < MIN_LENGTH_FWHM * line.fwhm_px:
            break
        strip = straighten(raster, line, first, last, reach_px, rough=True)
        along = strip.along
        weight = strip.weight @ shape**2
        signal = _without_spots(strip.values @ shape, line.fwhm_px / raster.binning)

        i, j = along.searchsorted((0, line.length_px)).tolist()
        i, j, snr = _extent(signal, weight, i, j, (first == low, last == high))
        if snr < HOPELESS_SHARE * thresholds.whole:
            break
        start = first if i == 0 else along[i]
        stop = last if j == len(along) else along[j - 1]
        if stop - start < SPOTS_FWHM * line.fwhm_px:
            break
        snr = math.sqrt(max(snr**2 - BOW_CHI2 * bool(line.bow_px), 0))
        found = Refined(line.part(start, stop), snr, start == low and stop == high)
        if best and snr < LEAST_GAIN * best.snr:
            return max(best, found, key=lambda each: each.snr)
        best = found

        height = signal[i:j].sum() / weight[i:j].sum()
        slope = shape * strip.across / line.sigma_px**2
        gradient = height * (strip.values @ slope)
        information = height**2 * (strip.weight @ slope**2)
        step = fit_ridge(line, start, stop, along, gradient, information)
        grown_px = abs(start) + abs(stop - line.length_px)
        if step.moved_px < SETTLED_SIGMA * line.sigma_px and grown_px < line.fwhm_px:
            break
        line = step.line
    return best


def _without_spots(signal: Vector, fwhm: float) -> Vector:
    """Cut the few brightest places of a line down to the next, so that no stars can carry it."""
    kernel = matched_filter(fwhm / 2)
    level = np.convolve(signal, kernel / kernel.sum(), "same")
    spots = min(round(SPOTS_FWHM * fwhm), len(level))
    highest = np.partition(level, -spots)[-spots]
    return np.asarray(signal - np.maximum(level - highest, 0))


@compiled
def _extent(
    signal: Vector, weight: Vector, i: int, j: int, at_edges: tuple[bool, bool]
) -> tuple[int, int, float]:
    """Return the likeliest interval near `i` to `j`, and its S/N.

    It alternates between the height of an interval and the likeliest interval for that height.
    """
    size = len(signal)
    signals, weights = np.zeros(size + 1), np.zeros(size + 1)
    signals[1:], weights[1:] = np.cumsum(signal), np.cumsum(weight)
    for _ in range(MAX_STEPS):
        if signals[j] <= signals[i] or weights[j] <= weights[i]:
            break
        half = (signals[j] - signals[i]) / (weights[j] - weights[i]) / 2
        before, best, lowest, lowest_at = (i, j), 0.0, 0.0, 0
        for k in range(size + 1):
            gain = signals[k] - half * weights[k]
            if gain < lowest:
                lowest, lowest_at = gain, k
            if gain - lowest > best:
                best, i, j = gain - lowest, lowest_at, k
        if (i, j) == before:
            break
    # Each end inside must pay for itself, since most tracks cross the frame.
    most, found = -1.0, (i, j, 0.0)
    for start in (i, 0 if at_edges[0] else i):
        for stop in (j, size if at_edges[1] else j):
            total = max(weights[stop] - weights[start], 1e-30)
            snr = (signals[stop] - signals[start]) / math.sqrt(total)
            on_edges = int(at_edges[0] and start == 0) + int(at_edges[1] and stop == size)
            score = max(snr, 0.0) ** 2 + END_CHI2 * on_edges
            if score > most:
                most, found = score, (start, stop, snr)
    return found
