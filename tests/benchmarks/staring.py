"""How well the tracks of simulated staring nights are linked.

python -m tests.benchmarks.staring [--hours 8] [--seed 1]

A crossing is an object with tracks in two frames or more. It is linked if they are one passage. A
link is wrong if it puts the next track of a passage with another object's.
"""

import argparse
from collections import Counter, defaultdict
from itertools import count, pairwise

from ilmt_streaks.linking.grouping import group_detections
from ilmt_streaks.linking.seen import Seen
from tests.store.passages.staring import CAMERAS, simulate_night


def score(camera, hours, seed):
    ids, frames = count(), simulate_night(camera, hours, seed)
    seen = [Seen(id=next(ids), track=each, frame=f) for f in frames for each in f.detections]
    tracks, passages, tally = Counter(each.track.flux for each in seen), defaultdict(set), Counter()
    for group in group_detections(seen):
        for each in group.members:
            passages[each.track.flux].add(group)
        for earlier, later in pairwise(group.listed):
            tally["links"] += 1
            tally["wrong"] += earlier.track.flux != later.track.flux
    crossings = [number for number, frames_seen in tracks.items() if frames_seen > 1]
    tally["crossings"] = len(crossings)
    tally["linked"] = sum(len(passages[number]) == 1 for number in crossings)
    return tally


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    for name, camera in CAMERAS.items():
        tally = score(camera, options.hours, options.seed)
        print(
            f"{name}: {tally['linked'] / tally['crossings']:.1%} of {tally['crossings']} crossings "
            f"linked, {tally['wrong'] / tally['links']:.2%} of {tally['links']} links wrong",
            flush=True,
        )


if __name__ == "__main__":
    main()
