"""Tracks of S/N 10, split evenly between two simulated tiles: how many give exactly one row?

python -m tests.benchmarks.seams [PAIRS [SNR]]
"""

import math
import sys
import tempfile
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.simulation.sky import FWHM_PX, NOISE_ADU, simulate_sky
from ilmt_streaks.simulation.strips import strip_cards, write_tiles
from ilmt_streaks.simulation.tracks import add_track, track_through
from tests.pipeline.tiles import process_tiles

SIZE, TRACKS_A_PAIR = 4096, 5


def split_track(rng, sector, snr):
    """With its middle on the seam, and running on to the sides or the CCD's edges."""
    angle_deg = (sector + rng.uniform(0.1, 0.9)) * 180 / TRACKS_A_PAIR
    angle = math.radians(angle_deg)
    length_px = SIZE / max(abs(math.cos(angle)), math.sin(angle))
    spare_px = SIZE - length_px * abs(math.cos(angle))
    x = (SIZE - 1) / 2 + rng.uniform(-0.5, 0.5) * spare_px
    return track_through(x, SIZE - 0.5, angle_deg, length_px, snr, FWHM_PX)


def lies_on(track, passage, origin):
    x, y = np.array([passage.x0, passage.x1]), np.array([passage.y0, passage.y1]) + origin
    return abs(track.coordinates(x, y)[1]).max() < 3 * FWHM_PX


def trial(seed, snr, tally):
    rng, strip = np.random.default_rng(seed), simulate_sky((2 * SIZE, SIZE), seed=seed)
    tracks = [split_track(rng, sector, snr) for sector in range(TRACKS_A_PAIR)]
    for track in tracks:
        add_track(strip, track, NOISE_ADU)
    cards = strip_cards(datetime(2022, 10, 27, 18, tzinfo=UTC), strip.shape)
    with tempfile.TemporaryDirectory() as folder:
        frames = process_tiles(
            write_tiles(Path(folder) / "a.fits", strip, cards), PipelineSettings()
        )
    rows = [
        (each, i * SIZE) for i, frame in enumerate(frames.values()) for each in frame.detections
    ]
    for track in tracks:
        tally[f"tracks with {sum(lies_on(track, *row) for row in rows)} rows"] += 1
    tally["other rows"] += sum(not any(lies_on(track, *row) for track in tracks) for row in rows)


def main():
    tally = Counter()
    for seed in range(int(sys.argv[1]) if len(sys.argv) > 1 else 6):
        trial(seed, float(sys.argv[2]) if len(sys.argv) > 2 else 10, tally)
        print(dict(tally), flush=True)


if __name__ == "__main__":
    main()
