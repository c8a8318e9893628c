"""The one function from a path to a result."""

import time
from dataclasses import replace
from pathlib import Path

from ilmt_streaks.frames.frame import open_frame
from ilmt_streaks.pictures.preview import preview_png
from ilmt_streaks.pipeline.calibrate import calibrate
from ilmt_streaks.pipeline.describe import describe_frame, place_track
from ilmt_streaks.pipeline.identity import identify_passage
from ilmt_streaks.pipeline.noise_pattern import noise_pattern
from ilmt_streaks.pipeline.results import FrameResult, Passage
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.pipeline.windows import search_frame, with_pictures
from ilmt_streaks.sky.catalogue import Catalogue


def process_frame(
    path: Path | str,
    settings: PipelineSettings,
    *,
    catalogue: Catalogue | None = None,
    pictures: bool = False,
    threads: int = 1,
) -> FrameResult:
    """Search one FITS file, and say where, when and what each track in it was.

    Without a `catalogue` every passage is `unchecked`. `pictures` adds each one's PNGs. `threads`
    changes only the speed. Raises `FrameError` when the file cannot be read or searched.
    """
    began = time.perf_counter()
    with open_frame(Path(path), settings) as opened:
        frame = calibrate(opened, settings)
        search, model = search_frame(frame, settings, threads=threads)
        result = describe_frame(frame, search, settings)
        passages = [place_track(track, frame) for track in search.detections]
        passages = [identify_passage(each, result, settings, catalogue) for each in passages]
        if result.scan_start_utc:
            result = replace(result, noise_pattern=noise_pattern(frame.rows, result.shape))
        if pictures:
            rows, locate = result.shape[0], frame.observation.locate
            passages = [
                with_pictures(each, frame.rows, rows, locate, result.fwhm_px, model)
                for each in passages
            ]
            result = replace(result, preview=preview_png(frame.rows, result.shape))
    return replace(
        result,
        detections=tuple(passages),
        rejected=tuple(Passage(**vars(track)) for track in search.rejected),
        seconds=time.perf_counter() - began,
    )
