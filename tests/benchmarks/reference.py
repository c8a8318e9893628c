"""What subtracting earlier nights gains, and what it costs.

python -m tests.benchmarks.reference nights [--side 2048] [--frames 20] [--earlier 0 1 3 8]
python -m tests.benchmarks.reference false [--side 1024] [--frames 100]
python -m tests.benchmarks.reference trace | real | kills | cost
"""

import argparse
import json
import os
import shutil
import subprocess
import tempfile
import time
import tracemalloc
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import scipy.fft

from ilmt_streaks.detection.detector import search_image
from ilmt_streaks.detection.prepare.difference import references_in
from ilmt_streaks.detection.settings import DetectionSettings
from ilmt_streaks.imaging.noise import pixel_noise
from ilmt_streaks.pipeline.process import process_frame
from ilmt_streaks.pipeline.remember import remember_frame
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.simulation.files import write_frame
from ilmt_streaks.simulation.nights import CROWDED_STARS_PER_MPX, Patch
from ilmt_streaks.simulation.sky import NOISE_ADU, STARS_PER_MPX
from ilmt_streaks.simulation.tracks import add_track, crossing_track
from tests.detection.real_frames import labelled_tracks, read_pixels, score
from tests.reference import nights as made
from tests.services.processes import COMMAND, QUICK_ENVIRONMENT, stored

SKIES = {"crowded": CROWDED_STARS_PER_MPX, "usual": STARS_PER_MPX}
SNRS = (8, 10)
TRACKS_A_CELL = 3  # in each frame; each track lifts the background under the others by 1%
MATCH_PX = 21


def write(folder, patch, night, snrs=()):
    """The file, and the flux of each track in it."""
    rng, image = np.random.default_rng([night.number, len(snrs)]), patch.image(night)
    tracks = [crossing_track(rng, patch.shape, snr, night.fwhm_px) for snr in snrs]
    fluxes = {track: add_track(image, track, NOISE_ADU) for track in tracks}
    folder.mkdir(exist_ok=True)
    write_frame(folder / night.file_name, image, patch.cards(night))
    return folder / night.file_name, fluxes


def through_daemon(work, folder, store):
    """All of a folder is searched before any of it joins the store, which is a copy."""
    shutil.rmtree(home := work / "daemon", ignore_errors=True)
    shutil.copytree(store, home / "a-reference") if store.exists() else home.mkdir()
    quiet = {"ILMT_STREAKS_SURVEY__INJECT_EVERY": "0", "ILMT_STREAKS_WORKERS": "1"}
    quiet["ILMT_STREAKS_REFERENCE__ENABLED"] = str(store.exists())
    command = [*COMMAND, "run", "--once", "--watch", folder, "--database", home / "a.sqlite"]
    subprocess.run(command, env=os.environ | QUICK_ENVIRONMENT | quiet, capture_output=True)
    return stored(str(home / "a.sqlite"))


def on_track(track, row):
    _, across = track.coordinates(np.r_[row["x0"], row["x1"]], np.r_[row["y0"], row["y1"]])
    return np.abs(across).max() < MATCH_PX


def nights(work, side, frames, options):
    for sky in options.sky:
        patch = Patch((side or 2048,) * 2, seed=options.seed, stars_per_mpx=SKIES[sky])
        tonight, store, snrs = work / sky, work / f"{sky}-store", SNRS * TRACKS_A_CELL
        later = (patch.night(20 + number, options.filters) for number in range(frames or 20))
        truths = dict(write(tonight, patch, night, snrs) for night in later)
        for earlier in range(max(options.earlier) + 1):
            if earlier:
                path, _ = write(work / "earlier", patch, patch.night(earlier, options.filters))
                remember_frame(path, made.with_store(store))
                path.unlink()
            if earlier in options.earlier:
                print(sky, earlier, "nights:", tally(truths, *through_daemon(work, tonight, store)))


def tally(truths, frames, rows):
    found, ratios = Counter(), []
    for path, fluxes in truths.items():
        left = [row for row in rows if row["path"] == str(path)]
        for track, flux in fluxes.items():
            if row := next((row for row in left if on_track(track, row)), None):
                left.remove(row)
                found[track.snr] += 1
                ratios += [row["flux"] / flux] * (track.snr == max(SNRS))
        found["other rows"] += len(left)
    depth = np.median([frame["depth"] or 0 for frame in frames])
    cells = ", ".join(f"S/N {x}: {found[x]} of {TRACKS_A_CELL * len(truths)}" for x in SNRS)
    flux = f"{np.mean(ratios):.2f}" if ratios else "-"
    return f"{cells}; {found['other rows']} other rows; depth {depth:.2f}; flux {flux} of the true"


def false(work, side, frames, options):
    """A new sky for each 25 frames, since what a sky's stars leave comes back each night."""
    for sky in options.sky:
        rows = []
        for first in range(0, frames or 100, 25):
            patch = Patch((side or 1024,) * 2, seed=options.seed + first, stars_per_mpx=SKIES[sky])
            settings = made.with_store(work / f"{sky}-{first}")
            for number in range(8 + min(25, (frames or 100) - first)):
                path, _ = write(work, patch, patch.night(number, options.filters))
                if number < 8:
                    remember_frame(path, settings, ())
                else:
                    rows += process_frame(path, settings).detections
                path.unlink()
        print(f"{sky}: {len(rows)} false tracks in {frames or 100} frames")
        for row in rows:
            print(f"  {row.x0:.0f} {row.y0:.0f} {row.x1:.0f} {row.y1:.0f}, S/N {row.snr:.1f}")


def trace(work, side, frames, options):
    """Two tracks of S/N 1000 on the only earlier night; then none, or S/N 40 on one's line."""
    for sky in options.sky:
        rows, ratios, lost = 0, {"on its line": [], "elsewhere": []}, Counter()
        for seed in range(options.seed, options.seed + (frames or 8)):
            patch = Patch((side or 1024,) * 2, seed=seed, stars_per_mpx=SKIES[sky])
            settings = made.with_store(work / f"{sky}-{seed}")
            folder, rng = work / f"frames-{sky}-{seed}", np.random.default_rng(seed)
            first, night = patch.night(0, "r"), patch.night(1, "r")
            night = replace(night, shift_px=first.shift_px)
            *bright, other = (crossing_track(rng, patch.shape, 1000, first.fwhm_px) for _ in "123")
            remember_frame(made.write_night(folder, patch, first, *bright), settings)
            path = made.write_night(folder, patch, night)
            rows += len(process_frame(path, settings).detections)
            image = made.pixels(patch, night)
            tracks = [replace(x, snr=40, fwhm_px=night.fwhm_px) for x in (bright[0], other)]
            fluxes = [add_track(image, track, NOISE_ADU) for track in tracks]
            write_frame(folder / "again.fits", image, patch.cards(night))
            found = process_frame(folder / "again.fits", settings).detections
            for where, track, flux in zip(ratios, tracks, fluxes, strict=True):
                near = [x.flux / flux for x in found if track.distance_px(x) < MATCH_PX]
                ratios[where] += near[:1]
                lost[where] += not near
        print(f"{sky}: {rows} rows on the next night, in {frames or 8} pairs of nights")
        for where, each in ratios.items():
            error = np.std(each) / max(len(each) - 1, 1) ** 0.5 if each else 0
            print(f"  {where}: {lost[where]} lost, flux {np.mean(each or 0):.3f} +- {error:.3f}")


def real(work, side, frames, options):
    samples, settings = Path(os.environ["ILMT_STREAKS_SAMPLES"]), DetectionSettings()
    entries = json.loads((samples / "frames/more.json").read_text())["files"]
    series = [entry for entry in entries if "series/skycamt" in entry["path"]]
    images = [read_pixels(samples, entry) for entry in series]
    references = list(references_in(images))
    for index, entry in enumerate(series if options.skycam else ()):
        others = references[:index] + references[index + 1 :]
        search = search_image(images[index], settings, references=others)
        misses_px, left = score(search.detections, labelled_tracks(entry))
        found = [miss < np.inf for miss in misses_px]
        print(entry["path"], search.reference_frames, "frames;", found, "false:", len(left))
    name, shape = "sdss_frame-{}-005405-6-0099.fits.bz2", (1489, 2048)
    paths = [f"sky/{name.format('r')}", *(f"series/sdss_crowded/{name.format(x)}" for x in "gi")]
    image, *others = (read_pixels(samples, {"path": path, "shape": shape}) for path in paths)
    references, found = list(references_in(others)), Counter()
    fwhm_px, noise = search_image(image, settings).fwhm_px, pixel_noise(image)
    for seed in range(frames or 10):
        rng, copy = np.random.default_rng(seed), image.copy()
        tracks = [crossing_track(rng, shape, 10, fwhm_px) for _ in range(6)]
        for track in tracks:
            add_track(copy, track, noise)
        for label, given in (("alone", ()), ("with g and i", references)):
            misses_px, left = score(
                search_image(copy, settings, references=given).detections, tracks
            )
            found[label] += sum(miss < np.inf for miss in misses_px)
            found[f"other rows {label}"] += len(left)
    print(f"crowded SDSS r, {6 * (frames or 10)} tracks of S/N 10:", dict(found))


def kills(work, side, frames, options):
    patch, rng = Patch((side or 1024,) * 2, seed=options.seed), np.random.default_rng(0)
    *earlier, frame = (write(work, patch, patch.night(number, "r"))[0] for number in range(3))
    for path in earlier:
        remember_frame(path, made.with_store(work / "before"), ())
    shutil.copytree(work / "before", work / "after")
    remember_frame(frame, made.with_store(work / "after"), ())
    before, after, outcomes = made.blocks(work / "before"), made.blocks(work / "after"), Counter()
    while outcomes["in mid-update"] < (frames or 50):
        made.kill_while_writing(work / "before", work / "cut", frame, rng.uniform(0, 0.02))
        cut = made.blocks(work / "cut")
        old = [made.same(block, before.get(name)) for name, block in cut.items()]
        new = [made.same(block, after[name]) for name, block in cut.items()]
        outcomes[
            "after the last write" if all(new) and len(cut) == len(after) else "in mid-update"
        ] += 1
        remember_frame(frame, made.with_store(work / "cut"), ())
        counts = {name: len(block.members) for name, block in made.blocks(work / "cut").items()}
        whole = all(a or b for a, b in zip(old, new, strict=True)) and before.keys() <= cut.keys()
        once = counts == {name: len(block.members) for name, block in after.items()}
        outcomes["wrong"] += not (whole and once)
    print("kills:", dict(outcomes))


def cost(work, side, frames, options):
    """Of a whole frame, with the store less without. Its search is the same: of usual sky."""
    patch = Patch((side or 4096,) * 2, seed=options.seed)
    settings = made.with_store(work / "store")
    for number in range(2):
        path, _ = write(work, patch, patch.night(number, "r"))
        adding_s = cpu_s(remember_frame, path, settings, ())
    for fwhm_px in (7.0, 5.5):
        path, _ = write(work / str(fwhm_px), patch, replace(patch.night(2, "r"), fwhm_px=fwhm_px))
        image, seconds, peaks = np.ones(patch.shape, np.float32), [], []
        for each in (PipelineSettings(), settings):
            seconds.append(min(cpu_s(process_frame, path, each) for _ in range(frames or 3)))
            tracemalloc.start()
            process_frame(path, each)
            peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
            tracemalloc.stop()
        fft_s = min(cpu_s(scipy.fft.rfft2, image) for _ in range(5))
        print(
            f"FWHM {fwhm_px}: {seconds[0] / fft_s:.1f} FFTs and {peaks[0]:.0f} MB of arrays alone,"
            f" {seconds[1] / fft_s:.1f} and {peaks[1]:.0f} with the store"
        )
    print(f"adding a frame: {adding_s / fft_s:.0f} FFTs")


def cpu_s(function, *arguments):
    began = time.process_time()
    function(*arguments)
    return time.process_time() - began


def main():
    parts = {each.__name__: each for each in (nights, false, trace, real, kills, cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--side", type=int)
    parser.add_argument("--frames", type=int)
    parser.add_argument("--seed", type=int, default=100)
    parser.add_argument("--sky", nargs="+", choices=SKIES, default=list(SKIES))
    parser.add_argument("--earlier", nargs="+", type=int, default=[0, 1, 3, 8])
    parser.add_argument("--filters", default="r", help="such as gri, taken in turn")
    parser.add_argument("--no-skycam", dest="skycam", action="store_false")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        parts[options.part](Path(work), options.side, options.frames, options)


if __name__ == "__main__":
    main()
