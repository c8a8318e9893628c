"""The detector, as the stages of docs/method.md in their order."""

import logging
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ilmt_streaks.detection.clean.difference import (
    Reference,
    references_in,
    subtract_references,
    subtracted_model,
)
from ilmt_streaks.detection.clean.image import (
    clean_image,
    depth,
    model_sources,
    restore_track_light,
    without_axis_defects,
)
from ilmt_streaks.detection.clean.seeing import round_sources, stellar_fwhm_px
from ilmt_streaks.detection.clean.star_shape import star_shape
from ilmt_streaks.detection.describe import describe
from ilmt_streaks.detection.found import axis_defects, hidden_but_defects
from ilmt_streaks.detection.measure.track import bands_of, tracks_of
from ilmt_streaks.detection.passes import (
    find_bright_lines,
    find_faint_lines,
    find_flashes,
)
from ilmt_streaks.detection.remeasure import merge_and_remeasure
from ilmt_streaks.detection.results import NO_STARS, CrossProfile, Detection, ImageSearch
from ilmt_streaks.detection.search.candidates import Search
from ilmt_streaks.detection.search.thresholds import image_thresholds
from ilmt_streaks.detection.settings import DetectionSettings
from ilmt_streaks.detection.vet.frame import TAILS, vet_together
from ilmt_streaks.imaging.filters import one_opencv_thread
from ilmt_streaks.imaging.inputs import as_image

__all__ = ["NO_STARS", "detect", "search_image"]

DEFAULT_FWHM_PX = 3.0  # most cameras are built to sample their stars with about this many pixels


def detect(
    image: ArrayLike,
    *,
    fwhm_px: float | None = None,
    mask: ArrayLike | None = None,
    min_snr: float | None = None,
    reference: ArrayLike | Sequence[ArrayLike] | None = None,
) -> list[Detection]:
    """Find the tracks in an image of real sky.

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
    for warning in search.warnings if reference is not None else ():
        logging.getLogger(__name__).warning(warning)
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
    """`detect`, with the rejected lines and the figures of the search."""
    pixels = as_image(image, mask)
    sources = None if settings.fwhm_px else round_sources(pixels)
    measured_px = settings.fwhm_px or stellar_fwhm_px(pixels, sources)
    fwhm_px = measured_px or fallback_fwhm_px or DEFAULT_FWHM_PX
    thresholds = image_thresholds(pixels.shape, fwhm_px, settings)
    search = Search(thresholds, threads)

    clean = clean_image(pixels, fwhm_px, settings.gain_e_per_adu)
    clean, reference_frames, warnings = subtract_references(clean, pixels, references)
    clean, lines = find_bright_lines(clean, search)
    lines = find_flashes(clean, lines)
    clean = without_axis_defects(clean, bands_of(axis_defects(lines)))
    clean = model_sources(clean, hidden_but_defects(lines))
    kept_share = depth(clean)
    lines = find_faint_lines(clean, lines, search)
    lines, tailed = vet_together(lines)
    stars = star_shape(pixels, sources) if tracks_of(lines) else None
    clean = restore_track_light(clean, bands_of(tracks_of(lines)))
    lines = merge_and_remeasure(clean, lines, stars.moffat_beta if stars else None)

    threshold_snr = settings.min_snr or thresholds.whole
    described = sorted(((describe(x), x) for x in lines), key=lambda x: -x[0].snr)
    found = [(x, line) for x, line in described if x.snr >= threshold_snr]
    if tailed:
        warnings += (TAILS,)
    if not measured_px:
        warnings += (f"{NO_STARS}; a FWHM of {fwhm_px:.1f} px is assumed",)
    return ImageSearch(
        detections=tuple(x for x, _ in found if x.rejected is None),
        rejected=tuple(x for x, _ in found if x.rejected is not None),
        profiles=tuple(
            CrossProfile(line.pixels.strip.across, line.level, line.level_weight)
            for x, line in found
            if x.rejected is None
        ),
        fwhm_px=fwhm_px,
        noise=clean.pixel_noise,
        masked_fraction=1 - np.count_nonzero(clean.source_free) / clean.source_free.size,
        depth=kept_share,
        threshold_snr=threshold_snr,
        warnings=warnings,
        reference_frames=reference_frames,
        star_shape=stars,
        subtracted=subtracted_model(clean),
    )
