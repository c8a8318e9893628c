"""What the service does with tiles as they arrive, without its database."""

from dataclasses import replace

from ilmt_streaks.pipeline.geometry import adjoins
from ilmt_streaks.pipeline.process import process_frame
from ilmt_streaks.pipeline.seams import search_seam


def process_tiles(paths, settings):
    return join_tiles([process_frame(path, settings) for path in paths], settings)


def join_tiles(results, settings):
    """Each tile's result by its path, after every seam, taken in this order of arrival."""
    frames = {}
    for result in results:
        path = result.path
        frames[path] = result
        for other in [name for name in frames if adjoins(frames[name], frames[path])]:
            everyone = list(frames.values())
            changes = search_seam(frames[path], frames[other], settings, neighbours=everyone)
            frames = _applied(frames, changes)
    return frames


def passages_of(frames):
    return [passage for frame in frames.values() for passage in frame.detections]


def _applied(frames, changes):
    gone = {key for change in changes for key in change.replaces}
    result = {}
    for path, frame in frames.items():
        kept = [each for index, each in enumerate(frame.detections) if (path, index) not in gone]
        added = [change.passage for change in changes if change.path == path]
        result[path] = replace(frame, detections=(*kept, *added))
    return result
