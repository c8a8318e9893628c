"""A track straightened, freed of stars and binned until the eye can see it."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from ilmt_streaks.detection.clean.sources import BACKGROUND_SIGMA, find_sources
from ilmt_streaks.detection.results import Detection
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image, Mask
from ilmt_streaks.imaging.filters import grow, local_mean, shrink
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.noise import clipped_rms
from ilmt_streaks.imaging.strip import Raster
from ilmt_streaks.pictures.palette import greys, png

SIZE_PX = (480, 160)
REACH_FWHM = 16  # on each side; the sky's level is poorly known at the rim
SHOWN_FWHM = 10  # on each side; enough blank sky to judge the track against
SAMPLES_PER_FWHM = 3  # at least; coarser pixels would cost S/N
BIN_SNR = 5.0  # the track's S/N in each bin along it
SEEN_ALONE_SNR = 3.0  # in one FWHM of its length; such a track would be masked like a star
CORE_SIGMA = 3.5  # holds all of a track's light that matters
SKY_SIGMA = 5.0  # the scale of the sky that is subtracted, in the track's sigmas
STRETCHES = 20  # of the track; one that is all but hidden is shown black
MAX_SAMPLES = 32_000  # OpenCV resamples no array with a side of 32767 or more


@dataclass(frozen=True, eq=False)
class Band:
    """The sky along a track, less its level. Shapes are (along, across), from end 0."""

    values: Image
    """0 where there is no pixel."""
    valid: Mask
    free: Mask
    """Valid, and not under a star."""
    sigma: float
    """The track's Gaussian width, in samples."""

    def filtered(self, bins: int, used: Mask) -> tuple[Image, Image]:
        """Sums and weights, (bins, across), of the pixels `used`, matched to the track's width."""
        weight, size = used.astype(np.float32), (self.values.shape[1], bins)
        total, count = (
            cv2.GaussianBlur(cv2.resize(a, size, interpolation=cv2.INTER_AREA), (0, 1), self.sigma)
            for a in (self.values * weight, weight)
        )
        return np.asarray(total), np.asarray(count)


def centre_line(found: Detection) -> Line:
    return Line(found.x0, found.y0, found.x1, found.y1, found.fwhm_px, found.bow_px)


def binned(image: Image, factor: int) -> Image:
    """The mean of the finite pixels in each square; NaN where there is none."""
    with np.errstate(invalid="ignore", divide="ignore"):
        means = shrink(image, factor)
        if np.isfinite(means).all():
            return means
        good = np.isfinite(image)
        total = shrink(np.where(good, image, np.float32(0)), factor)
        return np.asarray(total / shrink(good.astype(np.float32), factor))


def straighten_band(image: Image, found: Detection) -> Band:
    step = max(int(found.fwhm_px / SAMPLES_PER_FWHM), math.ceil(max(image.shape) / MAX_SAMPLES))
    samples = _resample(binned(image, step), centre_line(found), step)
    valid = np.isfinite(samples)
    values = np.where(valid, samples - _row_medians(samples, valid), np.float32(0))
    sigma = found.fwhm_px / step / FWHM_PER_SIGMA
    values, free = _without_stars(values, valid, sigma)
    if _is_seen_alone(found):
        free |= valid & (_distances(values) < CORE_SIGMA * sigma)
    return Band(values, valid, free, sigma)


def track_png(band: Band, found: Detection) -> bytes:
    """The track along the middle, from end 0 on the left. Stars are left out if it is faint."""
    bins = int(np.clip((found.snr / BIN_SNR) ** 2, 2, min(SIZE_PX[0], len(band.values))))
    used = band.valid if _is_seen_alone(found) else band.free
    total, count = band.filtered(bins, used)
    # Over the root of the weight, so that a bin which is mostly masked is no noisier than others.
    shown = _distances(total) <= SHOWN_FWHM * FWHM_PER_SIGMA * band.sigma
    view = (total / np.sqrt(np.maximum(count, 0.05))).T[shown]
    noise = clipped_rms(view[count.T[shown] > 0.05]) or 1.0
    white = max(float(np.percentile(view[len(view) // 2], 75)), 4 * noise)
    tall = cv2.resize(view, (bins, SIZE_PX[1]), interpolation=cv2.INTER_CUBIC)
    wide = np.where(_observed(used), cv2.resize(tall, SIZE_PX), np.float32(np.nan))
    return png(greys(wide, -noise / 2, white))


def _observed(used: Mask) -> Mask:
    """For each column of the picture. A long bin must not paint a track across a large star."""
    middle = used[None, :, used.shape[1] // 2].astype(np.float32)
    share = cv2.resize(middle, (STRETCHES, 1), interpolation=cv2.INTER_AREA)
    return np.asarray(cv2.resize(share, (SIZE_PX[0], 1), interpolation=cv2.INTER_NEAREST) > 0.1)


def _is_seen_alone(found: Detection) -> bool:
    local_snr = found.snr * math.sqrt(1.5 * found.fwhm_px / found.length_px)
    return local_snr >= SEEN_ALONE_SNR or "variable" in found.flags


def _resample(pixels: Image, line: Line, step: int) -> Image:
    """`pixels` are binned by `step`. NaN beyond their edge."""
    along = np.linspace(0, line.length_px, min(int(line.length_px / step) + 2, MAX_SAMPLES))
    half = round(REACH_FWHM * line.fwhm_px / step)
    across = np.arange(-half, half + 1, dtype=np.float32)
    cos, sin = line.direction
    x, y = (
        ((centre - (step - 1) / 2) / step).astype(np.float32)[:, None] + across * np.float32(rate)
        for centre, rate in zip(line.points(along), (-sin, cos), strict=True)
    )
    return np.asarray(cv2.remap(pixels, x, y, cv2.INTER_LINEAR, borderValue=math.nan))


def _row_medians(values: Image, valid: Mask) -> Image:
    """Shape (rows, 1); 0 for a row with no valid value."""
    ordered = np.sort(np.where(valid, values, np.float32(np.inf)), axis=1)
    middle = np.take_along_axis(ordered, valid.sum(axis=1, keepdims=True) // 2, axis=1)
    return np.asarray(np.nan_to_num(middle, posinf=0))


def _without_stars(values: Image, valid: Mask, sigma: float) -> tuple[Image, Mask]:
    """The track's steady light is set aside first, or it would count as sky or as a star."""
    steady = _steady_light(values, valid, sigma) * valid
    rest = Raster(values - steady, valid.astype(np.float32), 1, values.shape)
    noise = np.full_like(values, clipped_rms(rest.values[valid][::7]) or 1)
    residual = find_sources(rest, sigma, noise)
    residual = find_sources(rest, sigma, residual.noise, residual.free)
    free = valid & ~grow(~residual.free & valid, sigma)
    sky = (free & (_distances(values) >= CORE_SIGMA * sigma)).astype(np.float32)
    # What is left of halos and gradients would outshine the track, once summed along it.
    flat = rest.values
    for scale in (BACKGROUND_SIGMA, SKY_SIGMA):
        flat = flat - local_mean(flat * sky, sky, scale * sigma) * valid
    return flat + steady, free


def _steady_light(values: Image, valid: Mask, sigma: float) -> Image:
    """Shape (across,): the track's median profile, above the sky just beside it."""
    profile = _row_medians(values.T, valid.T)[:, 0]
    core = _distances(values) < CORE_SIGMA * sigma
    beside = ~core & (_distances(values) < 3 * CORE_SIGMA * sigma)
    return np.asarray((profile - profile[beside].mean()) * core, np.float32)


def _distances(values: Image) -> Image:
    """Of each column from the track, in samples."""
    return np.asarray(np.abs(np.arange(values.shape[1]) - values.shape[1] // 2), np.float32)
