"""Speed and memory in one run: `python -m tests.benchmarks.speed [PART...]`.

Times are also given in FFTs: one `scipy.fft.rfft2` of the 4096 x 4096 float32 frame. The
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
from ilmt_streaks.detection import detector, passes
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA
from ilmt_streaks.pipeline.process import process_frame
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.pipeline.windows import windows
from ilmt_streaks.simulation.files import write_frame
from ilmt_streaks.simulation.sky import NOISE_ADU, simulate_sky
from ilmt_streaks.simulation.sources import add_spikes, add_star
from ilmt_streaks.simulation.strips import strip_cards
from ilmt_streaks.simulation.tracks import Track, add_track, crossing_track
from ilmt_streaks.transform.slices import matched_grid, transform
from tests.detection.real_frames import score

SIDE = 4096
SEEDS = (1, 2, 3)
PEER_SNRS = (10, 15, 25, 50, 100, 400)
STAGES = (
    (detector, "round_sources"),
    (detector, "prepare"),
    (passes, "bright_views"),
    (passes, "residual_of"),
    (passes, "faint_views"),
    (passes, "find_candidates"),
    (passes, "flash_candidates"),
    (passes, "scored"),
    (passes, "measured"),
    (detector, "star_shape"),
    (detector, "_resolved"),
)


def best_s(work, repeat=3):
    work()
    return min(timeit.repeat(work, number=1, repeat=repeat))


def say(name, seconds, fft_s, note=""):
    print(f"{name:46}{seconds:7.2f} s {seconds / fft_s:7.1f} FFTs  {note}", flush=True)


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


def one_fft_s():
    noise = np.random.default_rng(0).standard_normal((SIDE, SIDE), dtype=np.float32)
    return best_s(lambda: scipy.fft.rfft2(noise, workers=1), 9)


def transforms(folder, fft_s):
    import adrt

    image = np.random.default_rng(0).standard_normal((SIDE, SIDE), dtype=np.float32)
    grid = matched_grid(SIDE, SIDE, 3 / FWHM_PER_SIGMA)

    def by_blocks():
        for half in (image, image.T):
            collections.deque(transform(half, grid).blocks(), maxlen=0)

    ours_s, adrt_s = best_s(by_blocks, 5), best_s(lambda: adrt.adrt(image))
    say("transform, FWHM 3, in blocks", ours_s, fft_s, f"{2 * grid.n_slopes} angles")
    say("`radon`: the same, kept as a plane", best_s(lambda: radon(image, fwhm_px=3)), fft_s)
    say("adrt", adrt_s, fft_s, f"{adrt_s / ours_s:.1f} times ours")
    for order in (7, 51):
        seconds = timeit.timeit(lambda n=order: radon(image, fwhm_px=3, sinc_order=n), number=1)
        say(f"the paper's sinc form, {order} points", seconds, fft_s)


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
        for module, name in STAGES:
            work = timed(name, getattr(module, name))
            stack.enter_context(mock.patch.object(module, name, work))
        yield


def whole(folder, fft_s):
    paths = [frame(folder, seed)[0] for seed in SEEDS]
    one_s = mean_s(paths)
    say("file to detections, FWHM 7", one_s, fft_s)
    spent_s = collections.Counter()
    with timed_stages(spent_s):
        total_s = sum(process(path).seconds for path in paths)
    spent_s["read, describe and the rest"] = total_s - spent_s.total()
    for stage, seconds in spent_s.items():
        say(f"  {stage}", seconds / len(paths), fft_s)
    two_s = mean_s(paths, threads=2)
    say("  with two threads", two_s, fft_s, f"{one_s / two_s:.2f} times as fast")
    sharp = [frame(folder, seed, 3.0)[0] for seed in SEEDS]
    say("file to detections, FWHM 3", one_s := mean_s(sharp), fft_s)
    two_s = mean_s(sharp, threads=2)
    say("  with two threads", two_s, fft_s, f"{one_s / two_s:.2f} times as fast")


def hard(folder, fft_s):
    usual_s = mean_s([frame(folder, seed)[0] for seed in SEEDS])
    spiked, rng = simulate_sky(seed=SEEDS[0]), np.random.default_rng(0)
    for x, y in rng.uniform(0, SIDE, (50, 2)):
        add_star(spiked, x, y, 1e6, 7.0)
        add_spikes(spiked, x, y, 1e6, 7.0, 33)
    skies = {
        "50 more spiked stars": np.minimum(spiked, 60_000),
        "4000 stars a Mpixel": simulate_sky(seed=SEEDS[0], stars_per_mpx=4000),
    }
    for name, sky in skies.items():
        seconds = mean_s([write(folder / f"{name}.fits", sky)])
        say(name, seconds, fft_s, f"{seconds / usual_s:.1f} times the usual")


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


def peer(folder, fft_s):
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
            say(f"{name}, two cores, {len(snrs)} a frame", times_s[name], fft_s, note)
        print(f"  ours is {times_s['findsat_mrt'] / times_s['ours']:.1f} times as fast")


def first_frames(path):
    times_s = [process(path).seconds for _ in range(3)]
    peak_kb = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    return times_s[0], min(times_s), int(peak_kb) * 1024 / 1e6


def cold(folder, fft_s):
    """New processes, of which the first has neither FFTW's wisdom nor compiled loops."""
    caches = {name: str(folder / "cache") for name in ("ILMT_STREAKS_CACHE_DIR", "NUMBA_CACHE_DIR")}
    for name, fwhm_px in (("first ever", 7.0), *[("first", 7.0)] * 2, *[("first", 3.0)] * 3):
        path = frame(folder, SEEDS[0], fwhm_px)[0]
        with (
            mock.patch.dict(os.environ, caches),
            multiprocessing.get_context("spawn").Pool(1) as pool,
        ):
            first_s, later_s, peak_mb = pool.apply(first_frames, (path,))
        note = f"{first_s / later_s:.1f} times a later one; {peak_mb:.0f} MB"
        say(f"{name} frame, FWHM {fwhm_px:g}", first_s, fft_s, note)


def scale(folder, fft_s):
    path, _ = frame(folder, SEEDS[0])
    strip = write(folder / "strip.fits", np.tile(fits.getdata(path), (10, 1)))
    one_s, seconds = mean_s([path]), process(strip).seconds
    count = len(windows(10 * SIDE, SIDE))
    note = f"a pixel: {seconds / 10 / one_s:.2f} times, {seconds / count / one_s:.2f} less seams"
    say("10 times the pixels", seconds, fft_s, note)


PARTS = {part.__name__: part for part in (transforms, whole, hard, peer, cold, scale)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    with tempfile.TemporaryDirectory() as scratch:
        for name in parser.parse_args().parts or PARTS:
            # Afresh for each part, as a shared machine changes its pace.
            print(f"one FFT: {1000 * (part_fft_s := one_fft_s()):.0f} ms")
            PARTS[name](Path(scratch), part_fft_s)
