"""Identification against a full catalogue: Skyfield's passes, random tracks, and the time taken.

ILMT_STREAKS_SAMPLES=FOLDER python -m tests.benchmarks.identification
"""

import os
import pickle
import time
from collections import Counter
from pathlib import Path

import numpy as np

from ilmt_streaks.pipeline.identity import identify_passage
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.sky.catalogue import Catalogue
from ilmt_streaks.sky.catalogue_file import read_catalogue
from tests.sky.passes import random_track, read_satellites, shifted_passes

PASSES, RANDOM_TRACKS = 300, 500


def outcome(true, found):
    if found.correlation == "correlated":
        return "right" if found.norad_id == true.norad_id else "wrong"
    return found.correlation


def main():
    path = Path(os.environ["ILMT_STREAKS_SAMPLES"]) / "orbits" / "catalogue_2022-01-22.3le"
    rng, settings = np.random.default_rng(1), PipelineSettings()
    passes = shifted_passes(read_satellites(path), PASSES, rng)
    packed = pickle.dumps(Catalogue(read_catalogue(path).records))

    began = time.process_time()
    catalogue = pickle.loads(packed)
    identify_passage(passes[0].passage, passes[0].frame, settings, catalogue)
    first_s, began = time.process_time() - began, time.process_time()
    found = [identify_passage(each.passage, each.frame, settings, catalogue) for each in passes]
    each_s = (time.process_time() - began) / PASSES
    print(f"{len(catalogue.records)} objects: {first_s:.2f} CPU s for the first track, with")
    print(f"unpickling and set-up; {each_s:.3f} s for each further one")

    pairs = list(zip(passes, found, strict=True))
    for label, high in (("below 2500 km", False), ("above 2500 km", True)):
        counts = Counter(outcome(*pair) for pair in pairs if (pair[0].range_km > 2500) == high)
        print(f"passes {label}: {dict(counts)}")
    held = sum(each.utc_earliest <= true.middle <= each.utc_latest for true, each in pairs)
    print(f"true time inside the window: {held} of {PASSES}")
    alone = [(t, identify_passage(t.passage, t.frame, settings, None)) for t in passes]
    missed = [
        t.range_km for t, each in alone if not each.utc_earliest <= t.middle <= each.utc_latest
    ]
    print(
        f"with no catalogue: {PASSES - len(missed)}; nearest miss {min(missed, default=0):.0f} km"
    )

    verdicts = Counter()
    while verdicts.total() < RANDOM_TRACKS:
        if track := random_track(rng):
            verdicts[
                identify_passage(track.passage, track.frame, settings, catalogue).correlation
            ] += 1
    print(f"random tracks: {dict(verdicts)}")


if __name__ == "__main__":
    main()
