"""Tell a track along a row or a column from the CCD's own lines."""

import math

import numpy as np

from ilmt_streaks.detection.measure.cutout import BLEED_SHARE
from ilmt_streaks.detection.measure.track import Measurement
from ilmt_streaks.detection.vet.stars import stars_on
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Vector
from ilmt_streaks.imaging.vectors import medians, spaced

RAGGED_FWHM = 0.35  # blotches on a defect tilt its fitted line by about this much of its width
END_SIGMA = 2.0  # what an end inside is worth: most defects run to the edge
PROFILE_ERROR = 0.05  # of the height, in each row: no real profile is quite the model
DEFOCUSED_FWHM = 2.0  # a soft band that is wider than this may as well be the bias, drifting
GRAZING_SLOPE = 0.1  # a line that is nearer to an axis stays on one defect for over 20 widths
PIECE_STEP = 0.02  # for each sigma: no piece of a faint track has over 0.9 of its S/N


def off_axis(track: Measurement) -> float:
    """A defect follows its axis exactly, and has hard sides: it has not been through the optics."""
    line, width = track.line, track.profile.fwhm_px
    star_px = track.around.image.fwhm_px
    # Only the drift that the bow does not undo: blotches bend a fitted line as readily.
    drift_px = max(line.drift_px - 4 * abs(line.bow_px), line.drift_px / 4)
    tilt = drift_px / math.hypot(2 * track.cross_err_px, RAGGED_FWHM * math.sqrt(width * star_px))
    if track.around.faint and 2 * width < line.drift_px < GRAZING_SLOPE * line.length_px:
        tilt = min(tilt, (1 - _piece_snr(track) / max(track.lit.snr, 1)) / PIECE_STEP)
    ends = sum(not end.at_edge for end in track.ends)
    # From a star, a smear runs to both edges and a bleed is saturated; either may be soft.
    bleeding = track.height > BLEED_SHARE * track.around.image.stars.core_level
    if line.drift_px > 2 * width or ((bleeding or not ends) and stars_on(track)):
        return tilt
    softness = _softness(track)
    if not ends and width > DEFOCUSED_FWHM * star_px:
        softness = min(softness, 0)
    return tilt + softness + END_SIGMA * ends


def _piece_snr(track: Measurement) -> float:
    """Of the strongest piece of a row or column that the line runs through."""
    pixels, (cos, sin) = track.pixels, track.seen.direction
    near, step_px = np.abs(pixels.strip.across) <= track.profile.fwhm_px, pixels.step_px / 2
    (x, y), across = track.seen.points(pixels.strip.along), pixels.strip.across[near]
    place = x[:, None] - across * sin if abs(sin) > abs(cos) else y[:, None] + across * cos
    index = np.rint((place - place.min()) / step_px).astype(np.intp).ravel()
    weight = (pixels.weight[:, near] * pixels.halo_weight[:, None]).ravel()
    light = (pixels.values[:, near].ravel() - track.profile.offset) * weight
    shape = track.profile(spaced(-2, 2, 4 * len(across) + 1) * (len(across) * step_px))
    signal = np.convolve(np.bincount(index, light), shape)
    variance = np.convolve(np.bincount(index, weight), shape**2)
    return float(np.max(signal / np.sqrt(np.maximum(variance, 1e-300))))


def _softness(track: Measurement) -> float:
    """The sigmas by which a star's profile fits better than whole rows do; negative if worse."""
    offsets, level, err = _unbinned_profile(track)
    if len(offsets) < 8:
        return 0.0
    width, star_px = track.profile.fwhm_px, track.around.image.fwhm_px
    edges = np.unique(np.rint(spaced(0, 1.2 * width + 1, 16))) + 0.5
    edges = np.r_[-0.5, edges]
    hard = (offsets > -edges[:, None, None]) & (offsets < edges[:, None])
    widths = np.maximum(width * spaced(0.7, 1.3, 7), 0.8 * star_px)[:, None, None]
    x = (offsets - spaced(-1, 1, 9)[:, None]) / widths
    soft = np.r_[np.exp(-0.5 * (x * FWHM_PER_SIGMA) ** 2), (1 + (1.13 * x) ** 2) ** -2.5]
    misfits = [_least_misfit(x.reshape(-1, len(offsets)), offsets, level) for x in (hard, soft)]
    variance = max(min(misfits) / (len(offsets) - 5), err**2) + (PROFILE_ERROR * track.height) ** 2
    gain = (misfits[0] - misfits[1]) / variance
    return math.copysign(math.sqrt(abs(gain)), gain)


def _unbinned_profile(track: Measurement) -> tuple[Vector, Vector, float]:
    """Whole rows (or columns) round the line: their offsets, median light, and its error."""
    line, pixels = track.line, track.around.image.pixels
    ends = np.array([[line.x0, line.x1], [line.y0, line.y1]])
    if abs(line.y1 - line.y0) > abs(line.x1 - line.x0):
        pixels, ends = pixels.T, ends[::-1]
    (first, last), centre = np.clip(np.sort(ends[0]), 0, None).astype(int), round(ends[1].mean())
    reach = math.ceil(4 * max(line.fwhm_px, track.around.image.fwhm_px))
    rows = np.arange(max(centre - reach, 0), min(centre + reach + 1, len(pixels)))
    band = pixels[rows, first : last + 1 : (last - first) // 1000 + 1]
    band = band[:, np.isfinite(band).all(axis=0)]
    if not band.size:
        return np.empty(0), np.empty(0), 0.0
    level = medians(band - medians(band, 0), 1).astype(float)
    err = track.around.image.pixel_noise * math.sqrt(math.pi / 2 / band.shape[1])
    return (rows - centre).astype(float), level, err


def _least_misfit(models: Vector, offsets: Vector, level: Vector) -> float:
    """The sum of squares that is left by the best of `models`, on a sloping sky."""
    sky = np.linalg.qr(np.c_[np.ones(len(offsets)), offsets])[0]
    models, level = models - models @ sky @ sky.T, level - level @ sky @ sky.T
    gains = np.maximum(models @ level, 0) ** 2 / np.maximum((models**2).sum(axis=1), 1e-9)
    return float(level @ level - gains.max())
