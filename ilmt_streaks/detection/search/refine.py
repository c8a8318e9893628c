"""From a peak of the Radon plane to the best line and extent in the scale that showed it."""

import math
from dataclasses import dataclass

import numpy as np

from ilmt_streaks.compiled import compiled
from ilmt_streaks.detection.search.scales import Scale
from ilmt_streaks.detection.search.sums import FILTER, FILTER_SIGMA, sums_across, sums_along
from ilmt_streaks.detection.search.thresholds import MIN_LENGTH_FWHM
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Vector
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.pupil import track_profile
from ilmt_streaks.imaging.ridge import BOW_CHI2, fit_ridge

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
    """The search statistic of a line as it lies."""
    _, values, weight = sums_across(scale.raster, line, FILTER_SIGMA)
    return float(values @ FILTER / math.sqrt(weight @ FILTER**2 + 1e-9) / scale.noise)


def refine(scale: Scale, line: Line, least_snr: float) -> Peak | None:
    """Refine a line; None if it leads nowhere."""
    best = None
    for _ in range(MAX_STEPS):
        low, high = line.span(scale.raster.shape)
        first, last = max(low, -line.length_px), min(high, 2 * line.length_px)
        if last - first < MIN_LENGTH_FWHM * line.fwhm_px:
            break
        along, sums = sums_along(scale.raster, line, first, last)
        sums /= scale.noise**2
        at_edges = first == low, last == high
        i, j = along.searchsorted((0, line.length_px)).tolist()
        i, j, snr = _extent(sums[0], sums[1], i, j, at_edges)
        if snr < HOPELESS_SHARE * least_snr:
            break
        start, stop = first if i == 0 else along[i], last if j == len(along) else along[j - 1]
        if stop - start < MIN_LENGTH_FWHM * line.fwhm_px / 2:
            break
        slope = sums[0, i:j].sum() / sums[1, i:j].sum() / line.sigma_px
        step = fit_ridge(line, start, stop, along, slope * sums[2], slope**2 * sums[3])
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
    across, values, weight = sums_across(scale.raster, line, 2 * FWHM_PER_SIGMA)
    diameters = (share * line.fwhm_px for share in PUPIL_FWHM)
    shapes = np.array(
        [track_profile(across, x / PUPIL_BLURS, x, PUPIL_OBSTRUCTION) for x in diameters]
    )
    signal, weight = shapes @ values, shapes**2 @ weight
    snr = max(float(np.max(signal / np.sqrt(weight + 1e-9))) / scale.noise, 0)
    return math.sqrt(max(snr**2 - PUPIL_CHI2, 0))


@compiled
def _extent(
    signal: Vector, weight: Vector, i: int, j: int, at_edges: tuple[bool, bool]
) -> tuple[int, int, float]:
    """The likeliest interval near `i` to `j`, and its S/N.

    It alternates between the amplitude of an interval and the likeliest interval for that.
    """
    size = len(signal)
    signals, weights = np.zeros(size + 1), np.zeros(size + 1)
    for k in range(size):
        signals[k + 1], weights[k + 1] = signals[k] + signal[k], weights[k] + weight[k]
    for _ in range(8):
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
    # Each end inside must pay for itself: most tracks cross the frame.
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
