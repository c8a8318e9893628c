"""Which other frames a frame is compared with: files that were named, and the store."""

import hashlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from ilmt_streaks.detection.prepare.difference import Reference, sky_image
from ilmt_streaks.detection.results import ImageSearch
from ilmt_streaks.frames.errors import FrameError
from ilmt_streaks.frames.frame import Frame, open_frame
from ilmt_streaks.frames.image import Pixels
from ilmt_streaks.imaging.inputs import as_image
from ilmt_streaks.imaging.strip import Raster
from ilmt_streaks.pipeline.describe import pixel_scale_arcsec
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.reference import store
from ilmt_streaks.reference.blocks import Visit
from ilmt_streaks.reference.folder import Folder
from ilmt_streaks.reference.grid import Grid
from ilmt_streaks.reference.register import lattice

CLOCK_MARGIN_SIGMA = 3
SCAN_PASS_S = 3600  # the zenith passes a star once a night, so a wrong clock cannot matter
ZONE_DEG = 10  # of Dec, within which one grid's pixels are nearly square
MAX_DEC_DEG = 75
MAX_BOX_PIXELS = 8192**2
_SCALES_PER_OCTAVE = 4  # so that one camera keeps one grid, whatever each night's WCS says
_DIGEST_ROWS = 4
_WHOLE_FILE_WINDOWS = 2  # of a longer reference, only the rows near the frame are read

Window = tuple[int, int]
Rows = Callable[[int, int], Pixels]


def references_for(
    frames: Sequence[Frame], window: Window, settings: PipelineSettings, warnings: list[str]
) -> Iterator[Reference]:
    """For rows of `frames[0]`, which may run on into the others. None of those is in them.

    Each is read when it is asked for; what goes wrong is then appended to `warnings`.
    """
    frame = frames[0]
    for path in settings.reference.files:
        try:
            yield _from_file(path, frame, window, settings)
        except FrameError as error:
            warnings.append(f"a reference was not subtracted: {error}")
    if (path_ := settings.reference.folder_for(frame.instrument)) is None:
        return
    if (place := place_of(frame, window, settings)) is None:
        warnings.append("the reference store was not used: the frame has no place in it")
        return
    folder = Folder(path_)
    stack = store.read(folder, place, [visit_of(each, (0, each.image.shape[0])) for each in frames])
    warnings += folder.warnings
    if stack:
        yield Reference("the stored reference", stack.image, stack.nights, place.hint)


def place_of(frame: Frame, window: Window, settings: PipelineSettings) -> store.Place | None:
    """None for a frame with no position, or with one near a pole."""
    if (to_sky := frame.observation.to_sky) is None:
        return None
    shape = (window[1] - window[0], frame.image.shape[1])
    x, y = lattice(shape).T
    ra_deg, dec_deg = to_sky(x, y + window[0])
    if not (np.isfinite(ra_deg).all() and (np.abs(dec_deg) < MAX_DEC_DEG).all()):
        return None
    ilmt = settings.ilmt
    if frame.instrument == "ilmt":
        pixel_arcsec = ilmt.pixel_scale_arcsec * settings.reference.ilmt_binning
        zone_deg = round(ilmt.site.latitude_deg)
    elif scale_arcsec := pixel_scale_arcsec(frame):
        steps = round(math.log2(scale_arcsec) * _SCALES_PER_OCTAVE)
        pixel_arcsec = 2 ** (steps / _SCALES_PER_OCTAVE)
        zone_deg = ZONE_DEG * round(dec_deg.mean() / ZONE_DEG)
    else:
        return None
    margin_px: float = store.WANDER_PX
    if frame.observation.position_source == "clock":
        margin_px += CLOCK_MARGIN_SIGMA * 60 * ilmt.pointing_error_arcmin / pixel_arcsec
    grid = Grid(max(1, round(1000 * pixel_arcsec)), zone_deg)
    place = store.Place(grid, frame.filter or "", shape, grid.pixels(ra_deg, dec_deg), margin_px)
    return place if math.prod(place.box.shape) <= MAX_BOX_PIXELS else None


def visit_of(frame: Frame, window: Window) -> Visit:
    """A copy has the same pixels, or was exposed at the same time."""
    digest = hashlib.blake2b(digest_size=8)
    for number in range(1, _DIGEST_ROWS + 1):
        row = number * frame.image.shape[0] // (_DIGEST_ROWS + 1)
        digest.update(frame.image.rows(row, row + 1).tobytes())
    seen = frame.observation
    if seen.clock:
        first, last = (seen.clock.meridian(row) for row in window)
        return Visit(digest.hexdigest(), window[0], (first + last) / 2, last - first, SCAN_PASS_S)
    half_s = (seen.exposure_s or 0) / 2
    time = None if seen.start is None else seen.start + half_s
    return Visit(digest.hexdigest(), window[0], time, 0, half_s)


def subtracted_rows(searches: Mapping[Window, ImageSearch]) -> Rows | None:
    """What the searches of these windows subtracted, in the frame's own pixels; 0 elsewhere."""
    models = {window: each.subtracted for window, each in searches.items() if each.subtracted}
    return partial(_model_rows, models) if models else None


def _model_rows(models: Mapping[Window, Raster], start: int, stop: int) -> Pixels:
    rows = np.zeros((stop - start, next(iter(models.values())).shape[1]), np.float32)
    for (first, last), model in models.items():
        low, high = max(start, first), min(stop, last)
        if low < high:
            # Binning had blurred the stars, by a variance of nearly a twelfth of its pixel.
            sharp = model.values - (1 - model.binning**-2) / 24 * cv2.Laplacian(model.values, -1)
            whole = cv2.resize(
                sharp, None, fx=model.binning, fy=model.binning, interpolation=cv2.INTER_CUBIC
            )
            rows[low - start : high - start] = whole[low - first : high - first, : rows.shape[1]]
    return rows


def _from_file(path: Path, frame: Frame, window: Window, settings: PipelineSettings) -> Reference:
    with open_frame(path, settings) as other:
        start, stop = _rows_near(other, frame, window)
        try:
            return Reference(str(path), sky_image(as_image(other.rows(start, stop)))[0])
        except ValueError as error:
            raise FrameError(f"{path}: {error}") from None


def _rows_near(other: Frame, frame: Frame, window: Window) -> Window:
    """Of a strip: those round the same place on the sky, or else round the same row."""
    rows, columns = other.image.shape
    length = _WHOLE_FILE_WINDOWS * max(window[1] - window[0], columns)
    middle = sum(window) / 2
    if rows > length and (locate := frame.observation.locate) and other.observation.to_sky:
        ra_deg, dec_deg = locate(frame.image.shape[1] / 2, middle)
        y = np.arange(0.0, rows, 64)
        ras_deg, decs_deg = other.observation.to_sky(np.full_like(y, columns / 2), y)
        middle = y[np.argmin(np.hypot((ras_deg - ra_deg + 180) % 360 - 180, decs_deg - dec_deg))]
    start = max(0, min(round(middle - length / 2), rows - length))
    return start, min(rows, start + length)
