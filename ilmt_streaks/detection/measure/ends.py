"""Where a track ends, from the likelihood of a blurred step in its light curve."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import convolve1d, map_coordinates
from scipy.special import ndtr

from ilmt_streaks.detection.measure.light_curve import LightCurve
from ilmt_streaks.detection.results import End
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Vector
from ilmt_streaks.imaging.vectors import median, smoothed, spaced

WINDOW_CHI2 = 100.0  # an end is sought over a stretch that holds this much of S/N squared
MIN_WINDOW_FWHM = 6.0  # three times the blur of an end
STOPPED_CHI2 = 18.0  # a track that runs on seems to stop this clearly once in 8000, in white noise
LIKELY_CHI2 = 4.0  # two sigmas
FADED_SHARE = 0.4  # of its mean: a track that is so faint at its end has faded rather than stopped
BEYOND_SNR = 5.0  # blank sky shows this much less than once in 10,000
WING_SHARE = 0.05  # of its height: the most that a track's own wings put beyond its end
VAGUE_SHARE = 0.25  # of the length: an end that may lie anywhere in so much of it is unknown


@dataclass(frozen=True)
class EndFit:
    along: float
    kind: End
    err_px: float | None
    at_edge: bool = False


def window_px(curve: LightCurve, length_px: float, fwhm_px: float) -> float:
    snr = max(curve.between(0, length_px).snr, 3)
    return max(MIN_WINDOW_FWHM * fwhm_px, WINDOW_CHI2 * length_px / snr**2)


def find_ends(
    curve: LightCurve,
    beyond: LightCurve,
    length_px: float,
    fwhm_px: float,
    edges: tuple[float, float],
) -> tuple[EndFit, EndFit]:
    """Find both ends, near 0 and `length_px`. `edges` are where the pixels run out.

    `beyond` is the light curve in which to look for a fainter continuation.
    """
    mirrored = (
        LightCurve(length_px - x.along[::-1], x.signal[::-1], x.weight[::-1])
        for x in (curve, beyond)
    )
    low = _far_end(next(mirrored), next(mirrored), length_px, fwhm_px, length_px - edges[0])
    high = _far_end(curve, beyond, length_px, fwhm_px, edges[1])
    return replace(low, along=length_px - low.along), high


def flash_ends(
    flashes: Vector, fwhm_px: float, edges: tuple[float, float]
) -> tuple[EndFit, EndFit]:
    """Return the ends of a chain of flashes, which lie on the edge or at an unknown place."""
    period_px = float(median(np.abs(np.diff(flashes))))
    low, high = (
        EndFit(edge, "edge", None, True)
        if abs(edge - flash) < period_px + 2 * fwhm_px
        else EndFit(flash + way * 2 * fwhm_px, "unknown", None)
        for flash, edge, way in zip((flashes.min(), flashes.max()), edges, (-1, 1), strict=True)
    )
    return low, high


def _far_end(
    curve: LightCurve, beyond: LightCurve, length_px: float, fwhm_px: float, edge: float
) -> EndFit:
    window = window_px(curve, length_px, fwhm_px)
    inner = curve.between(max(fwhm_px, length_px - 2 * window), length_px - fwhm_px)
    if inner.snr < 5:
        inner = curve.between(0, length_px)
    first, last = _past_masks(curve, length_px, window)
    near = curve.between(max(length_px / 2, first) - fwhm_px, last)
    if len(near.along) < 4 or inner.snr <= 0:
        return EndFit(min(length_px, edge), "unknown", None)
    # A track that flickers hides its end as noise would.
    chi2, freedom = inner.binned(
        inner.along[0], inner.along[-1] + 1e-6, round(np.ptp(inner.along) / fwhm_px)
    ).scatter()
    flicker = max(1, chi2 / freedom - 3 * math.sqrt(2 / freedom))
    along = spaced(near.along[0], near.along[-1], max(len(near.along), 400))
    steps = (along - along[0]) / (near.along[1] - near.along[0])
    chi2_gain = (
        map_coordinates(_step_gain(near, inner.mean, fwhm_px), [steps], mode="nearest") / flicker
    )
    unending = (2 * inner.mean * near.signal.sum() - inner.mean**2 * near.weight.sum()) / flicker
    likely = along[chi2_gain > max(chi2_gain.max(), unending) - LIKELY_CHI2]
    vague_px = max(VAGUE_SHARE * length_px, 3 * fwhm_px)
    chance = np.exp((chi2_gain - chi2_gain.max()) / 2)
    chance /= chance.sum()
    end = float(along @ chance)
    if edge <= last and (chi2_gain.max() - unending < STOPPED_CHI2 or end > edge - fwhm_px):
        return EndFit(
            edge, "edge" if edge - likely.min(initial=edge) < vague_px else "unknown", None, True
        )
    variance = (along - end) ** 2 @ chance + (along[1] - along[0]) ** 2 / 12
    # Beside a masked star, some of its light may pass for the track's.
    around = curve.between(end - fwhm_px, end + 2 * fwhm_px).weight
    masked = 1 - min(around.sum() / max(around.size, 1) / _usual_power(curve), 1)
    err_px = math.sqrt(variance + (masked * fwhm_px) ** 2)
    if (further := _light_beyond(beyond, end + 2 * fwhm_px, inner.mean, fwhm_px)) is not None:
        return EndFit(min(further, edge), "unknown", None)
    stopped = chi2_gain.max() - unending > STOPPED_CHI2
    faded = inner.mean + 2 * inner.mean_err < FADED_SHARE * curve.between(0, length_px).mean
    if stopped and not faded and 3 * err_px < vague_px:
        return EndFit(end, "inside", err_px)
    return EndFit(end, "unknown", None)


def _light_beyond(curve: LightCurve, start: float, height: float, fwhm_px: float) -> float | None:
    """Return how far a fainter stretch of the track goes on, if one does."""
    rest = curve.between(start, math.inf)
    if not rest.along.size:
        return None
    bins = rest.binned(start, rest.along[-1] + 1e-6, round((rest.along[-1] - start) / fwhm_px))
    # Capped, so that neither a star's remains nor one spot can carry it.
    signal = np.minimum(bins.signal, 2 * np.sqrt(bins.weight)).cumsum()
    weight = np.maximum(bins.weight.cumsum(), 1e-300)
    snr = signal / np.sqrt(weight) * (bins.signal.cumsum() > WING_SHARE * height * weight)
    return float(bins.along[np.argmax(snr)] + fwhm_px) if snr.max() > BEYOND_SNR else None


def _usual_power(curve: LightCurve) -> float:
    return median(curve.weight[curve.weight > 0])


def _past_masks(curve: LightCurve, length_px: float, window: float) -> tuple[float, float]:
    """Return the range that holds `window` of unmasked track on each side of the end."""
    seen = np.minimum(curve.weight / _usual_power(curve), 1) + 1e-6
    seen_px = np.cumsum(seen) * (curve.along[1] - curve.along[0])
    here = np.interp(length_px, curve.along, seen_px)
    first, last = np.interp([here - window, here + window], seen_px, curve.along)
    return min(first, length_px - window), max(last + 1e-6, length_px + window)


def _step_gain(curve: LightCurve, height: float, fwhm_px: float) -> Vector:
    """Return the fall in chi-square if the track, of this height, ends at each of `along`."""
    sigma = fwhm_px / FWHM_PER_SIGMA / (curve.along[1] - curve.along[0])
    sharp = 2 * height * curve.signal - height**2 * curve.weight
    step = ndtr(np.arange(-math.ceil(4 * sigma), math.ceil(4 * sigma) + 1) / sigma)
    blurred = smoothed(
        np.cumsum(sharp) - sharp / 2, math.sqrt(max(sigma**2 - 1 / 6, 0.1)), mode="nearest"
    )
    return np.asarray(
        blurred + height**2 * convolve1d(curve.weight, step * (1 - step), mode="constant")
    )
