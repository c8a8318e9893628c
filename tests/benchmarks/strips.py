"""One simulated sky as a strip, as nine tiles and in raw form: cost, memory and tracks.

python -m tests.benchmarks.strips

Each form runs in a fresh process, after one tile has warmed it up. Needs 2 GB of temporary files.
"""

import multiprocessing
import re
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from ilmt_streaks.pipeline.process import process_frame
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.simulation.files import write_frame
from ilmt_streaks.simulation.sky import FWHM_PX, NOISE_ADU, simulate_sky
from ilmt_streaks.simulation.strips import strip_cards, write_raw_strip, write_tiles
from ilmt_streaks.simulation.tracks import Track, add_track
from tests.pipeline.tiles import join_tiles, passages_of

SHAPE = (36864, 4096)
TRACKS = (
    Track(0, 3000, 4095, 5200, 100, FWHM_PX),
    Track(1500, 12250, 1900, 16420, 300, FWHM_PX),
    Track(0, 22500, 4095, 21700, 20, FWHM_PX),
    Track(900, 29500, 4095, 27500, 50, FWHM_PX),
)


def write_forms(folder):
    strip = simulate_sky(SHAPE, seed=1)
    for track in TRACKS:
        add_track(strip, track, NOISE_ADU)
    cards = strip_cards(datetime(2022, 10, 27, 18, tzinfo=UTC), SHAPE)
    write_frame(folder / "strip.fits", strip, cards)
    write_tiles(folder / "tile.fits", strip, cards)
    write_raw_strip(folder / "raw.fits", strip, cards, seed=2)


def measure(folder, form):
    """CPU seconds, peak gigabytes and passages. The tiles' time is without their seams."""
    tiles, settings = sorted(folder.glob("tile-*")), PipelineSettings()
    process_frame(tiles[0], settings)
    began = time.process_time()
    results = [process_frame(path, settings) for path in sorted(folder.glob(f"{form}*"))]
    seconds = time.process_time() - began
    frames = join_tiles(results, settings) if form == "tile" else {form: results[0]}
    peak_kb = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    return seconds, int(peak_kb) * 1024 / 1e9, passages_of(frames)


def main():
    pool = multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1)
    with pool, tempfile.TemporaryDirectory() as folder:
        pool.apply(write_forms, (Path(folder),))
        costs = {}
        for form in ("tile", "strip", "raw"):
            costs[form], peak_gb, passages = pool.apply(measure, (Path(folder), form))
            ratio = costs[form] / costs["tile"]
            print(f"{form}: {costs[form]:.0f} CPU s, {ratio:.2f} of the tiles', {peak_gb:.2f} GB")
            for each in sorted(passages, key=lambda passage: passage.ra0_deg):
                ends = np.round([each.ra0_deg, each.dec0_deg, each.ra1_deg, each.dec1_deg], 4)
                print(f"  S/N {each.snr:5.1f} {ends} {each.end0} {each.end1}", flush=True)


if __name__ == "__main__":
    main()
