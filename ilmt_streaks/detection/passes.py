"""The searches for flashes, bright lines and faint ones. Each line is measured and vetted."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from ilmt_streaks.detection.clean.image import WIDE_FWHM, CleanImage, with_background_beside
from ilmt_streaks.detection.describe import WIDE_RATIO
from ilmt_streaks.detection.measure.centre import centred
from ilmt_streaks.detection.measure.cutout import Surroundings
from ilmt_streaks.detection.measure.merging import joined
from ilmt_streaks.detection.measure.track import (
    Measurement,
    bands_of,
    measure,
    refinements,
    tracks_of,
)
from ilmt_streaks.detection.search.candidates import Search, bands_px
from ilmt_streaks.detection.search.flashes import flash_chains
from ilmt_streaks.detection.search.refine import Peak
from ilmt_streaks.detection.search.scales import Scale, bright_scales, faint_scales
from ilmt_streaks.detection.vet.checks import isolation, vetted, with_checks
from ilmt_streaks.detection.vet.cuts import failed
from ilmt_streaks.imaging.errors import UnusableImageError
from ilmt_streaks.imaging.line import Band, Line

# A line is left to the faint search, which is the surer, unless that would mask it as stars.
BRIGHT_SNR = 20.0
BRIGHT_SPOT_SNR = 2.0
PLAIN_SIGNIFICANCE = 1.6  # chance rows of stars stay below it, and need a ridge between them
MAX_TRACKS = 60  # a train of satellites just after launch
MAX_ROUNDS = 6  # each finds the strongest of many tracks that hide each other
MAX_BACKGROUNDS = 3  # each uncovers at least one more wide track
SHAPE_CHECKS = {"ridge", "not_galaxy"}
CONFUSION = 2.0  # faint stars double the noise of a wide line
STRUCTURE_MARGIN = 0.25  # beyond that the noise is of a few fringes or halos, and has long tails
SHORT_ELONGATION = 20  # the rims and rays of ghosts are straight for less than this
STRONG_RATIO = 4  # to the threshold: the side peaks of such a track pass it too

Lines = list[Measurement]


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


def _bright_lines(image: CleanImage, search: Search) -> Lines:
    def scales(lines: Lines) -> list[Scale]:
        return bright_scales(image.raster.without(hidden(lines)), image.fwhm_px, image.noise)

    def examine(peak: Peak, lines: Lines) -> Measurement | None:
        line = centred(image, peak.line)
        if line is None and peak.significance < PLAIN_SIGNIFICANCE:
            return None
        around = Surroundings(image, _others(lines), faint=False)
        found = _examine(around, peak, line or peak.line, lines)
        return found if found and _is_bright(found) else None

    return _sweep(image, [], search, scales, examine, bright=True)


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

    def examine(peak: Peak, lines: Lines) -> Measurement | None:
        around = Surroundings(image, _others(lines), faint=True)
        return _examine(around, peak, centred(image, peak.line) or peak.line, lines)

    return _sweep(image, known, search, lambda _: scales, examine, bright=False)


def merge_and_remeasure(image: CleanImage, found: Lines, moffat_beta: float | None) -> Lines:
    """Join the pieces of each track, and measure it again now that its neighbours are known."""
    lines = list(found)

    def again(line: Line, *pieces: Measurement) -> Measurement | None:
        faint = all(x.around.faint for x in pieces)
        flashes = pieces[0].around.flashes if len(pieces) == 1 else None
        new = measure(
            Surroundings(image, _others(lines, *pieces), faint, flashes, moffat_beta), line
        )
        best = max(pieces, key=lambda piece: piece.lit.snr)
        return new and vetted(
            replace(new, threshold_snr=best.threshold_snr, checks=best.checks), lines
        )

    pending = [*tracks_of(lines), *(x for x in lines if _was_crowded(x, tracks_of(lines)))]
    while pending:
        old = pending.pop(0)
        for other in pending:
            if (
                (line := joined(old, other))
                and (new := again(line, old, other))
                and not new.rejected
            ):
                lines = [*(x for x in lines if x not in (old, other)), new]
                pending = [new, *(x for x in pending if x is not other)]
                break
        else:
            lines[lines.index(old)] = again(old.line, old) or old
    # Doubtful lines were not masked, so they may have been found again.
    kept = [x for x in lines if "significance" not in failed(x.checks)]
    for doubtful in (x for x in lines if "significance" in failed(x.checks)):
        kept += [] if any(joined(doubtful, x) for x in kept) else [doubtful]
    return kept


def hidden(lines: Lines) -> list[Band]:
    """What later searches must not see. A line that only lacked S/N gets another chance in them."""
    return bands_of([x for x in lines if not _is_doubtful(x)])


def _is_doubtful(line: Measurement) -> bool:
    checks = failed(line.checks)
    return checks[:1] == ["significance"] and ("persistence" in checks or len(checks) == 1)


def axis_defects(lines: Sequence[Measurement]) -> Lines:
    """Bright rows and columns that run through most of the frame."""
    along = (
        x for x in lines if "off_axis" in failed(x.checks) and x.line.drift_px < x.line.fwhm_px
    )
    return [x for x in along if x.line.length_px > min(x.around.image.raster.shape) / 2]


def hidden_but_defects(lines: Lines) -> list[Band]:
    """The same, once `without_axis_defects` has subtracted those."""
    defects = axis_defects(lines)
    return hidden([x for x in lines if x not in defects])


def _sweep(
    image: CleanImage,
    known: Lines,
    search: Search,
    scales_without: Callable[[Lines], list[Scale]],
    examine: Callable[[Peak, Lines], Measurement | None],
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
                found = examine(peak, lines)
                if found:
                    found = with_checks(
                        found, significance=_significance(found, peak, scales, search)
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


def _mask(scales: list[Scale], bands: list[Band]) -> None:
    for scale in scales:
        for band in bands:
            scale.raster.mask(band.line, band.core_px)


def _examine(around: Surroundings, peak: Peak, line: Line, lines: Lines) -> Measurement | None:
    """Most candidates are artefacts: refine one no further once a reason has held twice."""
    found: Measurement | None = None
    for step in refinements(around, line):
        before = found and found.rejected
        checks = {"significance": peak.significance}
        found = step and vetted(
            replace(step, threshold_snr=peak.threshold_snr, checks=checks), lines
        )
        if found and before and found.rejected == before:
            break
    return found


def _significance(found: Measurement, peak: Peak, scales: list[Scale], search: Search) -> float:
    """The search's, unless the measurement shows that it judged the line amiss."""
    own, significance = isolation(found), peak.significance
    if found.line.fwhm_px > 2 * peak.line.fwhm_px:  # It was found through too narrow a filter.
        significance = min(
            significance, search.significance(scales, found.line, whole=found.crosses)
        )
    if found.line.fwhm_px > WIDE_RATIO * found.around.image.fwhm_px:
        significance /= 1 + STRUCTURE_MARGIN * _structure_share(found, peak)
    if (elongation := found.checks["elongation"]) < SHORT_ELONGATION and not found.crosses:
        # A short line has few neighbours within a ghost or halo, and quiet ones outvote them.
        significance = min(significance, own * 2 * elongation / SHORT_ELONGATION)
    return max(significance, own)


def _structure_share(found: Measurement, peak: Peak) -> float:
    """Of the variance that the line was judged against, what neither photons nor stars explain."""
    area_px = found.line.length_px * found.line.fwhm_px * 0.75  # the sum of a Gaussian's squares
    white_snr = found.height * math.sqrt(area_px) / found.around.image.pixel_noise
    return max(1 - (CONFUSION * peak.snr / max(white_snr, 1)) ** 2, 0)


def _others(lines: Sequence[Measurement], *own: Measurement) -> list[Band]:
    """Bleeds and the other tracks. One that is far fainter harms less than its mask."""
    least = min((x.profile.flux_per_px for x in own), default=0) / STRONG_RATIO
    defects = axis_defects(lines)
    seen = [x for x in lines if not x.rejected or "off_axis" in failed(x.checks)]
    own = (*own, *defects)
    return bands_of([x for x in seen if x not in own and x.profile.flux_per_px > least])


def _was_crowded(line: Measurement, tracks: Lines) -> bool:
    """Whether a track that was found only later may be what spoilt its shape."""
    if not line.rejected or not set(failed(line.checks)) <= SHAPE_CHECKS:
        return False
    middle = line.line.points(line.line.length_px / 2)
    reach_px = line.pixels.strip.across[-1]
    return any(abs(x.line.coordinates(*middle)[1]) < reach_px for x in tracks)


def _may_bend_background(line: Measurement) -> bool:
    """Its shape and neighbourhood are not judged, as the bent background has spoilt them."""
    wide = line.line.fwhm_px > WIDE_FWHM * line.around.image.fwhm_px
    plain = line.height > line.around.image.pixel_noise
    return wide and plain and set(failed(line.checks)) <= {"significance", *SHAPE_CHECKS}


def _breadth_px(bands: list[Band]) -> float:
    return sum(band.line.fwhm_px for band in bands)


def _is_bright(track: Measurement) -> bool:
    spot_snr = track.lit.snr * math.sqrt(1.5 * track.line.fwhm_px / track.line.length_px)
    bright = track.lit.snr > BRIGHT_SNR or spot_snr > BRIGHT_SPOT_SNR or track.pixels.knotty
    # A ridge among its like is listed though it fails both, so that nothing bright just vanishes.
    return bright and failed(track.checks)[:1] != ["persistence"]
