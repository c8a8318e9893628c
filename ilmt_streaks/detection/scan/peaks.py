"""The peaks of the Radon plane, found block by block and turned into lines."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from ilmt_streaks.compiled import compiled
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image, Mask, Vector
from ilmt_streaks.imaging.filters import blur
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.strip import Raster
from ilmt_streaks.transform.pyramid import RoughPlane, pyramid
from ilmt_streaks.transform.slices import Plane, matched_grid, transform

MIN_SHARE = 1 / 12  # of a band's rows; a line with fewer is scored as if it had these
WIDTHS_PER_OCTAVE = 8  # a ladder of filters, so that their tables serve though the seeing changes
MIN_RESAMPLING = 1.1  # less saves nothing
BILINEAR_VARIANCE_PX2 = 1 / 6  # the blur that resampling adds
EXPLAINED_SHARE = 0.5  # a peak that has so much of its S/N from another line is no line itself
_X_AND_Y_SWAPPED = [1, 0, 3, 2]


@dataclass(frozen=True, eq=False)
class Peaks:
    """Points of the Radon plane, as lines in the original image."""

    snr: Vector
    ends: Vector
    """Shape (peaks, 4): x0, y0, x1 and y1."""
    fwhm_px: Vector

    @classmethod
    def strongest_first(cls, parts: Sequence["Peaks"]) -> "Peaks":
        snr = np.concatenate([part.snr for part in parts])
        ends = np.concatenate([part.ends for part in parts])
        fwhm_px = np.concatenate([part.fwhm_px for part in parts])
        return cls(snr, ends, fwhm_px)[np.argsort(-snr)]

    def __len__(self) -> int:
        return len(self.snr)

    def __getitem__(self, chosen: slice | Mask | NDArray[np.intp]) -> "Peaks":
        return Peaks(self.snr[chosen], self.ends[chosen], self.fwhm_px[chosen])

    def first(self) -> tuple[Line, float]:
        """Return the first peak's line and its S/N."""
        x0, y0, x1, y1 = self.ends[0].tolist()
        return Line(x0, y0, x1, y1, float(self.fwhm_px[0])), float(self.snr[0])

    def after_first(self) -> "Peaks":
        """Return the other peaks, but for those of its width and length that the first explains.

        A peak of another width or length may lead to the track where the first one does not.
        """
        spans_px = np.abs(self.ends[:, 2:] - self.ends[:, :2]).max(axis=1)
        alike = (self.fwhm_px == self.fwhm_px[0]) & (spans_px < 1.5 * spans_px[0])
        dropped = alike & self._explained_by(*self.first())
        dropped[0] = True
        return self[~dropped]

    def beside(self, line: Line, snr: float) -> "Peaks":
        """Return the peaks that a line of this S/N does not explain."""
        return self[~self._explained_by(line, snr)]

    def _explained_by(self, line: Line, snr: float) -> Mask:
        start = (line.x0, line.y0)
        alike = _correlations(
            self.ends, self.fwhm_px, start, line.direction, line.length_px, line.fwhm_px
        )
        return np.asarray(snr * alike > EXPLAINED_SHARE * self.snr)


def exact_peaks(
    raster: Raster, fwhm_px: float, band_px: float, least_snr: float, steep: bool
) -> Peaks:
    """Search half of the angles by the exact transform.

    Args:
        raster: the variance of each value is its weight.
        fwhm_px: the width of the lines.
        band_px: how many rows they span if they are `steep`, and else how many columns.
        least_snr: the lowest peak that is wanted.
        steep: whether to search the lines that are nearer to a column than to a row.
    """
    image = raster.values if steep else raster.values.T
    rows = min(2 * math.ceil(band_px / raster.binning / 2), image.shape[0])
    octaves = math.log2(fwhm_px / raster.binning / FWHM_PER_SIGMA)
    sigma_px = 2 ** (round(WIDTHS_PER_OCTAVE * octaves) / WIDTHS_PER_OCTAVE)
    plane = transform(image, matched_grid(image.shape[1], rows, sigma_px))
    snr, ends = _plane_peaks(plane, _filling(raster), least_snr)
    return _as_lines(snr, ends, raster.binning, fwhm_px, steep)


def rough_peaks(
    raster: Raster,
    fwhm_px: float,
    bands_px: tuple[float, float],
    least_snr: float,
    step_sigma: float,
) -> Iterator[Peaks]:
    """Search all angles, in bands from the shortest to the longest of `bands_px`.

    The filtered image is sampled every `step_sigma` of the filter's Gaussian width.
    """
    filtered, step = _filtered(raster.values, fwhm_px / raster.binning / FWHM_PER_SIGMA, step_sigma)
    step_px = step * raster.binning
    shortest, longest = bands_px[0] / step_px, bands_px[1] / step_px
    noise = _filling(raster) / step  # A sample holds the mean of `step` pixels each way.
    for steep in (True, False):
        image = filtered if steep else np.asarray(cv2.transpose(filtered), np.float32)
        sigma = fwhm_px / FWHM_PER_SIGMA / step_px
        for plane in pyramid(image, shortest, min(longest, len(image)), sigma):
            yield _as_lines(*_plane_peaks(plane, noise, least_snr), step_px, fwhm_px, steep)


def _filtered(values: Image, sigma_px: float, step_sigma: float) -> tuple[Image, float]:
    """Return the values blurred and resampled, and the step between the samples."""
    step = step_sigma * sigma_px
    if step < MIN_RESAMPLING:
        return blur(values, sigma_px), 1.0
    smooth = blur(values, math.sqrt(sigma_px**2 - BILINEAR_VARIANCE_PX2))
    return np.asarray(cv2.resize(smooth, None, fx=1 / step, fy=1 / step), np.float32), step


def _filling(raster: Raster) -> float:
    """Return the noise of the plane over that of a pixel of weight 1."""
    return math.sqrt(cv2.mean(raster.weight)[0]) or 1.0


def _as_lines(snr: Vector, ends: Vector, step_px: float, fwhm_px: float, steep: bool) -> Peaks:
    ends = ends * step_px + (step_px - 1) / 2
    return Peaks(snr, ends if steep else ends[:, _X_AND_Y_SWAPPED], np.full(len(snr), fwhm_px))


def _plane_peaks(
    plane: Plane | RoughPlane, noise: float, least_snr: float
) -> tuple[Vector, Vector]:
    """Return the S/N of a plane's peaks, and their ends in the pixels that it was made from."""
    offsets = plane.offsets_px()
    inset = (plane.columns / 2 - np.abs(offsets - (plane.columns - 1) / 2)).astype(np.float32)
    length = min(plane.band_rows, plane.image_rows)
    parts = []
    for rows, sums in plane.blocks():
        tilts = np.abs(plane.slopes[rows % len(plane.slopes)]) + 1e-6
        found = np.empty((sums.size // 2, 3))
        count = _maxima(sums, tilts, inset, length, plane.columns, least_snr * noise, found)
        found[:count, 1] += rows[0]
        parts.append(found[:count].copy())
    score, row, column = np.concatenate(parts).T
    band, slope = np.divmod(row.astype(np.intp), len(plane.slopes))
    half = (length - 1) / 2
    x = offsets[column.astype(np.intp)]
    y = band * (plane.band_rows // 2) + half
    drift = plane.slopes[slope] * half
    x += plane.slopes[slope] * (half - (plane.band_rows - 1) / 2)
    return score / noise, np.stack([x - drift, y - half, x + drift, y + half], axis=1)


@compiled
def _correlations(
    ends: Vector,
    widths_px: Vector,
    start: tuple[float, float],
    direction: tuple[float, float],
    length_px: float,
    fwhm_px: float,
) -> Vector:
    """Return the correlation of each peak's matched filter with that of one straight line."""
    (x, y), (cos, sin), found = start, direction, np.zeros(len(ends))
    for peak in range(len(ends)):
        x0, y0, x1, y1 = ends[peak, 0] - x, ends[peak, 1] - y, ends[peak, 2] - x, ends[peak, 3] - y
        along0, along1 = x0 * cos + y0 * sin, x1 * cos + y1 * sin
        first, last = max(min(along0, along1), 0), min(max(along0, along1), length_px)
        if last <= first:
            continue
        across0 = y0 * cos - x0 * sin
        slope = (y1 * cos - x1 * sin - across0) / (along1 - along0)
        joint_px2 = widths_px[peak] ** 2 + fwhm_px**2
        per_px = 2 * math.sqrt(math.log(2) / joint_px2)  # to the argument of the error function
        near = (across0 + slope * (first - along0)) * per_px
        far = (across0 + slope * (last - along0)) * per_px + 1e-6
        closeness = math.sqrt(math.pi) / 2 * (math.erf(far) - math.erf(near)) / (far - near)
        likeness = math.sqrt(2 * widths_px[peak] * fwhm_px / joint_px2)
        overlap = (last - first) / math.sqrt(length_px * math.hypot(x1 - x0, y1 - y0))
        found[peak] = closeness * likeness * overlap
    return found


@compiled
def _maxima(
    sums: Image, tilts: Vector, inset: Image, rows: int, columns: int, least: float, found: Vector
) -> int:
    """Fill `found` with the score, row and column of the local maxima of `sums`, and count them.

    A score is a sum over the root of the `rows` that its line spends inside the image. `inset` is
    how far inside each line's middle lies.
    """
    count, half, fewest = 0, np.float32(rows / 2), np.float32(MIN_SHARE * rows)
    width, per_least = sums.shape[1], np.float32(1 / least)
    for row in range(len(sums)):
        line = sums[row]
        run, most = np.float32(1 / tilts[row]), np.float32(min(rows, columns / tilts[row]))
        passed = False
        for x in range(width):  # This loop has no branch, so that it vectorises.
            value = line[x] * per_least
            passed |= value * abs(value) > max(min(inset[x] * run + half, most), fewest)
        if not passed:
            continue
        before, after = sums[max(row - 1, 0)], sums[min(row + 1, len(sums) - 1)]
        floor = least * math.sqrt(fewest)
        for x in range(width):
            if line[x] <= floor or line[x] == line[x - 1]:
                continue
            if line[x] < max(line[x - 1], line[(x + 1) % width], before[x], after[x]):
                continue
            score = line[x] / math.sqrt(max(min(inset[x] * run + half, most), fewest))
            if score > least:
                found[count, 0], found[count, 1], found[count, 2] = score, row, x
                count += 1
    return count
