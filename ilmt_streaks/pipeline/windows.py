"""A frame's pixels, searched and pictured a window of rows at a time, so that a strip fits."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ilmt_streaks.detection.detector import search_image
from ilmt_streaks.detection.results import Detection, ImageSearch, UnusableImageError
from ilmt_streaks.frames.errors import FrameError
from ilmt_streaks.frames.frame import Frame
from ilmt_streaks.frames.image import Pixels
from ilmt_streaks.frames.wcs import Locator
from ilmt_streaks.pictures.evidence import evidence_pngs
from ilmt_streaks.pipeline.describe import pixel_scale_arcsec
from ilmt_streaks.pipeline.joining import Piece, cut_at, group, join, overrules, same_track, shifted
from ilmt_streaks.pipeline.ranging import with_ranges
from ilmt_streaks.pipeline.references import Rows, Window, references_for, subtracted_rows
from ilmt_streaks.pipeline.results import Passage
from ilmt_streaks.pipeline.settings import PipelineSettings

_GENERIC_WINDOW_ROWS = 4096  # so that any frame takes about the memory of an ILMT tile
_WHOLE_UP_TO_WINDOWS = 1.25  # two windows would repeat most of each other's work
_CREDIBLE_FWHM_PX = (1, 100)  # a header's value beyond these is a placeholder, or in other units
_PICTURE_MARGIN_ROWS = 512
_MAX_PICTURE_ROWS = 8192  # bounds the memory that a slow object's long track takes


def window_rows(frame: Frame, settings: PipelineSettings) -> int:
    """A drift scan's is its CCD's, which is about as much as a fast object's track can span."""
    return settings.ilmt.ccd_rows if frame.instrument == "ilmt" else _GENERIC_WINDOW_ROWS


def windows(rows: int, size: int) -> list[Window]:
    """They overlap by half, so a strip's are its tiles and their seams."""
    if rows <= _WHOLE_UP_TO_WINDOWS * size:
        return [(0, rows)]
    starts = np.linspace(0, rows - size, math.ceil(2 * (rows - size) / size) + 1)
    return [(round(start), round(start) + size) for start in starts]


def known_scale_arcsec(frame: Frame, settings: PipelineSettings) -> float | None:
    """The ILMT's is known even in a frame with no position."""
    usual = settings.ilmt.pixel_scale_arcsec if frame.instrument == "ilmt" else None
    return pixel_scale_arcsec(frame) or usual or frame.observation.nominal_scale_arcsec


def search_rows(
    pixels: Pixels,
    frames: Sequence[Frame],
    start: int,
    settings: PipelineSettings,
    *,
    threads: int = 1,
) -> ImageSearch:
    """`pixels` begin at row `start` of the first of `frames`, and may run on into the next.

    Raises `UnusableImageError`.
    """
    frame = frames[0]
    fwhm_arcsec, scale_arcsec = frame.observation.fwhm_arcsec, known_scale_arcsec(frame, settings)
    fwhm_px = fwhm_arcsec / scale_arcsec if fwhm_arcsec and scale_arcsec else 0
    fallback = fwhm_px if _CREDIBLE_FWHM_PX[0] <= fwhm_px <= _CREDIBLE_FWHM_PX[1] else None
    warnings: list[str] = []
    references = references_for(frames, (start, start + len(pixels)), settings, warnings)
    # The setting is for the whole frame, so its windows share it.
    count = len(windows(frame.image.shape[0], window_rows(frame, settings)))
    share = {"false_alarms_per_frame": settings.detection.false_alarms_per_frame / count}
    search = search_image(
        pixels,
        settings.detection.model_copy(update=share),
        fallback_fwhm_px=fallback,
        threads=threads,
        references=references,
    )
    search = replace(search, warnings=(*search.warnings, *warnings))
    return with_ranges(search, frame, scale_arcsec)


def search_frame(
    frame: Frame, settings: PipelineSettings, *, threads: int = 1
) -> tuple[ImageSearch, Rows | None]:
    """Also what was subtracted round the tracks. Raises `FrameError` if no part can be searched."""
    rows = frame.image.shape[0]
    searches: dict[Window, ImageSearch] = {}
    refusals: dict[Window, str] = {}
    for window in windows(rows, window_rows(frame, settings)):
        try:
            found = search_rows(frame.rows(*window), [frame], window[0], settings, threads=threads)
            searches[window] = found if found.detections else replace(found, subtracted=None)
        except UnusableImageError as error:
            refusals[window] = str(error)
    if not searches:
        raise FrameError(f"{frame.image.path}: cannot be searched: {next(iter(refusals.values()))}")
    return searches.get((0, rows)) or _combined(searches, refusals, rows), subtracted_rows(searches)


def with_pictures(
    passage: Passage,
    read: Rows,
    rows: int,
    locate: Locator | None,
    star_fwhm_px: float,
    reference: Rows | None = None,
) -> Passage:
    """`read` gives any of the `rows` rows in which the passage's ends are counted.

    `reference` gives what was subtracted from them, if anything was.
    """
    reach = min(abs(passage.y1 - passage.y0) / 2 + _PICTURE_MARGIN_ROWS, _MAX_PICTURE_ROWS / 2)
    middle = min(max((passage.y0 + passage.y1) / 2, 0), rows)
    start, stop = max(0, round(middle - reach)), min(rows, round(middle + reach))
    pngs = evidence_pngs(
        read(start, stop),
        shifted(passage, -start),
        reference=reference(start, stop) if reference else None,
        locate=(lambda x, y: locate(x, y + start)) if locate else None,
        star_fwhm_px=star_fwhm_px,
    )
    return replace(passage, pictures=pngs)


def _combined(
    searches: dict[Window, ImageSearch], refusals: dict[Window, str], rows: int
) -> ImageSearch:
    masked, depth = np.ones(rows), np.zeros(rows)
    for (start, stop), search in searches.items():
        masked[start:stop] = np.minimum(masked[start:stop], search.masked_fraction)
        depth[start:stop] = np.maximum(depth[start:stop], search.depth)
    accepted = _pieces({window: each.detections for window, each in searches.items()}, rows)
    rejected = _pieces({window: each.rejected for window, each in searches.items()}, rows)
    tracks = _joined([piece for piece in accepted if not _is_overruled(piece, rejected)])
    artefacts = _joined(rejected)
    notes = [note for search in searches.values() for note in search.warnings]
    notes += [f"rows {a} to {b - 1} cannot be searched: {why}" for (a, b), why in refusals.items()]
    return ImageSearch(
        detections=tracks,
        rejected=tuple(a for a in artefacts if not any(same_track(a, each) for each in tracks)),
        fwhm_px=statistics.median(search.fwhm_px for search in searches.values()),
        noise=statistics.median(search.noise for search in searches.values()),
        masked_fraction=float(masked.mean()),
        depth=float(depth.mean()),
        reference_frames=max(search.reference_frames for search in searches.values()),
        model_checksum=next(iter(searches.values())).model_checksum,
        threshold_snr=statistics.median(search.threshold_snr for search in searches.values()),
        warnings=tuple(dict.fromkeys(notes)),
    )


def _pieces(found: dict[Window, tuple[Detection, ...]], rows: int) -> list[Piece]:
    return [
        Piece(cut_at(shifted(track, window[0]), set(window) - {0, rows}), window)
        for window, tracks in found.items()
        for track in tracks
    ]


def _is_overruled(piece: Piece, rejected: Sequence[Piece]) -> bool:
    return any(x.search != piece.search and overrules(x.track, piece.track) for x in rejected)


def _joined(pieces: Sequence[Piece]) -> tuple[Detection, ...]:
    joined = (join([pieces[index].track for index in indices]) for indices in group(pieces))
    return tuple(sorted(joined, key=lambda track: -track.snr))
