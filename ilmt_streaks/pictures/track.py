"""A track straightened, freed of stars and binned until the eye can see it."""

import math
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.ndimage import median_filter

from ilmt_streaks.detection.results import Detection
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image, Mask
from ilmt_streaks.imaging.filters import grow, local_mean
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.noise import clipped_rms
from ilmt_streaks.imaging.sources import blank_sky
from ilmt_streaks.imaging.strip import Raster
from ilmt_streaks.pictures.palette import binned, greys, png
from ilmt_streaks.pictures.placing import BAND_FWHM

SIZE_PX = (480, 160)
REACH_FWHM = 16  # on each side; the sky's level is poorly known at the rim
SAMPLES_PER_FWHM = 3  # at least; coarser pixels would cost S/N
PUPIL_SAMPLES = 7  # across a wide track, to show the secondary mirror's shadow
BIN_SNR = 5.0  # the track's S/N in each bin along it
RIPPLE = 0.5  # of a track's crest; seeing and the pixel grid change it by less
LASTING_SIGMA = 30  # a ridge that runs for half of this along the track is no star
CORE_SIGMA = 3.5  # holds all of a track's light that matters
SKY_SIGMA = 5.0  # the scale of the sky that is subtracted, in the track's sigmas
STRETCHES = 20  # of the track; one that is all but hidden is shown black
LEAST_WEIGHT = 0.05  # of a full bin; one with less is all but masked, and is not scaled up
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
    step_px: int
    """Between samples."""

    def filtered(self, bins: int) -> tuple[Image, Image]:
        """Return the free pixels' sums and weights, (bins, across), matched to the track."""
        weight, size = self.free.astype(np.float32), (self.values.shape[1], bins)
        total, count = (
            cv2.GaussianBlur(cv2.resize(a, size, interpolation=cv2.INTER_AREA), (0, 1), self.sigma)
            for a in (self.values * weight, weight)
        )
        return np.asarray(total), np.asarray(count)


def centre_line(found: Detection) -> Line:
    return Line(found.x0, found.y0, found.x1, found.y1, found.fwhm_px, found.bow_px)


def straighten_band(image: Image, found: Detection) -> Band:
    samples_per_fwhm = PUPIL_SAMPLES if "wide" in found.flags else SAMPLES_PER_FWHM
    step = max(int(found.fwhm_px / samples_per_fwhm), math.ceil(max(image.shape) / MAX_SAMPLES))
    samples = _resample(binned(image, step), centre_line(found), step)
    valid = np.isfinite(samples)
    values = np.where(valid, samples - _row_medians(samples, valid), np.float32(0))
    sigma = found.fwhm_px / step / FWHM_PER_SIGMA
    steady = _steady_light(values, valid, sigma) * valid
    rest, free = _without_stars(values - steady, valid, sigma)
    free |= valid & _own_light(rest, float(steady.max()), sigma, found)
    return Band(rest + steady, valid, free, sigma, step)


def track_png(band: Band, found: Detection) -> bytes:
    """Draw the track along the middle, from end 0 on the left. Stars are left out."""
    # Stars' gaps would break up a brighter track, were its bins as short as its S/N allows.
    bins = int(
        np.clip(
            min((found.snr / BIN_SNR) ** 2, found.snr / 2), 2, min(SIZE_PX[0], len(band.values))
        )
    )
    total, count = band.filtered(bins)
    # Over the root of the weight, so that a bin which is mostly masked is no noisier than others.
    shown = _distances(total) <= BAND_FWHM * FWHM_PER_SIGMA * band.sigma
    view = (total / np.sqrt(np.maximum(count, LEAST_WEIGHT))).T[shown]
    noise = clipped_rms(view[count.T[shown] > LEAST_WEIGHT]) or 1.0
    white = max(float(np.percentile(view[len(view) // 2], 75)), 4 * noise)
    tall = cv2.resize(view, (bins, SIZE_PX[1]), interpolation=cv2.INTER_CUBIC)
    wide = np.where(_observed(band.free), cv2.resize(tall, SIZE_PX), np.float32(np.nan))
    return png(greys(wide, -noise / 2, white))


def _observed(used: Mask) -> Mask:
    """Tell which columns of the picture were seen, so no track is painted across a large star."""
    middle = used[None, :, used.shape[1] // 2].astype(np.float32)
    share = cv2.resize(middle, (STRETCHES, 1), interpolation=cv2.INTER_AREA)
    return np.asarray(cv2.resize(share, (SIZE_PX[0], 1), interpolation=cv2.INTER_NEAREST) > 0.1)


def _own_light(rest: Image, crest: float, sigma: float, found: Detection) -> Mask:
    """Return where the track's ripples, swells and flashes may have been taken for stars."""
    smooth, middle = np.asarray(cv2.GaussianBlur(rest, (0, 0), sigma / 2)), rest.shape[1] // 2
    rim = min(round(CORE_SIGMA * sigma), middle)
    ridge = smooth[:, middle] - np.abs(smooth[:, [middle - rim, middle + rim]]).max(axis=1)
    lasting = median_filter(ridge, round(LASTING_SIGMA * sigma) | 1).clip(0)[:, None]
    own = ~grow(np.abs(smooth) > RIPPLE * crest + (1 + RIPPLE) * lasting, sigma)
    if "variable" in found.flags and found.light_curve:
        curve = np.array([each or 0 for each in found.light_curve])
        own |= (curve >= curve.mean())[np.arange(len(rest)) * len(curve) // len(rest), None]
    return np.asarray(own & (_distances(rest) < CORE_SIGMA * sigma))


def _resample(pixels: Image, line: Line, step: int) -> Image:
    """Sample along a line. `pixels` are binned by `step`, and beyond their edge lies NaN."""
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
    """Return each row's median, of shape (rows, 1). A row with no valid value gives 0."""
    ordered = np.sort(np.where(valid, values, np.float32(np.inf)), axis=1)
    middle = np.take_along_axis(ordered, valid.sum(axis=1, keepdims=True) // 2, axis=1)
    return np.asarray(np.nan_to_num(middle, posinf=0))


def _without_stars(values: Image, valid: Mask, sigma: float) -> tuple[Image, Mask]:
    """`values` are less the track's steady light, which would count as sky or as a star."""
    rest = Raster(values, valid.astype(np.float32), 1, values.shape)
    noise = np.full_like(values, clipped_rms(rest.values[valid][::7]) or 1)
    sources = ~blank_sky(rest, sigma, noise).free
    free = valid & ~grow(sources & valid, 1.5 * sigma)
    sky = (free & (_distances(values) >= CORE_SIGMA * sigma)).astype(np.float32)
    # What is left of halos and gradients would outshine the track, once summed along it.
    flat = rest.values
    for scale in (2 * SKY_SIGMA, SKY_SIGMA):
        flat = flat - local_mean(flat * sky, sky, scale * sigma) * valid
    return flat, free


def _steady_light(values: Image, valid: Mask, sigma: float) -> Image:
    """Return the track's median profile above the sky just beside it, of shape (across,)."""
    profile = _row_medians(values.T, valid.T)[:, 0]
    core = _distances(values) < CORE_SIGMA * sigma
    beside = ~core & (_distances(values) < 3 * CORE_SIGMA * sigma)
    return np.asarray((profile - profile[beside].mean()) * core, np.float32)


def _distances(values: Image) -> Image:
    """Return each column's distance from the track, in samples."""
    return np.asarray(np.abs(np.arange(values.shape[1]) - values.shape[1] // 2), np.float32)
