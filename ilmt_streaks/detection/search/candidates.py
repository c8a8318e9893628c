"""Scan a set of layers for lines of one length, and hand over the candidates, strongest first."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from ilmt_streaks.detection.search.peaks import Peaks, distinct, scan
from ilmt_streaks.detection.search.refine import Candidate, follow, line_snr
from ilmt_streaks.detection.search.scales import Layer
from ilmt_streaks.detection.search.thresholds import MIN_LENGTH_FWHM, Thresholds
from ilmt_streaks.imaging.line import Line

# With bands 4 times apart, some band holds about 70% of any track's S/N; `follow` gets the rest.
BAND_RATIO = 4
PART_SHARE = 0.68
WHOLE_SHARE = 0.8  # leaves room for the grid, and for a line that is more masked than most
KEPT_SHARE = 0.7
BRIGHT_PEAK_SNR = 8.0
MAX_PEAKS = 80  # for each layer and length

Map = Callable[
    [Callable[[tuple[Layer, bool]], Peaks], Iterable[tuple[Layer, bool]]], Iterable[Peaks]
]


@dataclass(frozen=True)
class Hunt:
    thresholds: Thresholds
    map: Map
    """Runs the scans, on threads or not."""
    bright: bool

    def candidates(self, layers: list[Layer], band_px: float) -> Iterator[Candidate]:
        """Each is refined only when its turn comes, so cover a line before taking the next."""
        for snr, layer, line in self._peaks(layers, band_px):
            if line_snr(layer, line) < KEPT_SHARE * snr:
                continue  # a side peak of a line that has been covered since
            found = follow(layer, line, self.thresholds.whole)
            if found is None:
                continue
            length_fwhm = found.line.length_px / layer.fwhm_px
            if found.snr >= self.thresholds.of(found.whole, length_fwhm, layer.skew):
                yield found

    def _least_snr(self, length_fwhm: float) -> float:
        usual = min(WHOLE_SHARE * self.thresholds.whole, PART_SHARE * self.thresholds.part)
        # The bright search need not find what is too faint in any one place to be masked.
        return max(usual, min(math.sqrt(length_fwhm), BRIGHT_PEAK_SNR)) if self.bright else usual

    def _peaks(self, layers: list[Layer], band_px: float) -> list[tuple[float, Layer, Line]]:
        def run(job: tuple[Layer, bool]) -> Peaks:
            layer, steep = job
            return scan(
                layer.raster,
                layer.fwhm_px,
                max(band_px, 1.5 * MIN_LENGTH_FWHM * layer.fwhm_px),
                self._least_snr(band_px / layer.fwhm_px),
                steep=steep,
                noise=layer.noise and layer.noise * _filling(layer),
                coarseness=2 if self.bright else 1,
            )

        wanted = [x for x in layers if x.noise is None or band_px * 2 > MIN_LENGTH_FWHM * x.fwhm_px]
        halves = iter(
            self.map(run, [(layer, steep) for layer in wanted for steep in (True, False)])
        )
        found = []
        for layer in wanted:
            pair = [next(halves), next(halves)]
            layer.noise = layer.noise or (pair[0].noise + pair[1].noise) / 2 / _filling(layer)
            found += [(snr, layer, x) for snr, x in distinct(pair, layer.fwhm_px, MAX_PEAKS)]
        return sorted(found, key=lambda peak: -peak[0])


def bands_px(shape: tuple[int, ...], fwhm_px: float) -> list[float]:
    """The lengths to search, from the whole image down."""
    # The cost grows as the square of a band, and in a strip few lines are longer than this.
    bands = [float(min(max(shape), 3 * min(shape)))]
    while bands[-1] > 3 * MIN_LENGTH_FWHM * fwhm_px:
        bands.append(bands[-1] / BAND_RATIO)
    return bands


def _filling(layer: Layer) -> float:
    """The plane's noise over a pixel's, as masked pixels add none."""
    return math.sqrt(max(float(layer.raster.weight[::7].mean()), 1e-6))
