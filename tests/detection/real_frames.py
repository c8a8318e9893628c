"""The real sample frames and their model-labelled tracks."""

import json
import math

from ilmt_streaks.frames.frame import open_frame
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.simulation.tracks import Track

LISTS = ("manifest.json", "more.json", "cameras.json")


def labelled_frames(samples):
    lists = ((samples / "frames" / name).read_text() for name in LISTS)
    return [entry for text in lists for entry in json.loads(text)["files"] if "trails" in entry]


def read_pixels(samples, entry):
    settings = PipelineSettings(hdu=entry.get("hdu"))
    with open_frame(samples / "frames" / entry["path"], settings) as frame:
        return frame.rows(0, entry["shape"][0])


def labelled_tracks(entry, *, optional=False):
    trails = [t for t in entry["trails"] if bool(t.get("optional")) == optional]
    return [Track(t["x0"], t["y0"], t["x1"], t["y1"], 0, t["fwhm_px"]) for t in trails]


def judge_frame(detections, entry):
    """Score a frame as `score` does. An optional track need not be found, and is not false."""
    misses_px, left = score(detections, labelled_tracks(entry))
    return misses_px, score(left, labelled_tracks(entry, optional=True))[1]


def score(detections, tracks, match_px=10):
    """Return how far each track's row is from it (inf if there is none), and the rows left over."""
    left, misses_px = list(detections), []
    for track in tracks:
        nearest = min((x for x in left if overlaps(track, x)), key=track.distance_px, default=None)
        if nearest and track.distance_px(nearest) <= match_px:
            left.remove(nearest)
            misses_px.append(track.distance_px(nearest))
        else:
            misses_px.append(math.inf)
    return misses_px, left


def overlaps(track, row):
    first, last = sorted(
        track.coordinates(x, y)[0] for x, y in ((row.x0, row.y0), (row.x1, row.y1))
    )
    return first < track.length_px and last > 0
