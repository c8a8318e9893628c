"""The real frames, each judged by weights that never saw its camera.

    python -m tests.benchmarks.folds [--fresh FILE]

A network learns the simulated scenes, which takes most of the time; `--fresh` keeps it in FILE for
the next run. For each of five folds of the cameras it is then fitted to the other four.
"""

import argparse
import collections
import itertools
import tempfile
from pathlib import Path

import numpy as np

from ilmt_streaks import UnusableImageError
from ilmt_streaks.detection.detector import search_image
from ilmt_streaks.detection.score.network import load_network
from ilmt_streaks.detection.settings import DetectionSettings
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.training import train
from ilmt_streaks.training.examples import Examples
from ilmt_streaks.training.fitting import model_file
from ilmt_streaks.training.real_frames import RealFrame, read_labels
from tests.benchmarks.scorecard import brief, samples
from tests.detection.real_frames import LISTS, judge_frame, labelled_frames, read_pixels

FOLDS = 5


def run(function, calls, doing):
    return itertools.starmap(function, calls)


def camera_of(entry):
    return entry.get("camera") or entry["telescope"]


def real_examples():
    """Return the examples of each camera."""
    lists = (read_labels(samples() / "frames" / name) for name in LISTS)
    labels = dict(collections.ChainMap(*lists))
    cameras = {RealFrame(path, PipelineSettings(), x): x.camera for path, x in labels.items()}
    by_camera = collections.defaultdict(list)
    for frame, parts in train.examples_by_frame(cameras, train.CROPS, run).items():
        by_camera[cameras[frame]] += parts
    return {camera: Examples.joined(parts) for camera, parts in by_camera.items() if parts}


def judge(entries, model, totals):
    for entry in entries:
        try:
            result = search_image(read_pixels(samples(), entry), DetectionSettings(model=model))
        except UnusableImageError as error:
            print(f"  {entry['path']}: {error}")
            totals.update(frames=1, refused=1, tracks=len(judge_frame([], entry)[0]))
            continue
        misses_px, false = judge_frame(result.detections, entry)
        found = int(np.isfinite(misses_px).sum())
        totals.update(frames=1, tracks=len(misses_px), found=found, false=len(false))
        if false or found < len(misses_px):
            print(f"  {entry['path']}: {found} of {len(misses_px)}", *map(brief, false), flush=True)


def cross_validate(fresh, simulated, real):
    entries, totals = labelled_frames(samples()), collections.Counter(refused=0)
    cameras = sorted({camera_of(entry) for entry in entries})
    for fold in range(FOLDS):
        unseen = cameras[fold::FOLDS]
        seen = Examples.joined([x for camera, x in real.items() if camera not in unseen])
        with tempfile.NamedTemporaryFile() as file:
            model = Path(file.name)
            model.write_bytes(model_file(train.fit_further(fresh, simulated, seen)))
            judge([entry for entry in entries if camera_of(entry) in unseen], model, totals)
            made = Examples.joined([real[camera] for camera in unseen if camera in real])
            totals.update(
                {f"made {k}": n for k, n in vars(train.Score.of(load_network(model), made)).items()}
            )
    print(f"{len(cameras)} cameras:", dict(totals))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fresh", type=Path, metavar="FILE")
    kept = parser.parse_args().fresh
    if kept and kept.exists():
        weights = load_network(kept).weights
        scenes = train.simulated_set(train.REHEARSED_SCENES, run)
    else:
        scenes = train.simulated_set(train.FRESH_SCENES, run)
        weights = train.fit_fresh(scenes)
        if kept:
            kept.write_bytes(model_file(weights))
    cross_validate(weights, scenes, real_examples())
