"""The zero point, from the whole light of stars of known magnitude."""

import math
from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ilmt_streaks.calibration.errors import CalibrationError
from ilmt_streaks.calibration.surface import (
    Model,
    Surface,
    fit_surface,
    polynomial,
    segment_counts,
)
from ilmt_streaks.imaging.arrays import Image, Mask, Vector
from ilmt_streaks.imaging.noise import clipped_rms
from ilmt_streaks.imaging.stars import stamps, within
from ilmt_streaks.sky.photometry import MAG_PER_SHARE

MIN_STARS = 3  # of three, one that is wrong can be told
_COLUMN_SAMPLE_ROWS = 128  # give a column's level to a tenth of the noise
_STAR_SPAN_PX = 21  # three widths at the ILMT
_LIT_SIGMA = 2.5  # leaves most of the sky
_CORE_FWHM = 1.5  # holds nine tenths of the light, so a change of seeing across the frame is small
_NEAR_SKY_FWHM = (2.2, 3.0)
_RINGS_FWHM = (_CORE_FWHM, 2.0, 2.5, 3.0, 3.5)  # seeing leaves 1 or 2% beyond the last
_FAR_SKY_FWHM = (4.0, 5.0)
_LEAST_FWHM_PX = 2.0  # narrower rings would hold no pixel
_QUARTILES_SIGMA = 1.349  # a Gaussian's quartiles lie this far apart
_WING_STARS = 40
_LINEAR_SHARE = 0.4  # of the highest peak: after a flat, saturation varies by a factor of two
_MAX_ERR_MAG = 0.15  # fainter stars are found only when noise has brightened them
_LEAST_SCATTER_MAG = 0.01
_SYSTEMATIC_MAG = 0.02  # the light beyond the rings
_COLUMN_DEGREES = (0, 2, 4, 6)  # vignetting is mostly even about the middle
_MAX_DEGREE = 2  # vignetting, or the slope of a cloud


def column_levels(pixels: Image) -> Image:
    """Return the sky level of each column. With no flat, they differ by more than the noise.

    A plain median would rise in a star's columns, and take some percent of its light.
    """
    sample = pixels[:: max(1, len(pixels) // _COLUMN_SAMPLE_ROWS)]
    known = np.isfinite(sample)
    ordered = np.sort(sample.T, axis=1)  # NaN goes last
    medians = ordered[np.arange(len(ordered)), known.sum(axis=0) // 2]
    excess = np.where(known, sample - medians, np.float32(0))
    along_rows = uniform_filter1d(excess, _STAR_SPAN_PX, axis=1)
    noise = clipped_rms(along_rows[::4, ::_STAR_SPAN_PX])
    is_lit = np.abs(along_rows) > _LIT_SIGMA * noise
    is_sky = known & ~maximum_filter1d(is_lit, _STAR_SPAN_PX, axis=1)
    counts = np.maximum(is_sky.sum(axis=0, dtype=np.float32), 1)
    return np.asarray(medians + (excess * is_sky).sum(axis=0) / counts)


def whole_light(pixels: Image, xy: Vector, fwhm_px: float) -> tuple[Vector, Vector, float]:
    """Return each star's flux and its error, NaN if unmeasured, and the error that they share.

    Each is measured in its core, where it stands well above the noise and its neighbours. The
    brightest that are not saturated tell how much more lies in the wings, and the last result is
    the error of that, in magnitudes.
    """
    fwhm_px = max(fwhm_px, _LEAST_FWHM_PX)
    flux, errs, peaks = np.full((3, len(xy)), np.nan)
    inside = within(xy, pixels.shape, math.ceil(_NEAR_SKY_FWHM[1] * fwhm_px))
    if inside.any():
        flux[inside], errs[inside], peaks[inside] = _cores(pixels, xy[inside], fwhm_px)
    usable = _unsaturated(peaks, MAG_PER_SHARE * errs < _MAX_ERR_MAG * flux)
    whole = usable & within(xy, pixels.shape, math.ceil(_FAR_SKY_FWHM[1] * fwhm_px))
    chosen = np.flatnonzero(whole)[np.argsort(-flux[whole])][:_WING_STARS]
    ratio, ratio_err = _whole_over_core(pixels, xy[chosen], flux[chosen], fwhm_px)
    return np.where(usable, ratio * flux, np.nan), ratio * errs, MAG_PER_SHARE * ratio_err / ratio


def fit_zero_point(
    xy: Vector, zero_points: Vector, errs: Vector, shape: tuple[int, int], *, is_scan: bool
) -> Surface:
    """Fit the frame's zero point to the stars' own, which may be NaN. Raises `CalibrationError`.

    In a scan each star crosses a whole column, so the response depends on the column alone, and
    cloud on the row alone.
    """
    known = np.isfinite(zero_points)
    if known.sum() < MIN_STARS:
        raise CalibrationError(f"only {known.sum()} matched stars have a magnitude and a flux")
    models = [Model(polynomial(degree)) for degree in range(_MAX_DEGREE + 1)]
    if is_scan:
        across = [[(i, 0) for i in range(degree + 1)] for degree in _COLUMN_DEGREES]
        models = [Model(powers) for powers in across]
        models += [Model([*each, (0, 1)], n) for each in across for n in segment_counts(shape[0])]
    values = zero_points[known, None]
    return fit_surface(xy[known], values, errs[known], shape, models, _LEAST_SCATTER_MAG)[0]


def zero_point_err(fit_err: float, wings_err: float) -> float:
    """Return the whole error of a zero point. All are in magnitudes."""
    return math.hypot(fit_err, wings_err, _SYSTEMATIC_MAG)


def _cores(pixels: Image, xy: Vector, fwhm_px: float) -> tuple[Vector, Vector, Vector]:
    """Return each star's core flux, its error from the sky's noise, and its highest pixel."""
    cut = stamps(pixels, xy, math.ceil(_NEAR_SKY_FWHM[1] * fwhm_px))
    sky, noise, count = _ring(cut, _NEAR_SKY_FWHM, fwhm_px)
    flux, area = _in_core(pixels, xy, sky, fwhm_px)
    peaks = stamps(pixels, xy, 1).max(axis=(1, 2)) - sky
    return flux, noise * math.sqrt(area + math.pi / 2 * area**2 / count), peaks


def _in_core(pixels: Image, xy: Vector, sky: Vector, fwhm_px: float) -> tuple[Vector, float]:
    """Return each star's flux above `sky` within the core, and the core's area in pixels."""
    radius_px = _CORE_FWHM * fwhm_px
    half = math.ceil(radius_px) + 1
    off_centre = (xy - np.rint(xy)).T[..., None]
    dx, dy = (np.arange(-half, half + 1) - off_centre).astype(np.float32)
    distance_px = np.sqrt(dx[:, None] ** 2 + dy[..., None] ** 2)
    weights = np.clip(radius_px + 0.5 - distance_px, 0, 1)
    flux = np.einsum("nij,nij->n", stamps(pixels, xy, half) - sky[:, None, None], weights)
    return flux, math.pi * radius_px**2


def _ring(
    cut: Image, radii_fwhm: tuple[float, float], fwhm_px: float
) -> tuple[Vector, Vector, int]:
    """Return each stamp's level and noise in a ring, without neighbours, and the ring's area."""
    offsets = np.arange(cut.shape[1]) - cut.shape[1] // 2
    radius_fwhm = np.hypot(offsets, offsets[:, None]) / fwhm_px
    in_ring = (radius_fwhm >= radii_fwhm[0]) & (radius_fwhm < radii_fwhm[1])
    values = np.sort(cut[:, in_ring], axis=1)
    count = values.shape[1]
    # The mean of the middle half: a median of whole counts is itself a whole count.
    middle = values[:, count // 4 : count - count // 4].astype(float)
    noise = (middle[:, -1] - middle[:, 0]) / _QUARTILES_SIGMA
    return middle.mean(axis=1), noise, count


def _unsaturated(peaks: Vector, measured: Mask) -> Mask:
    """Mark the stars well below the highest peak, taken as saturation, or all if few are left."""
    linear = measured & (peaks < _LINEAR_SHARE * np.nanmax(peaks, initial=0))
    return np.asarray(linear if linear.sum() >= 2 * MIN_STARS else measured)


def _whole_over_core(
    pixels: Image, xy: Vector, cores: Vector, fwhm_px: float
) -> tuple[float, float]:
    """Return a star's whole light over its core's, and the error; NaN if no star tells."""
    if not len(xy):
        return math.nan, math.nan
    cut = stamps(pixels, xy, math.ceil(_FAR_SKY_FWHM[1] * fwhm_px))
    sky, noise, count = _ring(cut, _FAR_SKY_FWHM, fwhm_px)
    whole, _ = _in_core(pixels, xy, sky, fwhm_px)
    for inner, outer in pairwise(_RINGS_FWHM):
        level = _ring(cut, (inner, outer), fwhm_px)[0]
        whole += (level - sky) * math.pi * (outer**2 - inner**2) * fwhm_px**2
    area = math.pi * (_RINGS_FWHM[-1] * fwhm_px) ** 2
    ratios = whole / cores
    errs = noise * math.sqrt(area + area**2 / count) / cores
    if not (known := np.isfinite(ratios + errs)).any():
        return math.nan, math.nan
    shape = (pixels.shape[0], pixels.shape[1])
    constant = [Model(polynomial(0))]
    fit, _ = fit_surface(
        xy[known], ratios[known, None], errs[known], shape, constant, _LEAST_SCATTER_MAG
    )
    return max(float(fit(xy[:1])[0, 0]), 1.0), float(fit.err(xy[:1])[0])
