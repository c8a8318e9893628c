"""The searches for bright lines, for flashes and for faint lines."""

import math

from ilmt_streaks.detection.clean.image import WIDE_FWHM, CleanImage, with_background_beside
from ilmt_streaks.detection.found import SHAPE_CHECKS, Lines, hidden, hidden_but_defects, others
from ilmt_streaks.detection.measure.centre import centred
from ilmt_streaks.detection.measure.cutout import Surroundings
from ilmt_streaks.detection.measure.merging import joined
from ilmt_streaks.detection.measure.track import (
    Measurement,
    measure,
    tracks_of,
)
from ilmt_streaks.detection.search.candidates import Search
from ilmt_streaks.detection.search.flashes import flash_chains
from ilmt_streaks.detection.search.refine import Peak
from ilmt_streaks.detection.search.scales import Scale, bright_scales, faint_scales
from ilmt_streaks.detection.search.thresholds import MIN_LENGTH_FWHM
from ilmt_streaks.detection.sweep import SHORT_FWHM, examine_peak, sweep
from ilmt_streaks.detection.vet.checks import persistence, vetted, with_checks
from ilmt_streaks.detection.vet.cuts import failed
from ilmt_streaks.imaging.line import Band, Line

# A line is left to the faint search, which is the surer, unless that would mask it as stars.
BRIGHT_SNR = 20.0
BRIGHT_SPOT_SNR = 2.0
PLAIN_SIGNIFICANCE = 1.6  # chance rows of stars stay below it, and need a ridge between them
BLOB_ELONGATION = 4.5  # a galaxy or a pair of stars, which the mask of sources will take
NARROWER_SHARE = 0.7  # of the filter that found it: the next one down is then the better match
MAX_BACKGROUNDS = 3  # each uncovers at least one more wide track


def find_bright_lines(image: CleanImage, search: Search) -> tuple[CleanImage, Lines]:
    """Search with no source masked, since that mask would erase a bright track.

    Wide tracks bend the background and so hide others. It is then taken again without
    them, and the search repeated; the image is returned as it was last searched.
    """
    lines = _bright_lines(image, search)
    bending: list[Band] = []
    for _ in range(MAX_BACKGROUNDS):
        before, bending = bending, [x.band for x in lines if _may_bend_background(x)]
        if _breadth_px(bending) < _breadth_px(before) + WIDE_FWHM * image.fwhm_px:
            break
        image = with_background_beside(image, bending)
        lines = _bright_lines(image, search)
    return image, lines


def find_flashes(image: CleanImage, known: Lines) -> Lines:
    """Add the tracks that show only as evenly spaced flashes, in place of any parts of them."""
    lines = list(known)
    for flashes in flash_chains(image):
        (x0, y0), (x1, y1) = flashes[[0, -1]].tolist()
        around = Surroundings(image, [], faint=False, flashes=flashes)
        if found := measure(around, Line(x0, y0, x1, y1, image.fwhm_px)):
            parts = [x for x in lines if joined(x, found)]
            longest_px = max((x.line.length_px for x in tracks_of(parts)), default=0)
            if longest_px < found.line.length_px:
                lines = [*(x for x in lines if x not in parts), vetted(found, lines)]
    return lines


def find_faint_lines(image: CleanImage, known: Lines, search: Search) -> Lines:
    """Search between the sources, each pixel weighted by its noise."""
    residual = image.wingless.without(hidden_but_defects(known))
    scales = faint_scales(residual, image.fwhm_px, image.source_free, image.noise)

    def examine(peak: Peak, lines: Lines, _: list[Scale]) -> Measurement | None:
        around = Surroundings(image, others(lines), faint=True)
        return examine_peak(around, peak, centred(image, peak.line) or peak.line, lines)

    return sweep(image, known, search, lambda _: scales, examine, bright=False)


def _bright_lines(image: CleanImage, search: Search) -> Lines:
    def scales(lines: Lines) -> list[Scale]:
        return bright_scales(image.raster.without(hidden(lines)), image.fwhm_px, image.noise)

    def examine(peak: Peak, lines: Lines, scales: list[Scale]) -> Measurement | None:
        line = centred(image, peak.line)
        if line is None and peak.significance < PLAIN_SIGNIFICANCE:
            return None
        if line and _is_on_galaxy(peak, line):
            line = None
        if line and line.length_px < BLOB_ELONGATION * line.fwhm_px:
            return None
        if line and line.fwhm_px < NARROWER_SHARE * peak.line.fwhm_px:
            line = search.sharpened(scales, line)
        around = Surroundings(image, others(lines), faint=False)
        return examine_peak(around, peak, line or peak.line, lines, _is_bright)

    return sweep(image, [], search, scales, examine, bright=True)


def _is_on_galaxy(peak: Peak, ridge: Line) -> bool:
    """Whether a long, thin and plain line has taken the width of a blob that it crosses."""
    thin = peak.line.length_px > SHORT_FWHM * peak.line.fwhm_px
    plain = peak.significance > PLAIN_SIGNIFICANCE
    return thin and plain and ridge.length_px < MIN_LENGTH_FWHM * ridge.fwhm_px


def _is_bright(track: Measurement) -> bool:
    spot_snr = track.lit.snr * math.sqrt(1.5 * track.line.fwhm_px / track.line.length_px)
    bright = track.lit.snr > BRIGHT_SNR or spot_snr > BRIGHT_SPOT_SNR or track.pixels.knotty
    # A ridge among its like is listed though it fails both, so that nothing bright just vanishes.
    tested = with_checks(track, persistence=persistence(track)) if bright else track
    return bright and failed(tested.checks)[:1] != ["persistence"]


def _may_bend_background(line: Measurement) -> bool:
    """Its shape and neighbourhood are not judged, as the bent background has spoilt them."""
    wide = line.line.fwhm_px > WIDE_FWHM * line.around.image.fwhm_px
    plain = line.height > line.around.image.pixel_noise
    return wide and plain and set(failed(line.checks)) <= {"significance", *SHAPE_CHECKS}


def _breadth_px(bands: list[Band]) -> float:
    return sum(band.line.fwhm_px for band in bands)
