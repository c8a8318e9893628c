"""The search for bright lines and the search for faint ones. Each line is measured and vetted."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ilmt_streaks.detection.clean.image import CleanImage
from ilmt_streaks.detection.clean.sources import Sources
from ilmt_streaks.detection.measure.centre import centred
from ilmt_streaks.detection.measure.merging import joined
from ilmt_streaks.detection.measure.track import (
    Measurement,
    bands_of,
    measure,
    refinements,
    tracks_of,
)
from ilmt_streaks.detection.search.candidates import Search, bands_px
from ilmt_streaks.detection.search.refine import Peak
from ilmt_streaks.detection.search.scales import Scale, bright_scales, faint_scales
from ilmt_streaks.detection.search.thresholds import Thresholds
from ilmt_streaks.detection.vet.rules import FEW_PLACES, SPIKE, STEP, rejection_reason
from ilmt_streaks.imaging.errors import UnusableImageError
from ilmt_streaks.imaging.line import Band, Line
from ilmt_streaks.imaging.strip import Raster

# The measurement masks in its own way, so its S/N scatters about the search's.
REMEASURED_SLACK_SNR = 2.0
# A line is left to the faint search, which is the surer, unless that would mask it as stars.
BRIGHT_SNR = 20.0
BRIGHT_SPOT_SNR = 2.0
DISTURBING_SHARE = 0.25  # of a track's light: a fainter neighbour harms it less than its mask
MAX_TRACKS = 60  # a train of satellites just after launch
MAX_ROUNDS = 6  # each finds the strongest of many tracks that hide each other
STRONG_RATIO = 4  # to the threshold: the side peaks of such a track pass it too

Lines = list[Measurement]


def find_bright_lines(image: CleanImage, thresholds: Thresholds, threads: int) -> Lines:
    """Search with nothing masked, since the mask of sources would erase a bright track."""

    def scales(lines: Lines) -> list[Scale]:
        return bright_scales(image.raster.without(bands_of(lines)), image.fwhm_px, image.noise)

    def examine(peak: Peak, lines: Lines) -> Measurement | None:
        found = _vetted(image, peak.line, thresholds.part, lines, None)
        if found is None or found.rejected == FEW_PLACES or not _is_bright(found):
            return None
        # The bright search's statistic is no S/N: it stops growing with the brightness.
        return replace(found, search_snr=thresholds.whole)

    return _sweep(image, Search(thresholds, threads, bright=True), scales, examine, [])


def find_faint_lines(
    image: CleanImage, residual: Raster, bright: Lines, thresholds: Thresholds, threads: int
) -> Lines:
    """The `bright` lines, and those that the residual holds between its sources."""
    scales = faint_scales(residual, image.fwhm_px, Sources(image.source_free, image.noise))
    weight = image.source_free.astype(np.float32)
    sources = replace(image.raster, values=weight, weight=weight)

    def examine(peak: Peak, lines: Lines) -> Measurement | None:
        least_snr = thresholds.whole - REMEASURED_SLACK_SNR if peak.whole else thresholds.part
        found = _vetted(image, peak.line, least_snr, lines, sources)
        return found and replace(found, search_snr=peak.snr)

    search = Search(thresholds, threads, bright=False)
    return _sweep(image, search, lambda _: scales, examine, bright)


def merge_and_remeasure(image: CleanImage, found: Lines) -> Lines:
    """Join the pieces of each track, and measure it again now that its neighbours are known."""
    lines = list(found)
    while merged := _with_a_pair_merged(image, lines):
        lines = merged
    for old in tracks_of(lines):
        if new := measure(image, old.line, _neighbours(lines, old), old.sources):
            reason = _reason(new, image, 0, lines)
            lines[lines.index(old)] = replace(new, search_snr=old.search_snr, rejected=reason)
    return lines


def _sweep(
    image: CleanImage,
    search: Search,
    scales_without: Callable[[Lines], list[Scale]],
    examine: Callable[[Peak, Lines], Measurement | None],
    known: Lines,
) -> Lines:
    """From the longest lines to the shortest, masking each as it is found."""
    lines = list(known)
    scales, masked = scales_without(lines), []
    for band_px in bands_px(image.raster.shape, image.fwhm_px):
        for _ in range(MAX_ROUNDS):
            again = False
            for peak in search.peaks(scales, band_px):
                found = examine(peak, lines)
                if found and len(tracks_of(lines)) >= MAX_TRACKS:
                    raise UnusableImageError(f"over {MAX_TRACKS} tracks: the stars may be trailed")
                lines += [found] if found else []
                # What came to nothing is masked too, or every length would find it again.
                masked.append(found.band if found else (peak.line, peak.line.sigma_px))
                _mask(scales, masked[-1:])
                # A strong track's side peaks crowd others out, and its light dims its neighbours.
                strong = peak.snr > STRONG_RATIO * search.thresholds.whole
                again |= strong and found is not None and found.rejected is None
            if not again:
                break
            scales = scales_without(lines)
            _mask(scales, masked)
    return lines


def _mask(scales: list[Scale], bands: list[Band]) -> None:
    for scale in scales:
        for band in bands:
            scale.raster.mask(*band)


def _vetted(
    image: CleanImage, line: Line, least_snr: float, lines: Lines, sources: Raster | None
) -> Measurement | None:
    """Most candidates are artefacts: refine one no further once a reason has held twice."""
    track: Measurement | None = None
    reason: str | None = None
    for track in refinements(image, centred(image, line), _neighbours(lines), sources):
        before, reason = reason, _reason(track, image, least_snr, lines) if track else None
        # A star that still outweighs the track looks like a step, until the line has moved.
        if reason == before and reason not in (None, STEP):
            break
    return track and replace(track, rejected=reason)


def _reason(track: Measurement, image: CleanImage, least_snr: float, lines: Lines) -> str | None:
    return rejection_reason(track, image, least_snr, [x for x in lines if x.rejected == SPIKE])


def _with_a_pair_merged(image: CleanImage, lines: Lines) -> Lines | None:
    tracks = tracks_of(lines)
    for i, first in enumerate(tracks):
        for second in tracks[i + 1 :]:
            line, others = joined(first, second), _neighbours(lines, first, second)
            if line and (track := measure(image, line, others, first.sources and second.sources)):
                track = replace(track, search_snr=max(first.search_snr, second.search_snr))
                return [*(x for x in lines if x not in (first, second)), track]
    return None


def _neighbours(lines: Sequence[Measurement], *own: Measurement) -> list[Band]:
    """The other tracks, without those too faint to disturb these."""
    least = min((x.profile.flux_per_px for x in own), default=0) * DISTURBING_SHARE
    return bands_of([x for x in tracks_of(lines) if x not in own and x.profile.flux_per_px > least])


def _is_bright(track: Measurement) -> bool:
    spot_snr = track.lit.snr * math.sqrt(1.5 * track.line.fwhm_px / track.line.length_px)
    return track.lit.snr > BRIGHT_SNR or spot_snr > BRIGHT_SPOT_SNR or track.pixels.flashes > 0
