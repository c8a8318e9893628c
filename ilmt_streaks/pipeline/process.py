"""The one function from a path to a result."""

import time
from dataclasses import replace
from pathlib import Path

from ilmt_streaks.frames.frame import open_frame
from ilmt_streaks.pipeline.describe import describe_frame, place_track
from ilmt_streaks.pipeline.identity import identify_passage
from ilmt_streaks.pipeline.pictures import pictures_of
from ilmt_streaks.pipeline.results import FrameResult, Passage
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.pipeline.windows import search_frame
from ilmt_streaks.sky.catalogue import Catalogue


def process_frame(
    path: Path | str,
    settings: PipelineSettings,
    *,
    catalogue: Catalogue | None = None,
    pictures: bool = False,
    threads: int = 1,
) -> FrameResult:
    """Read, search, locate and identify. Raises `FrameError` when the frame tells nothing."""
    began = time.perf_counter()
    with open_frame(Path(path), settings) as frame:
        search = search_frame(frame, settings, threads=threads)
        result = describe_frame(frame, search, settings)
        passages = []
        for track in search.detections:
            passage = place_track(track, frame.observation.locate, result)
            if pictures:
                pngs = pictures_of(track, frame.rows, result.shape[0])
                passage = replace(passage, pictures=pngs)
            passages.append(identify_passage(passage, result, settings, catalogue))
    return replace(
        result,
        detections=tuple(passages),
        rejected=tuple(Passage(**vars(track)) for track in search.rejected),
        seconds=time.perf_counter() - began,
    )
