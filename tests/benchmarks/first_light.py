"""The eight reference passes, through cameras of every orientation, before and after `commission`.

    ILMT_STREAKS_SAMPLES=FOLDER python -m tests.benchmarks.first_light [CAMERAS [PASSES [SEED]]]

Each camera has overscan, binning and a clock fault at random. It is commissioned on two simulated
tiles, with a list of the whole ring of sky that passes overhead. Each of its passes is drawn at
S/N 300 into raw rows, and searched three times: with the default settings, with those and the
stars, and with the printed settings and no stars.
"""

import os
import subprocess
import sys
import tempfile
import time
import tomllib
from collections import Counter
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from astropy.io import fits
from astropy.table import Table, vstack

from ilmt_streaks.frames.ilmt import layout_of
from ilmt_streaks.pipeline.process import process_frame
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.simulation.raw import RawScan
from ilmt_streaks.simulation.sky import FWHM_PX
from ilmt_streaks.simulation.tracks import Track
from ilmt_streaks.sky.catalogue import Catalogue
from ilmt_streaks.sky.catalogue_file import read_catalogue
from tests.commission.cameras import Camera
from tests.pipeline.reference import false_times, reference_passes

ROW_S = 0.0249231
SIDE = 4096
MARGIN_ROWS = 300
ON_LINE_PX = 15
RING_STARS = 1_000_000


def write_scan(path, reference, seed):
    """Write the plain raw rows round a pass. Return their stars, their shape and the ends."""
    header, ends = reference["strip_header"], (reference["enters"], reference["leaves"])
    low, high = sorted(end["y"] for end in ends)
    rows = 12 * round(max(SIDE, high - low + 2 * MARGIN_ROWS) / 12)
    first_row = 12 * round((low + high - rows) / 24)  # whole pixels at any binning
    utstart = datetime.fromisoformat(f"{header['DATE-OBS']}T{header['UTSTART']}Z")
    start = utstart + timedelta(seconds=first_row * ROW_S)
    scan = RawScan(start=start, shape=(rows, SIDE))
    points = [(end["x"], end["y"] - first_row) for end in ends]
    stars, _ = scan.write(path, seed, [Track(*points[0], *points[1], 300, FWHM_PX)])
    with fits.open(path, "update") as hdus:
        hdus[0].header.update({key: header[key] for key in ("DATE-OBS", "UTSTART")})
        hdus[0].header["SLCSTART"] = first_row
    return stars, scan.shape, points


def write_star_list(path, lists):
    """Fill the rest of the ring with other stars of the same magnitudes."""
    rng, stars = np.random.default_rng(0), vstack(lists)
    ring = Table({name: rng.choice(stars[name], RING_STARS) for name in stars.colnames})
    ring["ra"], ring["dec"] = rng.uniform(0, 360, RING_STARS), rng.uniform(28.8, 29.9, RING_STARS)
    for each in lists:
        ring = ring[(ring["ra"] < each["ra"].min()) | (ring["ra"] > each["ra"].max())]
    vstack([stars, ring]).write(path)


def commission(paths, stars):
    began = time.perf_counter()
    words = [sys.executable, "-m", "ilmt_services", "commission", *paths, "--stars", stars]
    printed = subprocess.run(words, capture_output=True, text=True)
    assert printed.returncode == 0, printed.stderr
    print(f"  commission took {time.perf_counter() - began:.0f} s")
    return PipelineSettings(**tomllib.loads(printed.stdout))


def outcomes(path, settings, catalogue, reference, true_ends):
    """Yield what became of the pass, whose ends in the file are given, and of any false track."""
    frame = process_frame(path, settings, catalogue=catalogue)
    layout, is_missed = layout_of(settings.ilmt), True
    for track in frame.detections:
        start = complex(*layout.file_point(track.x0, track.y0, frame.shape[0]))
        stop = complex(*layout.file_point(track.x1, track.y1, frame.shape[0]))
        way = (stop - start) / abs(stop - start)
        if max(abs(((complex(*end) - start) / way).imag) for end in true_ends) > ON_LINE_PX:
            yield f"a fault taken for a track, {track.correlation}"
            continue
        is_missed = False
        if track.norad_id not in (None, reference["norad_id"]):
            yield "WRONG OBJECT"
        elif false_times(track, reference):
            yield f"{track.correlation}, FALSE TIME"
        else:
            yield f"{track.correlation}, {'timed' if track.utc_earliest else 'no time'}"
    if is_missed:
        yield "missed"


def main(cameras=8, passes=8, seed=0):
    samples, rng = Path(os.environ["ILMT_STREAKS_SAMPLES"]), np.random.default_rng(seed)
    catalogue = Catalogue(read_catalogue(samples / "orbits/catalogue_2022-01-22.3le").records)
    references, tally = reference_passes(samples), Counter()
    with tempfile.TemporaryDirectory() as name:
        folder, stars = Path(name), Path(name) / "stars.fits"
        scans = [write_scan(folder / f"{i}.fits", each, i) for i, each in enumerate(references)]
        lists, shapes, points = zip(*scans, strict=True)
        write_star_list(stars, lists)
        for number in range(cameras):
            print(camera := Camera.at_random(number % 8, rng), flush=True)
            paths = [folder / f"raw{i}.fits" for i in range(len(references))]
            for i, path in enumerate(paths):
                camera.write(path, *fits.getdata(folder / f"{i}.fits", header=True))
            stages = {
                "before": PipelineSettings(),
                "before, with stars": PipelineSettings(stars={"file": stars}),
                "after": commission([paths[0], paths[4]], stars),
            }
            for stage, settings in stages.items():
                chosen = range(8) if stage == "after" else (number + np.arange(passes)) % 8
                found = []
                for i in chosen:
                    ends = [camera.file_point(*point, shapes[i]) for point in points[i]]
                    found += outcomes(paths[i], settings, catalogue, references[i], ends)
                print(f"  {stage}: {dict(Counter(found))}", flush=True)
                tally.update((stage, each) for each in found)
    for (stage, each), count in sorted(tally.items()):
        print(f"{stage}: {each}: {count}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
