"""Search the views of a frame, and list each line that is above the threshold once."""

import functools
import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

from ilmt_streaks.detection.prepare.frame import PreparedFrame
from ilmt_streaks.detection.scan.centre import CLEAR_SNR, centred
from ilmt_streaks.detection.scan.peaks import Peaks, exact_peaks, rough_peaks
from ilmt_streaks.detection.scan.refine import Refined, refine
from ilmt_streaks.detection.scan.thresholds import MIN_LENGTH_FWHM, Thresholds
from ilmt_streaks.detection.scan.views import View
from ilmt_streaks.imaging.arrays import Vector
from ilmt_streaks.imaging.line import Band, Line
from ilmt_streaks.imaging.strip import Raster, fill

# With bands 4 times apart, some band holds about 70% of any track's S/N; `refine` gets the rest.
PART_SHARE = 0.68
WHOLE_SHARE = 0.8  # leaves room for the grid, and for a line that is more masked than most
SHORTEST_BAND_FWHM = 6.5
LONGEST_BAND_SIDES = 3  # the cost grows as the square of a band, and a strip has few longer lines
FAINT_STEP_SIGMA = 1.0  # a rough scan then keeps 93% of a track's S/N
BRIGHT_STEP_SIGMA = 1.5  # and this, 87%
BRIGHT_SNR = 14.0  # a long line with less is left to the faint search, which is the surer
BRIGHT_SPOT_SNR = 1.8  # in each FWHM: the faint search would take more for sources
MAX_PEAKS = 20_000
MAX_CANDIDATES = 1000  # in one search of one image: more take long, and are trailed stars
MASKED_WIDTHS = 1.7  # a wider line is not masked in a view, as a sharp track may cross it
MASK_REACH_FWHM = 1.2  # a track has 2% of its height left there


@dataclass(frozen=True, eq=False)
class Candidate:
    """A line above the threshold, which may be a track."""

    line: Line
    """It has its own width if that could be measured, and else the width of its view."""
    snr: float
    """The search statistic."""
    significance: float
    """That statistic over its threshold."""
    view: View
    height: float = 0.0
    """The median height of its crest; 0 if that is too faint to measure."""
    flashes: Vector | None = None
    """The x and y (flashes, 2) of a line that is dark between them."""

    def band(self, frame: PreparedFrame) -> Band:
        """Return the line with a mask that reaches to where its light is lost in the noise."""
        contrast = max(self.height / frame.typical_noise, 1)
        reach_px = self.line.sigma_px * math.sqrt(2 * math.log(contrast))
        return Band(
            self.line, max(reach_px + frame.raster.binning, MASK_REACH_FWHM * self.line.fwhm_px)
        )


def find_candidates(
    frame: PreparedFrame, views: Sequence[View], thresholds: Thresholds, threads: int = 1
) -> list[Candidate]:
    """Return the lines that are above the threshold without the light of any stronger one."""
    peaks = _scan(views, thresholds, threads)[:MAX_PEAKS]
    view_of = {view.fwhm_px: view for view in views}
    # Only these copies of the weights are masked, so the views stay as they are.
    unlisted = {x.fwhm_px: replace(x.raster, weight=x.raster.weight.copy()) for x in views}
    candidates: list[Candidate] = []
    while len(peaks) and len(candidates) < MAX_CANDIDATES:
        line, _ = peaks.first()
        view = view_of[line.fwhm_px]
        peaks = peaks.after_first()
        found = refine(unlisted[view.fwhm_px], line, thresholds)
        if found is None or (significance := _significance(found, view, thresholds)) < 1:
            continue
        peaks = peaks.beside(found.line, found.snr)
        if any(
            found.line.lies_on(x.line)
            for x in candidates
            if x.line.fwhm_px > view.fwhm_px * MASKED_WIDTHS
        ):
            continue
        own_line, height = centred(frame, found.line)
        if found.snr < CLEAR_SNR and not view.bright:  # Any ridge that shows there is a halo's.
            own_line, height = found.line, 0.0
        if (
            view.bright
            and found.snr < BRIGHT_SNR
            and _spot_snr(frame, own_line, height) < BRIGHT_SPOT_SNR
        ):
            continue
        candidates.append(Candidate(own_line, found.snr, significance, view, height))
        for width_px, raster in unlisted.items():
            if own_line.fwhm_px < MASKED_WIDTHS * width_px or width_px == view.fwhm_px:
                _mask(raster, candidates[-1].band(frame))
    return candidates


def _scan(views: Sequence[View], thresholds: Thresholds, threads: int) -> Peaks:
    """Return the peaks of all widths and lengths that may rise to the threshold."""
    jobs: list[Callable[[], list[Peaks]]] = []
    least_snr = min(WHOLE_SHARE * thresholds.whole, PART_SHARE * thresholds.part)
    for view in views:
        longest_px = min(max(view.raster.shape), LONGEST_BAND_SIDES * min(view.raster.shape))
        if view.bright:
            jobs.append(functools.partial(_rough, view, longest_px, least_snr))
            continue
        jobs.append(functools.partial(_rough, view, longest_px / 2, least_snr))
        # The longest faint lines have no S/N to spare.
        jobs.append(functools.partial(_exact, view, longest_px, least_snr))
    run = _pool(threads).map if threads > 1 else map
    return Peaks.strongest_first([part for parts in run(lambda job: job(), jobs) for part in parts])


def _rough(view: View, longest_px: float, least_snr: float) -> list[Peaks]:
    bands_px = (SHORTEST_BAND_FWHM * view.fwhm_px, longest_px)
    step_sigma = BRIGHT_STEP_SIGMA if view.bright else FAINT_STEP_SIGMA
    return list(rough_peaks(view.raster, view.fwhm_px, bands_px, least_snr, step_sigma))


def _exact(view: View, band_px: float, least_snr: float) -> list[Peaks]:
    halves = (True, False)
    return [exact_peaks(view.raster, view.fwhm_px, band_px, least_snr, steep) for steep in halves]


def _significance(found: Refined, view: View, thresholds: Thresholds) -> float:
    """Return a line's S/N over the threshold for its like; 0 if it is too short to be searched."""
    if found.line.length_px < MIN_LENGTH_FWHM * view.fwhm_px:
        return 0.0
    return found.snr / (thresholds.whole if found.whole else thresholds.part)


def _spot_snr(frame: PreparedFrame, line: Line, height: float) -> float:
    """Return the S/N of one FWHM of a line's length."""
    area_px = math.sqrt(math.pi) * line.sigma_px * line.fwhm_px
    return height * math.sqrt(area_px) / frame.pixel_noise


def _mask(raster: Raster, band: Band) -> None:
    x, y = band.line.outline(max(band.core_px, MASK_REACH_FWHM * raster.binning))
    fill(raster.weight, raster.index(x), raster.index(y), 0)


@functools.cache
def _pool(threads: int) -> ThreadPoolExecutor:
    """Return threads that are kept between frames, since each has its own FFTW plans."""
    return ThreadPoolExecutor(threads, thread_name_prefix="radon")
