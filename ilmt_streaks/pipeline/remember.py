"""Add a frame, without its tracks, to the store of earlier nights."""

import math
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from ilmt_streaks.detection.prepare.difference import sky_image
from ilmt_streaks.detection.results import Detection
from ilmt_streaks.frames.frame import Frame, open_frame
from ilmt_streaks.imaging.arrays import Image
from ilmt_streaks.imaging.filters import one_opencv_thread
from ilmt_streaks.imaging.inputs import as_image
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.noise import pixel_noise
from ilmt_streaks.imaging.strip import fill
from ilmt_streaks.pipeline.calibrate import calibrate
from ilmt_streaks.pipeline.references import Window, place_of, visit_of
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.pipeline.windows import search_frame, window_rows
from ilmt_streaks.reference import store
from ilmt_streaks.reference.folder import Folder

MIN_REACH_FWHM = 1.2
WING_POWER = 5  # a track's wings fall as this power of the distance, for stars of Moffat index 3
WING_LEVEL = 0.03  # of a pixel's noise: wings below this add up to no line


class Addition(NamedTuple):
    outcome: Literal["added", "present", "refused"]
    reason: str = ""


def is_remembered(path: Path, settings: PipelineSettings) -> bool:
    """Whether the store has all of the frame. It reads few pixels. Raises `FrameError`."""
    with open_frame(path, settings) as frame:
        return _is_held(frame, settings)


@one_opencv_thread()
def remember_frame(
    path: Path,
    settings: PipelineSettings,
    tracks: Sequence[Detection] | None = None,
    star_fit: str | None = None,
) -> Addition:
    """Add a frame to the store. Without `tracks`, it is searched for them first.

    `star_fit` is that of an earlier search, and spares the calibration.
    Raises `FrameError`, or `OSError` if the store cannot be written.
    """
    with open_frame(path, settings) as opened:
        if (folder := settings.reference.folder_for(opened.instrument)) is None:
            return Addition("refused", "it is not the ILMT's, and reference.dir is not set")
        if _is_held(opened, settings):
            return Addition("present")
        frame = calibrate(opened, settings, star_fit)
        if tracks is None:
            tracks = search_frame(frame, settings)[0].detections
        results = [_add(frame, part, tracks, folder, settings) for part in _parts(frame, settings)]
    return min(results)  # "added" if any part was


def _parts(frame: Frame, settings: PipelineSettings) -> list[Window]:
    """Not the ramp, whose stars are trailed by their short exposure."""
    first, rows = frame.observation.ramp_rows, frame.image.shape[0]
    count = max(1, round((rows - first) / window_rows(frame, settings)))
    return list(pairwise(round(row) for row in np.linspace(first, rows, count + 1)))


def _is_held(frame: Frame, settings: PipelineSettings) -> bool:
    folder = settings.reference.folder_for(frame.instrument)
    places = {part: place_of(frame, part, settings) for part in _parts(frame, settings)}
    return all(
        folder and place and store.holds(Folder(folder), place, visit_of(frame, part))
        for part, place in places.items()
    )


def _add(
    frame: Frame, part: Window, tracks: Sequence[Detection], path: Path, settings: PipelineSettings
) -> Addition:
    if (place := place_of(frame, part, settings)) is None:
        return Addition("refused", "its place on the sky is unknown, or near a pole")
    try:
        pixels = as_image(frame.rows(*part))
    except ValueError as error:
        return Addition("refused", str(error))
    _blank_tracks(pixels, tracks, part[0])
    image, raster = sky_image(pixels, settings.detection.fwhm_px)
    del pixels
    visit, max_gb = visit_of(frame, part), settings.reference.max_gb
    try:
        added = store.add(Folder(path), place, visit, image, raster.binning, max_gb)
    except store.RefusedError as error:
        return Addition("refused", str(error))
    return Addition("added" if added else "present")


def _blank_tracks(pixels: Image, tracks: Sequence[Detection], first_row: int) -> None:
    noise = pixel_noise(pixels) or math.inf
    for track in tracks:
        light = max([track.flux / track.length_px, *(x for x in track.light_curve if x), 0])
        wings_fwhm = (light / track.fwhm_px / (WING_LEVEL * noise)) ** (1 / WING_POWER)
        reach_px = track.fwhm_px * max(wings_fwhm, MIN_REACH_FWHM)
        line = Line(track.x0, track.y0, track.x1, track.y1, track.fwhm_px, track.bow_px)
        x, y = line.outline(reach_px)
        fill(pixels, x, y - first_row, np.nan)
