"""Whether meteors and orbits get the right kind, and a range whose interval holds the truth.

    python -m tests.benchmarks.kinds [--tracks 100] [--size 4096] [--snr 10 15 100] [--real]

For each S/N, `--tracks` meteors at 80 to 120 km and as many orbits from 300 to 2000 km (one in ten
up to 36,000) cross simulated ILMT frames at dusk, three to a frame. A third have the stars' seeing,
and the others 10% less or more. `--real` runs the SDSS frames in place of these.
"""

import argparse
import math
import os
import tempfile
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from ilmt_streaks.pipeline.process import process_frame
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.simulation.files import write_frame
from ilmt_streaks.simulation.sky import FWHM_PX, NOISE_ADU, simulate_sky
from ilmt_streaks.simulation.strips import strip_cards
from ilmt_streaks.simulation.tracks import add_track, track_through
from ilmt_streaks.simulation.truth import ilmt_optics

DUSK = datetime(2022, 10, 28, 12, 55, tzinfo=UTC)  # everything above 250 km is sunlit
TRACKS_A_FRAME = 3
SEEING_FACTORS = (1.0, 0.9, 1.1)
# Ranges from a separate fit of the pupil, with the telescope's true obstruction; None is far.
REAL_KM = {
    "trails/sdss_frame-g-003918-3-0213": 92,
    "more/sdss_frame-i-003918-3-0213": 96,
    "trails/sdss_frame-r-004510-4-0030": 70,
    "trails/sdss_frame-z-005405-6-0099": 104,
    "trails/sdss_frame-z-001035-6-0017": None,
}


def random_range_km(rng, kind):
    if kind == "meteor":
        return rng.uniform(80, 120)
    return math.exp(rng.uniform(*np.log((300, 2000) if rng.random() < 0.9 else (2000, 36_000))))


def search(path, rng, size, snr, cases):
    """For each case of a kind and a seeing factor: its range, and its detection or None."""
    shape = (size, size)
    image = simulate_sky(shape, seed=int(rng.integers(2**32)))
    drawn, first_deg = [], rng.uniform(0, 180)
    for number, (kind, factor) in enumerate(cases):
        range_km = random_range_km(rng, kind)
        # At wide angles, so that none lies in another's profile.
        angle_deg = first_deg + 180 * number / TRACKS_A_FRAME
        line = track_through(*rng.uniform(0.25, 0.75, 2) * size, angle_deg, 3 * size, snr, FWHM_PX)
        track = ilmt_optics(FWHM_PX).image_of(line, range_km)
        add_track(image, track := replace(track, fwhm_px=factor * FWHM_PX), NOISE_ADU)
        drawn.append((range_km, track))
    write_frame(path, image, strip_cards(DUSK, shape))
    detections = process_frame(path, PipelineSettings()).detections
    path.unlink()
    for range_km, track in drawn:
        near = (each for each in detections if track.distance_px(each) < 2 * each.fwhm_px)
        yield range_km, next(near, None)


def simulated(folder, count, size, snrs):
    print("S/N  true     orbital  meteor  unknown  missed   holds: same seeing, 10% off")
    for snr in snrs:
        rng = np.random.default_rng(round(snr))
        cases = [
            (kind, SEEING_FACTORS[i % 3]) for i in range(count) for kind in ("meteor", "orbital")
        ]
        given, held = Counter(), Counter()
        for start in range(0, len(cases), TRACKS_A_FRAME):
            some = cases[start : start + TRACKS_A_FRAME]
            results = search(folder / "frame.fits", rng, size, snr, some)
            for (kind, factor), (range_km, found) in zip(some, results, strict=True):
                given[kind, found.kind if found else "missed"] += 1
                if found:
                    low, high = found.defocus_range_min_km, found.defocus_range_max_km
                    held[kind, factor != 1, (low or 0) <= range_km <= (high or math.inf)] += 1
        for kind in ("meteor", "orbital"):
            counts = (
                f"{given[kind, each]:8d}" for each in ("orbital", "meteor", "unknown", "missed")
            )
            shares = (
                f"{held[kind, off, True]} of {held[kind, off, True] + held[kind, off, False]}"
                for off in (False, True)
            )
            print(f"{snr:3g}  {kind:8}", *counts, "   ", ", ".join(shares), sep="", flush=True)


def real():
    for name, expected_km in REAL_KM.items():
        path = Path(os.environ["ILMT_STREAKS_SAMPLES"], "frames", f"{name}.fits.bz2")
        for found in process_frame(path, PipelineSettings(aperture_m=2.5)).detections:
            ranges = (
                found.defocus_range_km,
                found.defocus_range_min_km,
                found.defocus_range_max_km,
            )
            text = "{} km ({} to {})".format(*(each and round(each) for each in ranges))
            print(f"{name}: S/N {found.snr:.0f}, {found.kind}, {text}; expected {expected_km}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tracks", type=int, default=100)
    parser.add_argument("--size", type=int, default=4096)
    parser.add_argument("--snr", type=float, nargs="+", default=[10, 15, 100])
    parser.add_argument("--real", action="store_true")
    args = parser.parse_args()
    if args.real:
        real()
        return
    with tempfile.TemporaryDirectory() as folder:
        simulated(Path(folder), args.tracks, args.size, args.snr)


if __name__ == "__main__":
    main()
