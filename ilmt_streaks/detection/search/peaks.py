"""Peaks of the Radon plane, found block by block and turned into lines."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image, Vector
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.noise import clipped_rms
from ilmt_streaks.imaging.strip import Raster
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
    coarseness: float = 1.0,
) -> Peaks:
    """Search one half of the angles with lines that span `band_px` rows (columns if not steep)."""
    image = raster.values if steep else raster.values.T
    rows = min(2 * math.ceil(band_px / raster.binning / 2), image.shape[0])
    # A ladder of widths, so that tables serve the next frame though the seeing has changed.
    sigma_px = 2 ** (round(8 * math.log2(fwhm_px / raster.binning / FWHM_PER_SIGMA)) / 8)
    plane = transform(image, matched_grid(image.shape[1], rows, sigma_px, coarseness))
    noise = noise or _noise(plane)
    snr, row, offset = _points(plane, min_snr * noise)
    ends = _ends(plane, row, offset) * raster.binning + (raster.binning - 1) / 2
    return Peaks(snr / noise, ends if steep else ends[:, [1, 0, 3, 2]], noise)


def distinct(found: list[Peaks], fwhm_px: float, limit: int) -> list[tuple[float, Line]]:
    """The strongest lines, each without the points whose ends are within 2 FWHM of its own."""
    snr = np.concatenate([peaks.snr for peaks in found])
    order = np.argsort(-snr)[:MAX_POINTS]
    snr, ends = snr[order], np.concatenate([peaks.ends for peaks in found])[order]
    lines: list[tuple[float, Line]] = []
    while len(snr) and len(lines) < limit:
        x0, y0, x1, y1 = ends[0].tolist()
        lines.append((float(snr[0]), Line(x0, y0, x1, y1, fwhm_px)))
        apart = np.abs(ends - ends[0]).max(axis=1) > 2 * fwhm_px
        snr, ends = snr[apart], ends[apart]
    return lines


def _rows_summed(plane: Plane, slope: Vector, offset: Vector) -> Vector:
    """How many of a band's rows a line spends inside the image."""
    rows, columns = plane.grid.band_rows, plane.shape[1]
    tilt = np.maximum(np.abs(slope), 1e-6)
    inside = (columns / 2 - np.abs(offset - (columns - 1) / 2)) / tilt + rows / 2
    return np.maximum(np.minimum(inside, np.minimum(rows, columns / tilt)), MIN_SHARE * rows)


def _noise(plane: Plane) -> float:
    offsets, slopes = plane.offsets_px()[::2], plane.grid.slopes
    samples = []
    for rows, sums in plane.blocks(every=max(1, plane.n_rows // NOISE_ROWS)):
        summed = _rows_summed(plane, slopes[rows % len(slopes), None], offsets)
        long = summed > summed.max() / 2
        samples.append(sums[:, ::2][long] / np.sqrt(summed[long]))
    values = np.concatenate(samples)
    # The floor is the transform's own error, which is all the noise that a drawing has.
    return max(clipped_rms(values), 1e-5 * float(np.abs(values).max()), 1e-30)


def _points(plane: Plane, least: float) -> tuple[Vector, NDArray[np.intp], Vector]:
    offsets, slopes = plane.offsets_px(), plane.grid.slopes
    tilts, floor = None, np.zeros(1, np.float32)
    parts = [(np.empty(0), np.empty(0, np.intp), np.empty(0))]
    for rows, sums in plane.blocks():
        slope = slopes[rows % len(slopes)]
        # One cheap bound for the block, shared by its neighbours; exact lengths only above it.
        bounds = (math.floor(16 * np.abs(slope).min()), math.ceil(16 * np.abs(slope).max()))
        if bounds != tilts:
            tilts = bounds
            fewest = _rows_summed(plane, np.array(tilts)[:, None] / 16, offsets).min(axis=0)
            floor = (least * np.sqrt(fewest)).astype(np.float32)
        row, column = _above(sums, floor)
        if row.size:
            score = sums[row, column] / np.sqrt(_rows_summed(plane, slope[row], offsets[column]))
            best = np.flatnonzero(score > least)
            if best.size > PEAKS_PER_BLOCK:
                best = np.argpartition(score, -PEAKS_PER_BLOCK)[-PEAKS_PER_BLOCK:]
            parts.append((score[best], rows[row[best]], offsets[column[best]]))
    score, row, offset = (np.concatenate(part) for part in zip(*parts, strict=True))
    return score, row, offset


def _above(sums: Image, floor: Image) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Points above the floor that are also maxima along their row."""
    flat, at = sums.ravel(), np.flatnonzero(sums > floor)
    at = at[(flat[at] >= flat[at - 1]) & (flat[at] > flat[(at + 1) % flat.size])]
    return np.divmod(at, sums.shape[1])


def _ends(plane: Plane, row: NDArray[np.intp], offset: Vector) -> Vector:
    band, slope = np.divmod(row, plane.grid.n_slopes)
    half = (plane.grid.band_rows - 1) / 2
    top, drift = band * (plane.grid.band_rows // 2), plane.grid.slopes[slope] * half
    return np.stack([offset - drift, top, offset + drift, top + 2 * half], axis=1)
