"""A track straightened and binned until the eye can see it."""

import math

import cv2
import numpy as np

from ilmt_streaks.detection.arrays import FWHM_PER_SIGMA, Image
from ilmt_streaks.detection.line import Line
from ilmt_streaks.detection.noise import clipped_rms
from ilmt_streaks.detection.results import Detection
from ilmt_streaks.detection.sources import separate
from ilmt_streaks.detection.strip import Raster, straighten

SIZE_PX = (480, 120)
REACH_FWHM = 8
BIN_SNR = 4.5  # the track's S/N in each bin along it
STARS_MATTER_BELOW_SNR = 3.0  # of the track in one FWHM of its length


def track_png(image: Image, detection: Detection) -> bytes:
    """A grey picture with the track along its middle, from end 0 on the left to end 1."""
    view = straightened(image, detection)
    noise = clipped_rms(view) or 1.0
    top = max(float(np.percentile(view[len(view) // 2], 90)) * 1.2, 4 * noise)
    grey = np.clip((view + 2 * noise) / (top + 2 * noise), 0, 1)
    picture = np.clip(cv2.resize(grey, SIZE_PX, interpolation=cv2.INTER_LINEAR), 0, 1)
    return bytes(cv2.imencode(".png", (picture[::-1] * 63).astype(np.uint8) * 4)[1])


def straightened(image: Image, detection: Detection) -> Image:
    """(across, along): the sky subtracted and, if the track is faint, the stars left out."""
    d = detection
    line = Line(d.x0, d.y0, d.x1, d.y1, d.fwhm_px, d.bow_px)
    good = np.isfinite(image)
    raster = Raster(
        np.where(good, image, 0).astype(np.float32), good.astype(np.float32), 1, image.shape
    )
    while d.fwhm_px > 8 * raster.binning:
        raster = raster.halved()
    strip = straighten(raster, line, 0, line.length_px, REACH_FWHM * d.fwhm_px)
    weight = (strip.weight > 0.99).astype(np.float32)
    ordered = np.sort(np.where(weight > 0, strip.values, np.inf), axis=1)
    sky = np.take_along_axis(ordered, weight.sum(axis=1, keepdims=True).astype(np.intp) // 2, 1)
    values = (strip.values - np.where(np.isfinite(sky), sky, 0)) * weight
    sigma_px = d.fwhm_px / raster.binning / FWHM_PER_SIGMA
    if d.snr * math.sqrt(1.5 * d.fwhm_px / line.length_px) < STARS_MATTER_BELOW_SNR:
        values, weight = _without_stars(Raster(values, weight, 1, values.shape), sigma_px)
    bins = int(np.clip((d.snr / BIN_SNR) ** 2, 2, min(SIZE_PX[0], len(values))))
    total, count = (
        cv2.GaussianBlur(
            cv2.resize(a, (a.shape[1], bins), interpolation=cv2.INTER_AREA), (0, 1), sigma_px
        )
        for a in (values * weight, weight)
    )
    view = total / np.maximum(count, 0.2)
    return np.ascontiguousarray((view - np.median(view, axis=1, keepdims=True)).T, dtype=np.float32)


def _without_stars(strip: Raster, sigma_px: float) -> tuple[Image, Image]:
    noise = np.full_like(strip.values, clipped_rms(strip.values[strip.weight > 0]) or 1)
    residual = separate(strip, sigma_px, noise)
    residual = separate(strip, sigma_px, residual.noise, residual.free)
    return residual.values, strip.weight * residual.free
