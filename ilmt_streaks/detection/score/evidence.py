"""What the network sees of a line: two straightened pictures, and some figures.

All of it is in units of the line's own width, length and height, and of the noise, so that it
looks the same in every camera.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from ilmt_streaks.detection.prepare.frame import PreparedFrame
from ilmt_streaks.detection.scan.candidates import Candidate
from ilmt_streaks.detection.scan.views import matched_filter, parallel_snr
from ilmt_streaks.detection.score.likeness import like_lines
from ilmt_streaks.imaging.arrays import Image, Vector
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.noise import clipped_rms
from ilmt_streaks.imaging.strip import Strip, nearest_pixels, straighten
from ilmt_streaks.imaging.vectors import median, medians, spaced

CELLS_ALONG, CELLS_ACROSS = 32, 24
PARTS_IN_CELL = 7  # along the line; their median leaves out the stars
NEAR = (0.25, 4.0)  # how far a picture reaches: in lengths beyond each end, and widths to each side
FAR = (1.0, 16.0)
PROFILE_POINTS = 25  # of the unbinned cross profile, which shows the hard sides of a defect
PROFILE_REACH_FWHM = 2.0
PROFILE_ROWS = 200
OWN_FWHM = 3.0  # a line's own light, and the hollow that the background digs round it


@dataclass(frozen=True, eq=False)
class Evidence:
    """The network's inputs for some lines."""

    pictures: Image
    """Shape (lines, 2, channels, along, across): the near picture and the far one."""
    profiles: Image
    """Shape (lines, `PROFILE_POINTS`)."""
    figures: Image
    """Shape (lines, figures)."""


def evidence_for(
    frame: PreparedFrame, candidates: Sequence[Candidate], earlier: Sequence[Line]
) -> Evidence:
    """Gather the evidence for one or more candidates. `earlier` are the frame's other lines."""
    lines = [candidate.line for candidate in candidates]
    pictures, profiles, figures = [], [], []
    for candidate, like in zip(candidates, like_lines(lines, [*earlier, *lines]), strict=True):
        line = candidate.line
        noise = frame.noise_along(line) * frame.raster.binning  # of an original pixel
        cell_noise = noise / math.sqrt(line.fwhm_px * line.length_px / CELLS_ALONG)
        unit = math.hypot(candidate.height, cell_noise)
        near, _ = _picture(frame, candidate, unit, *NEAR)
        far, searched = _picture(frame, candidate, unit, *FAR)
        pictures.append([near, far])
        profiles.append(np.arcsinh(_unbinned_profile(frame.pixels, line) / unit))
        own_figures = _figures(frame, candidate, noise)
        figures.append([*own_figures, *_neighbours(searched, candidate), *np.log1p(like)])
    return Evidence(*(np.array(each, np.float32) for each in (pictures, profiles, figures)))


def _picture(
    frame: PreparedFrame, candidate: Candidate, unit: float, lengths: float, widths: float
) -> tuple[Image, Strip]:
    """Return the picture (channels, along, across), and the strip of the view that is in it."""
    line = candidate.line
    margin_px = lengths * line.length_px + 2 * line.fwhm_px
    reach_px = widths * line.fwhm_px
    coarse = frame.binned_to(2 * reach_px / CELLS_ACROSS)
    raw, levelled, searched = (
        straighten(raster, line, -margin_px, line.length_px + margin_px, reach_px, rough=True)
        for raster in (coarse.raw, coarse.raster, candidate.view.raster)
    )
    inside = _cells(raw.weight)
    raw_mean = _cells(raw.values) / np.maximum(inside, 1e-3)
    seen = inside > inside.max() / 2
    raw_mean -= median(raw_mean[seen]) if seen.any() else 0
    raw_mean *= seen

    parts = _cells(levelled.values, PARTS_IN_CELL).reshape(CELLS_ALONG, PARTS_IN_CELL, -1)
    parts.sort(axis=1)
    light = np.array([raw_mean, parts[:, PARTS_IN_CELL // 2], parts[:, -1]]) / unit

    samples_in_cell = searched.values.size / inside.size
    snr = _cells(searched.values) * math.sqrt(samples_in_cell)
    compressed = np.arcsinh([*light, snr]) / 2
    return np.array([*compressed, _cells(searched.weight), inside]), searched


def _cells(strip: Image, parts: int = 1) -> Image:
    """Return the mean in each cell, or in each of so many parts of it."""
    rows = cv2.resize(strip, (strip.shape[1], CELLS_ALONG * parts), interpolation=cv2.INTER_AREA)
    return np.asarray(cv2.resize(rows, (CELLS_ACROSS, len(rows)), interpolation=cv2.INTER_AREA))


def _unbinned_profile(pixels: Image, line: Line) -> Image:
    """Return the median cross profile of the original pixels, above its lowest point."""
    along = spaced(0, line.length_px, min(PROFILE_ROWS, math.ceil(line.length_px)))
    across = spaced(-PROFILE_REACH_FWHM, PROFILE_REACH_FWHM, PROFILE_POINTS) * line.fwhm_px
    samples = nearest_pixels(pixels, *line.points(along[:, None], across))
    profile = medians(np.nan_to_num(samples - medians(samples, 1)[:, None]), 0)
    return np.asarray(profile - profile.min())


def _figures(frame: PreparedFrame, candidate: Candidate, noise: float) -> list[float]:
    """Return the line's shape, brightness and place. `noise` is that of an original pixel."""
    line, width_px = candidate.line, candidate.line.fwhm_px
    low, high = line.span(frame.raster.shape)
    ends_on_edge = (-low < width_px) + (high - line.length_px < width_px)
    x, y = map(float, line.points(line.length_px / 2))
    rows, columns = frame.raster.shape
    inset_px = max(min(x, y, columns - 1 - x, rows - 1 - y), 0)
    sizes = [
        line.length_px / width_px,
        width_px / frame.fwhm_px,
        width_px / candidate.view.fwhm_px,
        min(width_px, frame.fwhm_px),
        candidate.significance,
        candidate.snr,
    ]
    amounts = [
        candidate.height * width_px / noise,
        line.drift_px / width_px,
        line.drift_px,
        math.degrees(line.drift_px / line.length_px),
        abs(line.bow_px) / width_px,
        100 * abs(line.bow_px) / line.length_px,
        min(inset_px / width_px, FAR[1]),
        0 if candidate.flashes is None else len(candidate.flashes),
    ]
    return [*np.log(sizes), *np.log1p(amounts), ends_on_edge, candidate.view.bright]


def _neighbours(searched: Strip, candidate: Candidate) -> Vector:
    """Return the scatter and the extremes of the parallel lines beside it, over its own S/N."""
    line = candidate.line
    lit = (searched.along >= 0) & (searched.along <= line.length_px)
    values, weight = searched.values[lit].sum(axis=0), searched.weight[lit].sum(axis=0)
    snr = parallel_snr(values, weight, matched_filter(line.fwhm_px / searched.step_px))
    seen = weight > weight.max() / 4
    beside = snr[seen & (np.abs(searched.across) > OWN_FWHM * line.fwhm_px)]
    figures = [clipped_rms(beside), beside.max(initial=0), snr[seen].min(initial=0)]
    tenths = np.array([*figures, snr[len(snr) // 2]]) * 10 / candidate.snr
    return np.asarray(np.arcsinh(tenths))
