"""The eight reference passes, drawn at S/N 300 and searched against the whole catalogue.

ILMT_STREAKS_SAMPLES=FOLDER python -m tests.benchmarks.reference_passes

Of each strip, only the one or two tiles' rows that hold the track are drawn and searched.
"""

import os
import tempfile
from pathlib import Path

from ilmt_streaks.pipeline.identity import identify_passage
from ilmt_streaks.pipeline.process import process_frame
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.simulation.files import write_frame
from ilmt_streaks.simulation.sky import simulate_sky
from ilmt_streaks.simulation.strips import tile_cards
from ilmt_streaks.sky.catalogue import Catalogue
from ilmt_streaks.sky.catalogue_file import read_catalogue
from tests.pipeline.reference import (
    ZERO_POINT,
    draw_pass,
    errors,
    inclination_deg,
    reference_passes,
    sphere,
)

SETTINGS = PipelineSettings(photometry={"zero_points": {"r": ZERO_POINT}})


def measure(reference, catalogue, seed):
    low, high = sorted(int(reference[end]["y"]) // 4096 for end in ("enters", "leaves"))
    start, stop = low * 4096, (high + 1) * 4096
    image = simulate_sky((stop - start, 4096), seed=seed)
    magnitude, size_m = sphere(reference, draw_pass(image, reference, start, snr=300))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "strip.fits"
        write_frame(path, image, tile_cards(reference["strip_header"], start, stop))
        frame = process_frame(path, SETTINGS, catalogue=catalogue)
    passages = frame.detections
    print(f"{reference['norad_id']:6d}: {len(passages)} row(s)", end="")
    for found in sorted(passages, key=lambda each: errors(each, reference)[0])[:1]:
        arcsec, late_s, held = errors(found, reference)
        window_s = (found.utc_latest - found.utc_earliest).total_seconds()
        print(f", {found.correlation} {found.norad_id}, ends {arcsec:.2f} arcsec", end="")
        print(f" and {late_s:.2f} s off, window of {window_s:.1f} s holds: {held}", end="")
        if found.size_m:
            print(
                f", {found.magnitude - magnitude:+.3f} mag, size {found.size_m / size_m - 1:+.1%}",
                end="",
            )
        if found.height_km:
            true_deg = inclination_deg(catalogue, reference)
            print(f", height {found.height_km / (reference['range_km'] + 2.4) - 1:+.2%}", end="")
            print(f", inclination {found.inclination_deg - true_deg:+.2f} of {true_deg}", end="")
            alone = identify_passage(found, frame, SETTINGS, None)
            print(f" (with no catalogue {alone.inclination_deg:.1f} deg,", end="")
            print(f" {alone.height_min_km:.0f} to {alone.height_max_km:.0f} km", end="")
            print(f" for {found.height_km:.0f})", end="")
        if rate := found.measured_rate_deg_s:
            print(f", measured rate {rate / reference['rate_deg_s'] - 1:+.1%}", end="")
    print(flush=True)


def main():
    samples = Path(os.environ["ILMT_STREAKS_SAMPLES"])
    catalogue = Catalogue(read_catalogue(samples / "orbits/catalogue_2022-01-22.3le").records)
    for seed, reference in enumerate(reference_passes(samples)):
        measure(reference, catalogue, seed)


if __name__ == "__main__":
    main()
