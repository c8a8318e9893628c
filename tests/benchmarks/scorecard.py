"""The real-sky scorecard: `python -m tests.benchmarks.scorecard [PART...]`.

The real frames come from the folder named by ILMT_STREAKS_SAMPLES.
"""

import argparse
import collections
import os
from pathlib import Path

import numpy as np

from ilmt_streaks import detect, search
from ilmt_streaks.detection.detector import search_image
from ilmt_streaks.detection.settings import DetectionSettings
from ilmt_streaks.simulation.sky import FWHM_PX, NOISE_ADU, simulate_sky
from ilmt_streaks.simulation.tracks import add_track, crossing_track, track_through
from tests.detection.real_frames import labelled_frames, labelled_tracks, read_pixels, score

SNRS = (8, 10, 15, 30, 100, 1000, 10_000)
CROWDED = "005405"


def samples():
    return Path(os.environ["ILMT_STREAKS_SAMPLES"])


def real(options):
    """The labelled tracks of the real frames, and the false rows."""
    totals = collections.Counter()
    for entry in labelled_frames(samples()):
        misses_px, false = score(detect(read_pixels(samples(), entry)), labelled_tracks(entry))
        totals.update(
            tracks=len(misses_px), found=sum(px <= 2 for px in misses_px), false=len(false)
        )
        off_px = [round(px, 1) for px in misses_px]
        print(f"  {entry['path']:48} off by {off_px} px, {len(false)} false")
    print("real frames: {found} of {tracks} within 2 px, {false} false".format(**totals))


def inject(name, skies, rng, verbose):
    """Each sky gets three crossing tracks: of S/N 8, of 10, and of one of the higher values."""
    tried, found, false = collections.Counter(), collections.Counter(), 0
    for number, (image, fwhm_px, noise) in enumerate(skies):
        snrs = (*SNRS[:2], SNRS[2 + number % len(SNRS[2:])])
        tracks = [crossing_track(rng, image.shape, snr, fwhm_px) for snr in snrs]
        for track in tracks:
            add_track(image, track, noise)
        result = search_image(image, DetectionSettings())
        misses_px, extra = score(result.detections, tracks, 2 * fwhm_px)
        tried.update(snrs)
        found.update(snr for snr, px in zip(snrs, misses_px, strict=True) if px <= 2 * fwhm_px)
        false += len(extra)
        if verbose:
            for track, px in zip(tracks, misses_px, strict=True):
                if px > 2 * fwhm_px:
                    why = [
                        x.rejected for x in result.rejected if track.distance_px(x) < 3 * fwhm_px
                    ]
                    print(f"  sky {number}: missed S/N {track.snr}", *why)
            for row in extra:
                print(f"  sky {number}: false", brief(row))
    print(f"{name}:", *(f"S/N {snr}: {found[snr]}/{tried[snr]};" for snr in SNRS), f"{false} false")


def brief(row):
    ends = f"({row.x0:.0f}, {row.y0:.0f}) {row.end0} to ({row.x1:.0f}, {row.y1:.0f}) {row.end1}"
    return f"{ends}, S/N {row.snr:.1f}, FWHM {row.fwhm_px:.1f}, {row.flags}"


def simulated(options):
    seeds = range(options.seed, options.seed + options.frames)
    skies = ((simulate_sky(seed=10_000 + seed), FWHM_PX, NOISE_ADU) for seed in seeds)
    inject("simulated ILMT", skies, np.random.default_rng(options.seed), options.verbose)


def sdss_skies(crowded, count):
    skies = []
    for entry in labelled_frames(samples()):
        if entry["path"].startswith("sky/sdss") and (CROWDED in entry["path"]) == crowded:
            image = read_pixels(samples(), entry)
            plain = search_image(image, DetectionSettings())
            skies.append((image, plain.fwhm_px, plain.noise))
    # Five skies and five bright values: shift each turn, so that every sky meets every value.
    for number in range(count):
        image, fwhm_px, noise = skies[(number + number // 5) % len(skies)]
        yield image.copy(), fwhm_px, noise


def sdss(options):
    rng = np.random.default_rng(options.seed)
    inject("real SDSS", sdss_skies(False, options.frames), rng, options.verbose)


def crowded(options):
    rng = np.random.default_rng(options.seed)
    inject("real SDSS, crowded", sdss_skies(True, options.frames // 3), rng, options.verbose)


def empty(options):
    false = 0
    for seed in range(options.seed, options.seed + options.frames):
        for row in detect(simulate_sky(seed=seed)):
            false += 1
            print(f"  sky {seed}: false", brief(row))
    print(f"no track: {false} false in {options.frames} simulated frames with all faults")


def noise(options):
    """Frames of white noise, 1024 x 1024, that give any detection."""
    rng, alarms = np.random.default_rng(options.seed), collections.Counter()
    for _ in range(2 * options.frames):
        image = rng.standard_normal((1024, 1024), dtype=np.float32)
        alarms.update(search=bool(search(image, fwhm_px=3)), detect=bool(detect(image, fwhm_px=3)))
    print(f"pure noise, {2 * options.frames} frames:", dict(alarms))


def errors(options):
    """Tracks of S/N 100 and 150 to 1000 px with both ends inside: errors, stated and real."""
    shape, rng = (1280, 1280), np.random.default_rng(options.seed)
    seeds = range(options.seed, options.seed + 2 * options.frames)
    measure("simulated sky", [lambda s=s: simulate_sky(shape, seed=s) for s in seeds], options)
    blank = [lambda: rng.normal(0, NOISE_ADU, shape).astype(np.float32)] * options.frames
    measure("white noise", blank, options, FWHM_PX)


def measure(name, skies, options, fwhm_px=None):
    rng, rows = np.random.default_rng(options.seed), []
    for number, sky in enumerate(skies):
        image = sky()
        x, y = rng.uniform(600, 680, 2)
        track = track_through(x, y, rng.uniform(2, 88), rng.uniform(150, 1000), 100, FWHM_PX)
        flux = add_track(image, track, NOISE_ADU)
        found = [row for row in detect(image, fwhm_px=fwhm_px) if track.distance_px(row) < FWHM_PX]
        if len(found) == 1 and found[0].end0 == found[0].end1 == "inside":
            row = found[0]
            along, across = track.coordinates(np.r_[row.x0, row.x1], np.r_[row.y0, row.y1])
            ends_px = along - [0, track.length_px]
            stated = (
                row.flux_err / flux,
                row.end0_err_px,
                row.end1_err_px,
                *[row.cross_err_px] * 2,
            )
            rows.append(((row.flux / flux - 1, *ends_px, *across), stated))
        elif options.verbose:
            print(f"  sky {number}: {track}", *map(brief, found))
    real_errors, stated = np.array(rows).transpose(1, 0, 2)
    pulls = real_errors / stated
    print(f"S/N 100, {name}: {len(rows)} of {len(skies)} found as one row, both ends inside")
    flux = real_errors[:, 0]
    close = np.mean(abs(flux) < 0.03)
    print(f"  flux: mean {flux.mean():+.1%}, rms {flux.std():.1%}, {close:.0%} within 3%")
    print(f"  ends: {np.mean(abs(real_errors[:, 1:3]) < FWHM_PX):.1%} within one FWHM")
    for name, part in (("flux", pulls[:, 0]), ("ends", pulls[:, 1:3]), ("across", pulls[:, 3:])):
        print(f"  {name}: rms of error / stated error {np.sqrt(np.mean(part**2)):.2f}")


PARTS = {part.__name__: part for part in (real, simulated, sdss, crowded, empty, noise, errors)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument("--frames", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--verbose", action="store_true", help="list each miss and false row")
    arguments = parser.parse_args()
    for part in arguments.parts or PARTS:
        PARTS[part](arguments)
