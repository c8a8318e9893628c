"""The detector, as the stages of docs/method.md in their order."""

import logging
from collections.abc import Iterable, Sequence

from numpy.typing import ArrayLike

from ilmt_streaks.detection.describe import describe
from ilmt_streaks.detection.lines import FoundLine, tracks_of
from ilmt_streaks.detection.passes import Passes
from ilmt_streaks.detection.prepare.difference import Reference, references_in, subtract_references
from ilmt_streaks.detection.prepare.frame import PreparedFrame, prepare
from ilmt_streaks.detection.prepare.pixels import without_colour_pattern
from ilmt_streaks.detection.prepare.residual import Residual
from ilmt_streaks.detection.prepare.seeing import common_fwhm_px, round_sources
from ilmt_streaks.detection.prepare.star_shape import StarShape, star_shape
from ilmt_streaks.detection.resolve.checks import (
    TRAILED,
    without_echoes,
    without_fixed_lines,
    without_hard_sides,
    without_stubs,
    without_trails,
)
from ilmt_streaks.detection.resolve.joining import with_pieces_joined, without_parts_of_tracks
from ilmt_streaks.detection.resolve.measuring import measured
from ilmt_streaks.detection.results import NO_STARS, Detection, ImageSearch
from ilmt_streaks.detection.scan.candidates import MAX_CANDIDATES
from ilmt_streaks.detection.scan.thresholds import image_thresholds
from ilmt_streaks.detection.score.network import load_network
from ilmt_streaks.detection.settings import DetectionSettings
from ilmt_streaks.imaging.filters import one_opencv_thread
from ilmt_streaks.imaging.inputs import as_image

__all__ = ["NO_STARS", "detect", "search_image"]

log = logging.getLogger(__name__)

DEFAULT_FWHM_PX = 3.0  # most cameras are built to sample their stars with about this many pixels
TOO_MANY_LINES = f"the frame has over {MAX_CANDIDATES} lines, and the weakest were not examined"


def detect(
    image: ArrayLike,
    *,
    fwhm_px: float | None = None,
    mask: ArrayLike | None = None,
    min_snr: float | None = None,
    reference: ArrayLike | Sequence[ArrayLike] | None = None,
) -> list[Detection]:
    """Find the tracks in an image of real sky. Warnings about the image are logged.

    Args:
        image: (rows, columns), of any real type. NaN marks a bad pixel. It is not changed.
        fwhm_px: the stars' width; measured from the stars if not given.
        mask: (rows, columns), true on bad pixels.
        min_snr: a fixed threshold; without it, noise gives 0.01 false tracks an image.
        reference: another image of the same sky, or a list of them, to subtract. They need not be
            aligned, scaled or of the same shape. One that cannot serve is logged and left out.

    Returns:
        The tracks, strongest first.

    Raises:
        UnusableImageError: the image is too small, blank, clouded or crowded to search.
        ValueError: an argument has the wrong shape or range.
    """
    settings = DetectionSettings(fwhm_px=fwhm_px, min_snr=min_snr)
    search = search_image(image, settings, mask=mask, references=references_in(reference))
    for warning in search.warnings:
        log.warning(warning)
    return list(search.detections)


@one_opencv_thread()
def search_image(
    image: ArrayLike,
    settings: DetectionSettings,
    *,
    mask: ArrayLike | None = None,
    fallback_fwhm_px: float | None = None,
    threads: int = 1,
    references: Iterable[Reference] = (),
) -> ImageSearch:
    """Do as `detect` does, and return the rejected lines and the figures of the search too.

    `fallback_fwhm_px` is the stars' width in an image that shows none. `threads` changes only
    the speed.
    """
    network = load_network(settings.model)
    pixels = without_colour_pattern(as_image(image, mask))
    sources = round_sources(pixels)
    measured_px = settings.fwhm_px or common_fwhm_px(sources)
    fwhm_px = measured_px or fallback_fwhm_px or DEFAULT_FWHM_PX
    thresholds = image_thresholds(pixels.shape, fwhm_px, settings)
    passes = Passes(thresholds, network.judge, threads)

    frame = prepare(pixels, fwhm_px, settings.gain_e_per_adu)
    frame, reference_frames, warnings = subtract_references(frame, references)
    bright = passes.bright_lines(frame)
    faint, residual = passes.faint_lines(frame, bright)
    lines, is_trailed = without_trails([*bright, *faint], pixels.shape)
    stars = star_shape(pixels, sources) if tracks_of(lines) else None
    lines = _resolved(frame, residual, lines, stars)

    if is_trailed:
        warnings += (TRAILED,)
    if max(len(bright), len(faint)) >= MAX_CANDIDATES:
        warnings += (TOO_MANY_LINES,)
    if not measured_px:
        warnings += (f"{NO_STARS}; a FWHM of {fwhm_px:.1f} px is assumed",)
    described = sorted(((describe(frame, x), x) for x in lines), key=lambda pair: -pair[0].snr)
    described = [pair for pair in described if pair[0].snr >= (settings.min_snr or 0)]
    tracks = [(track, x.measurement) for track, x in described if x.measurement and not x.rejected]
    return ImageSearch(
        detections=tuple(track for track, _ in tracks),
        rejected=tuple(artefact for artefact, _ in described if artefact.rejected),
        profiles=tuple(measurement.cross_profile for _, measurement in tracks),
        fwhm_px=fwhm_px,
        noise=frame.pixel_noise,
        masked_fraction=residual.masked_fraction,
        depth=residual.depth,
        threshold_snr=settings.min_snr or thresholds.whole,
        warnings=warnings,
        reference_frames=reference_frames,
        model_checksum=network.checksum,
        star_shape=stars,
        subtracted=frame.subtracted,
    )


def _resolved(
    frame: PreparedFrame, residual: Residual, lines: list[FoundLine], stars: StarShape | None
) -> list[FoundLine]:
    """Join and measure the tracks now that all the lines are known, and check them."""
    moffat_beta = stars.moffat_beta if stars else None
    joined = with_pieces_joined(lines)
    while True:
        lines = measured(frame, joined, moffat_beta, bright=True)
        lines = measured(residual.frame, lines, moffat_beta, bright=False)
        joined = with_pieces_joined(lines)  # Measuring may have lengthened two pieces into one.
        if len(joined) == len(lines):
            break
    lines = without_echoes(lines, frame.raster.shape)
    lines = without_fixed_lines(lines, frame.subtracted)
    lines = without_hard_sides(lines)
    lines = without_stubs(lines)
    return without_parts_of_tracks(lines)
