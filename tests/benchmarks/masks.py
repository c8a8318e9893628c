"""What masks hold, what they cover, and whether `detect` finds anything again under them.

    python -m tests.benchmarks.masks [--size 1024] [--tracks 2] [--real FILE...]

The tracks are simulated, right across simulated sky; `--tracks` is for each row. "Again" counts
what a second search finds beside the track, given the mask, or with the mask filled by the sky
without the track. `--real` searches these frames twice instead.
"""

import argparse
import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np

from ilmt_streaks import detect, track_mask
from ilmt_streaks.frames.image import open_image
from ilmt_streaks.simulation.sky import NOISE_ADU, simulate_sky
from ilmt_streaks.simulation.tracks import add_track, crossing_track

SHAPES = {
    "Gaussian": {},
    "wings, beta 3": {"moffat_beta": 3, "bow_px": 6},
    "meteor": {"moffat_beta": 3, "defocus_px": 25, "obstruction": 0.3},
}


def trial(sky, track):
    light = np.zeros_like(sky)
    add_track(light, track, NOISE_ADU)
    mask = track_mask(detect(sky + light), sky.shape)
    again = detect(sky + light, mask=mask) + detect(sky + light * ~mask)
    beside = [each for each in again if track.distance_px(each) < 150]
    return light[mask].sum() / light.sum(), mask.mean(), len(beside)


def simulated(size, tracks):
    rng = np.random.default_rng(0)
    print("FWHM  shape            S/N  least held  most covered  again")
    for fwhm_px in (3, 7):
        sky = simulate_sky((size, size), seed=0, fwhm_px=fwhm_px)
        for (name, shape), snr in itertools.product(SHAPES.items(), (100, 1000, 5000)):
            drawn = (crossing_track(rng, sky.shape, snr, fwhm_px) for _ in range(tracks))
            held, area, again = np.transpose([trial(sky, replace(t, **shape)) for t in drawn])
            figures = f"{held.min():10.2%}  {area.max():12.1%}  {again.sum():5.0f}"
            print(f"{fwhm_px:4}  {name:14} {snr:5}  {figures}", flush=True)


def real(path):
    with open_image(path) as image:
        pixels = image.rows(0, image.shape[0])
    found = detect(pixels)
    mask = track_mask(found, pixels.shape)
    first, again = ([round(each.snr) for each in x] for x in (found, detect(pixels, mask=mask)))
    print(f"{path.name}: S/N {first}, {mask.mean():.1%} covered, again {again}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=1024)
    parser.add_argument("--tracks", type=int, default=2)
    parser.add_argument("--real", type=Path, nargs="+", default=[])
    asked = parser.parse_args()
    for path in asked.real:
        real(path)
    if not asked.real:
        simulated(asked.size, asked.tracks)


if __name__ == "__main__":
    main()
