"""How plain a faint track is in its stored pictures, and what they cost. All is simulated.

    python -m tests.benchmarks.evidence [--size 4096] [--skies 3] [--tracks 10] [--snr 12]

The pictures are drawn along the true line, with the track and without. Contrast is how far the
middle of the straightened picture stands above its brightest other row, from 0 to 255.
"""

import argparse
import time

import cv2
import numpy as np

from ilmt_streaks.pictures.evidence import evidence_pngs
from ilmt_streaks.pictures.preview import preview_png
from ilmt_streaks.simulation.sky import NOISE_ADU, simulate_sky
from ilmt_streaks.simulation.tracks import add_track
from tests.pictures.scenes import PLAIN, contrast, detection_of, slanting_track


def trial(sky, track):
    image, found = sky.copy(), detection_of(track)
    add_track(image, track, NOISE_ADU)
    began = time.process_time()
    pngs = evidence_pngs(image, found)
    cpu_s = time.process_time() - began
    empty = evidence_pngs(sky, found)
    return contrast(pngs["track"]), contrast(empty["track"]), cpu_s, sum(map(len, pngs.values()))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in {"size": 4096, "skies": 3, "tracks": 10, "snr": 12}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    asked = parser.parse_args()
    cv2.setNumThreads(1)
    rng, trials = np.random.default_rng(0), []
    for seed in range(asked.skies):
        sky = simulate_sky((asked.size, asked.size), seed=seed)
        trials += [
            trial(sky, slanting_track(rng, asked.size, asked.snr)) for _ in range(asked.tracks)
        ]
    drawn, empty, cpu_s, size_bytes = np.transpose(trials)
    for name, values in {"with the track": drawn, "without": empty}.items():
        spread = np.percentile(values, [0, 50, 100]).round()
        print(
            f"{name}: {np.sum(values > PLAIN)} of {len(values)} plain; least, median, most {spread}"
        )
    print(f"a detection: {np.median(cpu_s):.3f} s of CPU, {np.mean(size_bytes) / 1000:.0f} kB")
    preview = preview_png(lambda start, stop: sky[start:stop], sky.shape)
    print(f"a frame's preview: {len(preview) / 1000:.0f} kB")


if __name__ == "__main__":
    main()
