"""Scan a set of scales for lines of one length, and hand over the candidates, strongest first."""

import functools
import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from ilmt_streaks.detection.search.neighbours import excess_scatter
from ilmt_streaks.detection.search.peaks import Peaks, distinct, rough_scan, scan
from ilmt_streaks.detection.search.refine import Peak, line_snr, pupil_snr, refine
from ilmt_streaks.detection.search.scales import Scale
from ilmt_streaks.detection.search.thresholds import MIN_LENGTH_FWHM, Thresholds
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA
from ilmt_streaks.imaging.line import Line

# With bands 4 times apart, some band holds about 70% of any track's S/N; `refine` gets the rest.
BAND_RATIO = 4
PART_SHARE = 0.68
WHOLE_SHARE = 0.8  # leaves room for the grid, and for a line that is more masked than most
ROUGH_SHARE = 0.96  # what a rough scan loses beyond the exact one
KEPT_SHARE = 0.7  # of its peak; a line that has less left was masked in part since the scan
BRIGHT_PEAK_SNR = 8.0  # a long line with less is faint enough for the faint search
MAX_PEAKS = 80  # for each scale and length


@dataclass(frozen=True)
class Search:
    thresholds: Thresholds
    threads: int

    def peaks(self, scales: list[Scale], band_px: float, *, bright: bool) -> Iterator[Peak]:
        """Each is refined only when its turn comes, so cover a line before taking the next."""
        for snr, scale, line in self._peaks(scales, band_px, bright):
            if line_snr(scale, line) < KEPT_SHARE * snr:
                continue  # a side peak of a line that has been covered since
            found = refine(scale, line, self.thresholds.whole)
            if found is None:
                continue
            if not bright and scale is not scales[0]:
                found = replace(found, snr=max(found.snr, pupil_snr(scale, found.line)))
            length_fwhm = found.line.length_px / scale.fwhm_px
            usual = self.thresholds.of(found.whole, length_fwhm, scale.skew)
            if found.snr >= usual:
                yield replace(found, threshold_snr=usual * excess_scatter(scale, found.line))

    def significance(self, scales: list[Scale], line: Line, *, whole: bool) -> float:
        """The line's S/N over its threshold, in the scale that is nearest to its width."""
        scale = _nearest(scales, line)
        line = replace(line, fwhm_px=scale.fwhm_px)
        usual = self.thresholds.of(whole, line.length_px / scale.fwhm_px, scale.skew)
        return line_snr(scale, line) / (usual * excess_scatter(scale, line))

    def sharpened(self, scales: list[Scale], line: Line) -> Line:
        """Refined in that scale too: a wider filter leaves it askew by as much as its width."""
        scale = _nearest(scales, line)
        found = refine(scale, replace(line, fwhm_px=scale.fwhm_px), self.thresholds.whole)
        if found is None:
            return line
        along = found.line.coordinates(np.array([line.x0, line.x1]), np.array([line.y0, line.y1]))
        return replace(found.line.part(*along[0].tolist()), fwhm_px=line.fwhm_px)

    def _least_snr(self, length_fwhm: float, bright: bool) -> float:
        usual = min(WHOLE_SHARE * self.thresholds.whole, PART_SHARE * self.thresholds.part)
        # The bright search need not find what is too faint in any one place to be masked.
        return max(usual, min(math.sqrt(length_fwhm), BRIGHT_PEAK_SNR)) if bright else usual

    def _peaks(
        self, scales: list[Scale], band_px: float, bright: bool
    ) -> list[tuple[float, Scale, Line]]:
        def run(job: tuple[Scale, bool]) -> Peaks:
            scale, steep = job
            own_px = max(band_px, 1.5 * MIN_LENGTH_FWHM * scale.fwhm_px)
            least = self._least_snr(band_px / scale.fwhm_px, bright)
            if not bright and not scale.noise:  # The longest faint lines have no S/N to spare.
                return scan(scale.raster, scale.fwhm_px, own_px, least, steep=steep, noise=None)
            # A sample stands for this many pixels each way, and holds their mean.
            pixels = scale.step_px / scale.raster.binning
            found = rough_scan(
                scale.filtered,
                scale.step_px,
                scale.fwhm_px / FWHM_PER_SIGMA,
                own_px,
                ROUGH_SHARE * least,
                steep=steep,
                noise=scale.noise * _filling(scale) / pixels,
            )
            return replace(found, noise=found.noise * pixels)

        wanted = [x for x in scales if not x.noise or band_px * 2 > MIN_LENGTH_FWHM * x.fwhm_px]
        map_ = _pool(self.threads).map if self.threads > 1 else map
        halves = iter(map_(run, [(scale, steep) for scale in wanted for steep in (True, False)]))
        found = []
        for scale in wanted:
            pair = [next(halves), next(halves)]
            scale.noise = scale.noise or (pair[0].noise + pair[1].noise) / 2 / _filling(scale)
            found += [(snr, scale, x) for snr, x in distinct(pair, scale.fwhm_px, MAX_PEAKS)]
        return sorted(found, key=lambda peak: -peak[0])


def bands_px(shape: tuple[int, ...], fwhm_px: float) -> list[float]:
    """The lengths to search, from the whole image down."""
    # The cost grows as the square of a band, and in a strip few lines are longer than this.
    bands = [float(min(max(shape), 3 * min(shape)))]
    while bands[-1] > 3 * MIN_LENGTH_FWHM * fwhm_px:
        bands.append(bands[-1] / BAND_RATIO)
    return bands


def _nearest(scales: list[Scale], line: Line) -> Scale:
    return min(scales, key=lambda x: abs(math.log(x.fwhm_px / line.fwhm_px)))


@functools.cache
def _pool(threads: int) -> ThreadPoolExecutor:
    """Kept between frames, as each thread has its own FFTW plans."""
    return ThreadPoolExecutor(threads, thread_name_prefix="radon")


def _filling(scale: Scale) -> float:
    """The plane's noise over a pixel's, as masked pixels add none."""
    return math.sqrt(max(float(scale.raster.weight[::7].mean()), 1e-6))
