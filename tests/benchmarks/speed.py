"""Speed and memory in one run: `python -m tests.benchmarks.speed [PART...]`.

Times are also given in yardsticks: one `scipy.fft.rfft2` of the 4096 x 4096 float32 frame. The
peers need the `bench` extra. Run it on a quiet machine with at least two cores.
"""

import argparse
import collections
import contextlib
import logging
import multiprocessing
import os
import re
import tempfile
import time
import timeit
import warnings
from datetime import UTC, datetime
from pathlib import Path
from unittest import mock

import numpy as np
import scipy.fft
import sep
from astropy.io import fits

from ilmt_streaks import radon
from ilmt_streaks.detection import detector
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA
from ilmt_streaks.pipeline.process import process_frame
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.pipeline.windows import windows
from ilmt_streaks.simulation.files import write_frame
from ilmt_streaks.simulation.sky import NOISE_ADU, simulate_sky
from ilmt_streaks.simulation.strips import strip_cards
from ilmt_streaks.simulation.tracks import Track, add_track, crossing_track
from ilmt_streaks.transform.slices import matched_grid, transform
from tests.detection.real_frames import score

SIDE = 4096
SEEDS = (1, 2, 3)
PEER_SNRS = (10, 15, 25, 50, 100, 400)
STAGES = {
    name: (detector, [name])
    for name in (
        "stellar_fwhm_px",
        "clean_image",
        "find_bright_lines",
        "remove_sources",
        "find_faint_lines",
        "merge_and_remeasure",
    )
}


def best_s(work, repeat=3):
    work()
    return min(timeit.repeat(work, number=1, repeat=repeat))


def say(name, seconds, yardstick_s, note=""):
    print(f"{name:46}{seconds:7.2f} s {seconds / yardstick_s:7.1f} yardsticks  {note}", flush=True)


def write(path, image):
    write_frame(path, image, strip_cards(datetime(2022, 10, 27, 18, tzinfo=UTC), image.shape))
    return path


def frame(folder, seed, fwhm_px=7.0, snrs=(30,)):
    rng = np.random.default_rng(seed)
    tracks = [crossing_track(rng, (SIDE, SIDE), snr, fwhm_px) for snr in snrs]
    path = folder / f"{seed}-{fwhm_px}-{len(snrs)}.fits"
    if not path.exists():
        image = simulate_sky(seed=seed, fwhm_px=fwhm_px)
        for track in tracks:
            add_track(image, track, NOISE_ADU)
        write(path, image)
    return path, tracks


def process(path, threads=1):
    return process_frame(path, PipelineSettings(), threads=threads)


def mean_s(paths, threads=1):
    return np.mean([best_s(lambda path=path: process(path, threads), 2) for path in paths])


def yardstick():
    noise = np.random.default_rng(0).standard_normal((SIDE, SIDE), dtype=np.float32)
    return best_s(lambda: scipy.fft.rfft2(noise, workers=1), 9)


def transforms(folder, yardstick_s):
    import adrt

    image = np.random.default_rng(0).standard_normal((SIDE, SIDE), dtype=np.float32)
    grid = matched_grid(SIDE, SIDE, 3 / FWHM_PER_SIGMA)

    def by_blocks():
        for half in (image, image.T):
            collections.deque(transform(half, grid).blocks(), maxlen=0)

    ours_s, adrt_s = best_s(by_blocks, 5), best_s(lambda: adrt.adrt(image))
    say("transform, FWHM 3, in blocks", ours_s, yardstick_s, f"{2 * grid.n_slopes} angles")
    say("`radon`: the same, kept as a plane", best_s(lambda: radon(image, fwhm_px=3)), yardstick_s)
    say("adrt", adrt_s, yardstick_s, f"{adrt_s / ours_s:.1f} times ours")
    for order in (7, 51):
        seconds = timeit.timeit(lambda n=order: radon(image, fwhm_px=3, sinc_order=n), number=1)
        say(f"the paper's sinc form, {order} points", seconds, yardstick_s)


@contextlib.contextmanager
def timed_stages(spent_s):
    def timed(stage, function):
        def run(*args, **kwargs):
            began = time.perf_counter()
            result = function(*args, **kwargs)
            spent_s[stage] += time.perf_counter() - began
            return result

        return run

    with contextlib.ExitStack() as stack:
        for stage, (owner, names) in STAGES.items():
            for name in names:
                stack.enter_context(
                    mock.patch.object(owner, name, timed(stage, getattr(owner, name)))
                )
        yield


def whole(folder, yardstick_s):
    paths = [frame(folder, seed)[0] for seed in SEEDS]
    one_s = mean_s(paths)
    say("file to detections, FWHM 7", one_s, yardstick_s)
    spent_s = collections.Counter()
    with timed_stages(spent_s):
        total_s = sum(process(path).seconds for path in paths)
    spent_s["read, describe and the rest"] = total_s - spent_s.total()
    for stage, seconds in spent_s.items():
        say(f"  {stage}", seconds / len(paths), yardstick_s)
    two_s = mean_s(paths, threads=2)
    say("  with two threads", two_s, yardstick_s, f"{one_s / two_s:.2f} times as fast")
    sharp = [frame(folder, seed, 3.0)[0] for seed in SEEDS]
    say("file to detections, FWHM 3", mean_s(sharp), yardstick_s)


def findsat(path):
    """Binned by 4 and with the background removed; otherwise its defaults."""
    from acstools.findsat_mrt import TrailFinder

    image = fits.getdata(path).astype(float).reshape(SIDE // 4, 4, SIDE // 4, 4).sum(axis=(1, 3))
    finder = TrailFinder(image - sep.Background(image, bw=32, bh=32).back(), processes=2)
    with warnings.catch_warnings(action="ignore"):
        finder.run_mrt()
        finder.find_mrt_sources()
        finder.filter_sources()
    rows = [row for row in finder.source_list or () if row["status"] == 2]
    return [Track(*(4 * np.ravel(row["endpoints"]) + 1.5), 0, 0) for row in rows]


def peer(folder, yardstick_s):
    logging.disable(logging.WARNING)
    finders = {"findsat_mrt": findsat, "ours": lambda path: process(path, 2).detections}
    process(frame(folder, SEEDS[0])[0], 2)
    for snrs in ((30,), PEER_SNRS):
        frames, times_s = [frame(folder, seed, snrs=snrs) for seed in SEEDS], {}
        for name, find in finders.items():
            began = time.perf_counter()
            scores = [score(find(path), tracks, 30) for path, tracks in frames]
            times_s[name] = (time.perf_counter() - began) / len(frames)
            found = sum(np.isfinite(misses_px).sum() for misses_px, _ in scores)
            false = sum(len(extra) for _, extra in scores)
            note = f"{found} of {len(snrs) * len(frames)} found, {false} false"
            say(f"{name}, two cores, {len(snrs)} a frame", times_s[name], yardstick_s, note)
        print(f"  ours is {times_s['findsat_mrt'] / times_s['ours']:.1f} times as fast")


def first_frame(path):
    with tempfile.TemporaryDirectory() as cache:
        os.environ["ILMT_STREAKS_CACHE_DIR"] = cache
        seconds = process(path).seconds
        process(path)
    peak_kb = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    return seconds, int(peak_kb) * 1024 / 1e9


def cold(folder, yardstick_s):
    for fwhm_px in (7.0, 3.0):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            seconds, peak_gb = pool.apply(first_frame, (frame(folder, SEEDS[0], fwhm_px)[0],))
        say(f"first frame, no wisdom, FWHM {fwhm_px:g}", seconds, yardstick_s, f"{peak_gb:.2f} GB")


def scale(folder, yardstick_s):
    path, _ = frame(folder, SEEDS[0])
    strip = write(folder / "strip.fits", np.tile(fits.getdata(path), (10, 1)))
    one_s, seconds = mean_s([path]), process(strip).seconds
    count = len(windows(10 * SIDE, SIDE))
    note = f"a pixel: {seconds / 10 / one_s:.2f} times, {seconds / count / one_s:.2f} less seams"
    say("10 times the pixels", seconds, yardstick_s, note)


PARTS = {part.__name__: part for part in (transforms, whole, peer, cold, scale)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    with tempfile.TemporaryDirectory() as scratch:
        for name in parser.parse_args().parts or PARTS:
            # Afresh for each part, as a shared machine changes its pace.
            print(f"yardstick: {1000 * (part_yardstick_s := yardstick()):.0f} ms")
            PARTS[name](Path(scratch), part_yardstick_s)
