"""The algorithm of Hickson 2018 alone: whole lines of one width, in an image that is clean."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import cv2
import numpy as np
from numpy.typing import ArrayLike

from ilmt_streaks.detection.results import Detection
from ilmt_streaks.detection.scan.peaks import Peaks, exact_peaks
from ilmt_streaks.detection.scan.thresholds import whole_line_threshold
from ilmt_streaks.detection.scan.views import line_noise
from ilmt_streaks.detection.settings import DetectionSettings
from ilmt_streaks.imaging.arrays import Image, Mask, Vector
from ilmt_streaks.imaging.inputs import as_image
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.noise import clipped_rms
from ilmt_streaks.imaging.ridge import fit_ridge
from ilmt_streaks.imaging.strip import Raster

GRID_SHARE = 0.85  # of its S/N, a track keeps at least this at the nearest point of the plane
CROWDING_SNR = 20.0  # a stronger track hides others and swells the noise: mask it, and start again
SPARE_PEAKS = 2  # refinement can reorder close peaks
MAX_STEPS = 8
REACH_SIGMA = 4.0
FAINT_MASK_SIGMA, BRIGHT_MASK_SIGMA = 3.0, 5.5
DYNAMIC_RANGE = 1e-5  # of the brightest pixel: the noise of a drawing that has none


@dataclass(frozen=True, eq=False)
class _Fit:
    """A line with the pixels under it, as they were before it was masked."""

    line: Line
    values: Vector
    weight: Vector
    shape: Vector
    height: float
    cross_err_per_noise_px: float

    def detection(self, noise: float, gain_e_per_adu: float | None) -> Detection:
        """Return the paper's F = g / Q and its S/N, for the filter h = f / variance."""
        f = self.shape / self.shape.sum()
        variance = noise**2 + (self.height * self.shape / gain_e_per_adu if gain_e_per_adu else 0)
        q = float(np.sum(self.weight * f**2 / variance))
        flux = float(np.sum(self.values * f / variance)) / q
        ends = [(self.line.x0, self.line.y0), (self.line.x1, self.line.y1)]
        (x0, y0), (x1, y1) = sorted((round(x, 6) + 0.0, round(y, 6) + 0.0) for x, y in ends)
        return Detection(
            x0=x0,
            y0=y0,
            x1=x1,
            y1=y1,
            end0="edge",
            end1="edge",
            snr=flux * math.sqrt(q),
            fwhm_px=self.line.fwhm_px,
            flux=flux,
            flux_err=1 / math.sqrt(q),
            cross_err_px=self.cross_err_per_noise_px * noise,
        )


def search(
    image: ArrayLike,
    *,
    fwhm_px: float,
    min_snr: float | None = None,
    gain_e_per_adu: float | None = None,
    max_tracks: int = 50,
) -> list[Detection]:
    """Find the straight tracks of this width that cross an image without stars, strongest first.

    Without `min_snr`, the threshold allows 0.01 false tracks an image. With a gain, a bright
    track's own photon noise enters its filter, its S/N and its error. NaN marks a bad pixel.
    """
    settings = DetectionSettings(
        fwhm_px=fwhm_px, min_snr=min_snr or None, gain_e_per_adu=gain_e_per_adu
    )
    raster = _less_background(as_image(image))
    if min_snr is None:
        min_snr = whole_line_threshold(raster.shape, [fwhm_px], settings.false_alarms_per_frame)
    least_noise = max(DYNAMIC_RANGE * float(raster.values.max()), 1e-30)
    fits: list[_Fit] = []
    crowded = True
    while crowded:
        noise, crowded = max(line_noise(raster, fwhm_px), least_noise), False
        lines = _peaks(raster, fwhm_px, noise, GRID_SHARE * min_snr)
        for line in itertools.islice(lines, max_tracks + SPARE_PEAKS):
            fit = _refined(raster, line, noise, GRID_SHARE * min_snr)
            if fit and (snr := fit.detection(noise, None).snr) >= min_snr:
                fits.append(fit)
                crowded = snr > CROWDING_SNR and len(fits) <= max_tracks
                # Its duplicates and side peaks now measure nothing.
                reach = BRIGHT_MASK_SIGMA if snr > CROWDING_SNR else FAINT_MASK_SIGMA
                raster.mask(fit.line, reach * line.sigma_px)
                if crowded:
                    # Its wings had lifted the background, and so the noise of every long line.
                    offset = _level(raster)
                    fits = [replace(x, values=x.values - offset * x.weight) for x in fits]
                    break
    found = (fit.detection(noise, gain_e_per_adu) for fit in fits)
    return sorted((x for x in found if x.snr >= min_snr), key=lambda x: -x.snr)[:max_tracks]


def _less_background(pixels: Image) -> Raster:
    good = np.isfinite(pixels)
    sample = _sample(pixels, good)
    values = pixels - (np.median(sample) if sample.size else np.float32(0))
    values[~good] = 0
    raster = Raster(values, good.astype(np.float32), 1, pixels.shape)
    _level(raster)
    return raster


def _level(raster: Raster) -> float:
    """Subtract a clipped mean, and return it: a sample's median is too rough for long sums."""
    values, good = raster.values, raster.weight > 0
    quiet = good & (np.abs(values) <= 4 * clipped_rms(_sample(values, good)))
    offset = float(cv2.mean(values, quiet.view(np.uint8))[0])
    values -= np.float32(offset) * raster.weight
    return offset


def _sample(pixels: Image, good: Mask) -> Image:
    values = pixels.ravel() if good.all() else pixels[good]
    return values[:: values.size // 10_000 | 1]


def _peaks(raster: Raster, fwhm_px: float, noise: float, least_snr: float) -> Iterator[Line]:
    """Yield the peaks of all the overlapping squares, but none that a stronger one explains."""
    side = min(raster.shape)
    halves = [exact_peaks(raster, fwhm_px, side, least_snr * noise, x) for x in (True, False)]
    peaks = Peaks.strongest_first(halves)
    while len(peaks):
        line, _ = peaks.first()
        peaks = peaks.after_first()
        yield line


def _refined(raster: Raster, line: Line, noise: float, least_snr: float) -> _Fit | None:
    """Find the peak between the points of the plane. Return None if the line is too weak."""
    fit = None
    for _ in range(MAX_STEPS):
        start, stop = line.span(raster.shape)
        if stop - start < 2 * line.fwhm_px:
            break
        line = line.part(start, stop)
        along, across, values, weight = _pixels_along(raster, line)
        shape = np.exp(-0.5 * np.minimum(np.abs(across) / line.sigma_px, 12) ** 2)
        power = float(np.sum(weight * shape**2))
        height = float(np.sum(values * shape)) / max(power, 1e-30)
        if power < 1 or height * math.sqrt(power) <= least_snr * noise:
            break
        slope = shape * across / line.sigma_px**2 * height / noise
        gradient = np.sum((values - height * shape * weight) * slope, axis=1) / noise
        information = np.sum(weight * slope**2, axis=1)
        step = fit_ridge(line, 0, line.length_px, along, gradient, information, may_bow=False)
        fit = _Fit(line, values, weight, shape, height, step.cross_err_px / noise)
        if step.moved_px < min(0.1 * line.sigma_px, step.cross_err_px):
            break
        line = step.line
    return fit


def _pixels_along(raster: Raster, line: Line) -> tuple[Vector, Vector, Vector, Vector]:
    """Return the pixels near a line in each row that it passes, or each column if it is flat.

    Returns the distance along the line, and then arrays (rows, pixels) of the distance across
    it, the values and the weights. A place outside the image lies very far across.
    """
    steep = abs(line.y1 - line.y0) >= abs(line.x1 - line.x0)
    values, weight = (a if steep else a.T for a in (raster.values, raster.weight))
    if not steep:
        line = Line(line.y0, line.x0, line.y1, line.x1, line.fwhm_px)
    cos, sin = line.direction
    rows = np.arange(len(values))[:, None]
    centre = line.x0 + (rows - line.y0) * cos / sin
    half = math.ceil(REACH_SIGMA * line.sigma_px / abs(sin))
    wanted = np.rint(centre).astype(np.intp) + np.arange(-half, half + 1)
    columns = np.clip(wanted, 0, values.shape[1] - 1)
    across = np.where(columns == wanted, (centre - columns) * (sin if steep else -sin), 1e3 * half)
    along = (rows[:, 0] - line.y0) / sin
    return along, across, values[rows, columns].astype(float), weight[rows, columns].astype(float)
