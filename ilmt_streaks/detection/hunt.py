"""Scan a set of layers for lines of one length, and hand over the candidates, strongest first."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from ilmt_streaks.detection.follow import Candidate, follow
from ilmt_streaks.detection.layers import Layer
from ilmt_streaks.detection.line import Line
from ilmt_streaks.detection.peaks import Peaks, distinct, scan
from ilmt_streaks.detection.threshold import MIN_LENGTH_FWHM, Thresholds

# With bands 4 times apart, some band holds about 70% of any track's S/N; `follow` gets the rest.
BAND_RATIO = 4
PART_SHARE = 0.68
WHOLE_SHARE = 0.8  # leaves room for the grid, and for a line that is more masked than most
MAX_PEAKS = 120  # for each layer and length

Map = Callable[
    [Callable[[tuple[Layer, bool]], Peaks], Iterable[tuple[Layer, bool]]], Iterable[Peaks]
]


@dataclass(frozen=True)
class Hunt:
    thresholds: Thresholds
    map: Map
    """Runs the scans, on threads or not."""
    coarseness: float = 1.0

    def candidates(self, layers: list[Layer], band_px: float) -> Iterator[tuple[Layer, Candidate]]:
        """Each is refined only when its turn comes, so cover a line before taking the next."""
        least = min(WHOLE_SHARE * self.thresholds.whole, PART_SHARE * self.thresholds.part)
        for layer, line in self._peaks(layers, band_px, least):
            found = follow(layer, line, self.thresholds.whole)
            if found and found.snr >= self.thresholds.of(found.whole):
                yield layer, found

    def _peaks(self, layers: list[Layer], band_px: float, least: float) -> list[tuple[Layer, Line]]:
        def run(job: tuple[Layer, bool]) -> Peaks:
            layer, steep = job
            return scan(
                layer.raster,
                layer.fwhm_px,
                max(band_px, 1.5 * MIN_LENGTH_FWHM * layer.fwhm_px),
                least,
                steep=steep,
                noise=layer.noise and layer.noise * _filling(layer),
                coarseness=self.coarseness,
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
        return [(layer, line) for _, layer, line in sorted(found, key=lambda peak: -peak[0])]


def bands_px(shape: tuple[int, ...], fwhm_px: float) -> list[float]:
    """The lengths to search, from the whole image down."""
    bands = [float(max(shape))]
    while bands[-1] > 3 * MIN_LENGTH_FWHM * fwhm_px:
        bands.append(bands[-1] / BAND_RATIO)
    return bands


def _filling(layer: Layer) -> float:
    """The plane's noise over a pixel's, as masked pixels add none."""
    return math.sqrt(max(float(layer.raster.weight[::7].mean()), 1e-6))
