"""One search of an image: each peak in turn is measured, vetted and masked."""

from collections.abc import Callable
from dataclasses import replace

from ilmt_streaks.detection.clean.image import CleanImage
from ilmt_streaks.detection.found import Lines, hidden
from ilmt_streaks.detection.measure.cutout import Surroundings
from ilmt_streaks.detection.measure.track import (
    Measurement,
    refinements,
    tracks_of,
)
from ilmt_streaks.detection.search.candidates import Search, bands_px
from ilmt_streaks.detection.search.refine import Peak
from ilmt_streaks.detection.search.scales import Scale
from ilmt_streaks.detection.vet.checks import vetted, with_checks
from ilmt_streaks.detection.vet.cuts import failed
from ilmt_streaks.detection.vet.significance import measured_significance
from ilmt_streaks.imaging.errors import UnusableImageError
from ilmt_streaks.imaging.line import Band, Line

MAX_TRACKS = 60  # a train of satellites just after launch
MAX_ROUNDS = 6  # each finds the strongest of many tracks that hide each other
GROWN_RATIO = 1.3  # a line that grows more has taken in light that it was not yet fitted to
SHORT_FWHM = 20  # longer lines are few, and one may be a track that a poor first fit hides
LASTING_CHECKS = {"elongation", "not_spike"}  # a better fit to the same light does not mend these
STRONG_RATIO = 4  # to the threshold: the side peaks of such a track pass it too


def sweep(
    image: CleanImage,
    known: Lines,
    search: Search,
    scales_without: Callable[[Lines], list[Scale]],
    examine: Callable[[Peak, Lines, list[Scale]], Measurement | None],
    *,
    bright: bool,
) -> Lines:
    """From the longest lines to the shortest, masking each as it is found."""
    lines = list(known)
    scales, masked = scales_without(lines), []
    for band_px in bands_px(image.raster.shape, image.fwhm_px):
        for _ in range(MAX_ROUNDS):
            again = False
            for peak in search.peaks(scales, band_px, bright=bright):
                if peak.significance < 1 and not bright:
                    continue
                found = examine(peak, lines, scales)
                if found:
                    found = with_checks(
                        found, significance=measured_significance(found, peak, scales, search)
                    )
                lines += [found] if found else []
                if len(tracks_of(lines)) > MAX_TRACKS:
                    raise UnusableImageError(f"over {MAX_TRACKS} tracks: the stars may be trailed")
                # What came to nothing is masked too, or every length would find it again.
                masked.append(Band(peak.line, peak.line.sigma_px))
                masked += hidden([found] if found else [])
                _mask(scales, masked[-2:])
                # A strong track's side peaks crowd others out, and its light dims its neighbours.
                strong = peak.snr > STRONG_RATIO * search.thresholds.whole
                again |= strong and found is not None and found.rejected is None
            if not again:
                break
            scales = scales_without(lines)
            _mask(scales, masked)
    return lines


def examine_peak(
    around: Surroundings,
    peak: Peak,
    line: Line,
    lines: Lines,
    wanted: Callable[[Measurement], bool] = lambda _: True,
) -> Measurement | None:
    """Most candidates are artefacts: refine one no further once it is plainly one, or unwanted."""
    found: Measurement | None = None
    for step in refinements(around, line):
        if step is None:
            return None
        before, checks = found and found.rejected, {"significance": peak.significance}
        found = replace(step, threshold_snr=peak.threshold_snr, checks=checks)
        same_light = step.line.length_px < GROWN_RATIO * step.seen.length_px
        short = step.line.length_px < SHORT_FWHM * step.line.fwhm_px
        if same_light and short and not wanted(found):
            return None
        found = vetted(found, lines)
        plain = same_light and not around.faint and LASTING_CHECKS & set(failed(found.checks))
        if plain or (before and found.rejected == before):
            break
    return found if found and wanted(found) else None


def _mask(scales: list[Scale], bands: list[Band]) -> None:
    for band in bands:
        x, y = band.line.outline(band.core_px)
        for scale in scales:
            scale.mask(x, y)
