"""The real sample frames and their model-labelled tracks."""

import json
import math

from ilmt_streaks.frames.frame import open_frame
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.simulation.tracks import Track


def labelled_frames(samples):
    lists = ((samples / "frames" / name).read_text() for name in ("manifest.json", "more.json"))
    return [entry for text in lists for entry in json.loads(text)["files"] if "trails" in entry]


def read_pixels(samples, entry):
    with open_frame(samples / "frames" / entry["path"], PipelineSettings()) as frame:
        return frame.rows(0, entry["shape"][0])


def labelled_tracks(entry):
    return [Track(t["x0"], t["y0"], t["x1"], t["y1"], 0, t["fwhm_px"]) for t in entry["trails"]]


def judge_frame(detections, entry):
    """As `score`. The tracks in a series were labelled on differences, so none need show alone."""
    misses_px, false = score(detections, labelled_tracks(entry))
    return [] if entry["path"].startswith("series") else misses_px, false


def score(detections, tracks, match_px=10):
    """How far each track's row is from it (inf if there is none), and the rows left over."""
    left, misses_px = list(detections), []
    for track in tracks:
        nearest = min(left, key=track.distance_px, default=None)
        if nearest and track.distance_px(nearest) <= match_px:
            left.remove(nearest)
            misses_px.append(track.distance_px(nearest))
        else:
            misses_px.append(math.inf)
    return misses_px, left
