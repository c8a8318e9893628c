"""Peaks of the Radon plane, found block by block and turned into lines."""

import math
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from ilmt_streaks.compiled import compiled
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image, Vector
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.noise import clipped_rms
from ilmt_streaks.imaging.strip import Raster
from ilmt_streaks.transform.pyramid import Pyramid
from ilmt_streaks.transform.slices import Plane, matched_grid, transform

MIN_SHARE = 1 / 12  # of a band's rows; a line with fewer is scored as if it had these
NOISE_ROWS = 48  # of each half of the plane: enough for the noise to about 1%
PEAKS_PER_BLOCK = 48  # so that one bright line cannot fill the list
MAX_POINTS = 4000  # some fifty for each line that is wanted


@dataclass(frozen=True, eq=False)
class Peaks:
    """Points of the plane above a threshold. `ends` is (n, 4): x0, y0, x1, y1 of the image."""

    snr: Vector
    ends: Vector
    noise: float
    """Of one pixel, as the plane shows it."""


def scan(
    raster: Raster,
    fwhm_px: float,
    band_px: float,
    min_snr: float,
    *,
    steep: bool,
    noise: float | None,
) -> Peaks:
    """Search one half of the angles with lines that span `band_px` rows (columns if not steep)."""
    image = raster.values if steep else raster.values.T
    rows = min(2 * math.ceil(band_px / raster.binning / 2), image.shape[0])
    # A ladder of widths, so that tables serve the next frame though the seeing has changed.
    sigma_px = 2 ** (round(8 * math.log2(fwhm_px / raster.binning / FWHM_PER_SIGMA)) / 8)
    plane = transform(image, matched_grid(image.shape[1], rows, sigma_px))
    return _peaks(plane, raster.binning, min_snr, steep, noise)


def rough_scan(
    filtered: Image,
    step_px: float,
    sigma_px: float,
    band_px: float,
    min_snr: float,
    *,
    steep: bool,
    noise: float | None,
) -> Peaks:
    """The same, quicker, in an image that is blurred by `sigma_px` and sampled each `step_px`."""
    image = filtered if steep else np.asarray(cv2.transpose(filtered), np.float32)
    plane = Pyramid(image, min(math.ceil(band_px / step_px), len(image)), sigma_px / step_px)
    return _peaks(plane, step_px, min_snr, steep, noise)


def distinct(found: list[Peaks], fwhm_px: float, limit: int) -> list[tuple[float, Line]]:
    """The strongest lines, each without the points whose ends are within 2 FWHM of its own."""
    snr = np.concatenate([peaks.snr for peaks in found])
    order = np.argsort(-snr)[:MAX_POINTS]
    snr, ends = snr[order], np.concatenate([peaks.ends for peaks in found])[order].T.copy()
    lines: list[tuple[float, Line]] = []
    while len(snr) and len(lines) < limit:
        x0, y0, x1, y1 = ends[:, 0].tolist()
        lines.append((float(snr[0]), Line(x0, y0, x1, y1, fwhm_px)))
        apart = np.abs(ends - ends[:, :1]).max(axis=0) > 2 * fwhm_px
        snr, ends = snr[apart], ends.compress(apart, axis=1)
    return lines


def _peaks(
    plane: Plane | Pyramid, step_px: float, min_snr: float, steep: bool, noise: float | None
) -> Peaks:
    offsets = plane.offsets_px()
    inset = (plane.columns / 2 - np.abs(offsets - (plane.columns - 1) / 2)).astype(np.float32)
    length = min(plane.band_rows, plane.image_rows)
    noise = noise or _noise(plane, inset, length)
    found, parts = np.empty((PEAKS_PER_BLOCK, 3)), []
    for rows, sums in plane.blocks():
        count = _highest(
            sums, rows, plane.slopes, inset, length, plane.columns, min_snr * noise, found
        )
        parts.append(found[:count].copy())
    score, row, column = np.concatenate(parts).T
    band, slope = np.divmod(row.astype(np.intp), len(plane.slopes))
    x = offsets[column.astype(np.intp)]
    y = plane.first_row + band * (plane.band_rows // 2) + (plane.band_rows - 1) / 2
    half = (length - 1) / 2
    drift = plane.slopes[slope] * half
    ends = np.stack([x - drift, y - half, x + drift, y + half], axis=1)
    ends = ends * step_px + (step_px - 1) / 2
    return Peaks(score / noise, ends if steep else ends[:, [1, 0, 3, 2]], noise)


def _noise(plane: Plane | Pyramid, inset: Image, rows: int) -> float:
    """From lines that stay inside for half the band or more."""
    samples = []
    for numbers, sums in plane.blocks(every=max(1, plane.n_rows // NOISE_ROWS)):
        tilt = np.maximum(np.abs(plane.slopes[numbers % len(plane.slopes), None]), 1e-6)
        summed = np.minimum(inset[::2] / tilt + rows / 2, np.minimum(rows, plane.columns / tilt))
        long = summed > summed.max() / 2
        samples.append(sums[:, ::2][long] / np.sqrt(summed[long]))
    values = np.concatenate(samples)
    # The floor is the transform's own error, which is all the noise that a drawing has.
    return max(clipped_rms(values), 1e-5 * float(np.abs(values).max()), 1e-30)


@compiled
def _highest(
    sums: Image,
    rows: NDArray[np.intp],
    slopes: Vector,
    inset: Image,
    band_rows: int,
    columns: int,
    least: float,
    found: Vector,
) -> int:
    """Fill `found` with the score, row and column of the highest maxima, and count them.

    A score is a sum over the root of the rows that its line spends inside the image. `inset` is
    how far inside each line's middle lies.
    """
    count, half, fewest = 0, np.float32(band_rows / 2), np.float32(MIN_SHARE * band_rows)
    for index in range(len(rows)):
        line, tilt = sums[index], max(abs(slopes[rows[index] % len(slopes)]), 1e-6)
        run, most = np.float32(1 / tilt), np.float32(min(band_rows, columns / tilt))
        passed, factor = False, np.float32(1 / least)
        for x in range(len(line)):  # with no branch, so that it vectorises
            value, summed = line[x] * factor, max(min(inset[x] * run + half, most), fewest)
            passed |= value * abs(value) > summed
        if not passed:
            continue
        floor = least * math.sqrt(fewest)
        for x in range(len(line)):
            if line[x] <= floor or line[x] < line[x - 1] or line[x] <= line[(x + 1) % len(line)]:
                continue
            score = line[x] / math.sqrt(max(min(inset[x] * run + half, most), fewest))
            place = count
            if score > least and count == len(found):
                place = 0
                for other in range(count):
                    place = other if found[other, 0] < found[place, 0] else place
            if score > least and (place == count or score > found[place, 0]):
                found[place, 0], found[place, 1], found[place, 2] = score, rows[index], x
                count = max(count, place + 1)
    return count
