"""The real-sky scorecard: `python -m tests.benchmarks.scorecard [PART...]`.

The real frames come from the folder named by ILMT_STREAKS_SAMPLES.
"""

import argparse
import collections
import functools
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.ndimage import map_coordinates

from ilmt_streaks import detect, search
from ilmt_streaks.detection.detector import search_image
from ilmt_streaks.detection.settings import DetectionSettings
from ilmt_streaks.simulation.artefacts import add_artefacts
from ilmt_streaks.simulation.sky import FWHM_PX, NOISE_ADU, simulate_sky
from ilmt_streaks.simulation.tracks import add_track, crossing_track, track_through
from tests.detection.real_frames import judge_frame, labelled_frames, read_pixels, score
from tests.detection.scenes import SCENES, draw, judge, starry
from tests.detection.test_other_cameras import CASES, faults_in, load_cases

SNRS = (8, 10, 15, 30, 100, 1000, 10_000)
CROWDED = "005405"


def samples():
    return Path(os.environ["ILMT_STREAKS_SAMPLES"])


def real(options):
    """The labelled tracks of the real frames, and the false rows."""
    totals = collections.Counter()
    for entry in labelled_frames(samples()):
        misses_px, false = judge_frame(detect(read_pixels(samples(), entry)), entry)
        found = sum(px < np.inf for px in misses_px)
        totals.update(frames=1, tracks=len(misses_px), found=found, false=len(false))
        off_px = [round(px, 1) for px in misses_px]
        print(f"  {entry['path']:56} off by {off_px} px", *map(brief, false))
    print("{frames} real frames: {found} of {tracks} tracks, {false} false".format(**totals))


def turned(options):
    """The real frames again, transposed, flipped and cropped: no rule may depend on the grid."""
    totals = collections.Counter()
    for entry in labelled_frames(samples()):
        image = read_pixels(samples(), entry)
        for form in (np.transpose, np.flip, lambda a: a[47:, 61:], lambda a: a[:-83, :-71]):
            places = [form(each) for each in np.indices(image.shape)[::-1]]
            found = [in_frame(row, places) for row in detect(form(image))]
            misses_px, false = judge_frame(found, entry)
            totals.update(frames=1, tracks=len(misses_px), found=np.isfinite(misses_px).sum())
            totals.update(false=len(false))
            for row in false:
                print(f"  {entry['path']}: false", brief(row))
    print("{frames} turned frames: {found} of {tracks} tracks, {false} false".format(**totals))


def in_frame(row, places):
    """`places` are the x and the y that each pixel had in the frame."""
    ends = [[row.y0, row.y1], [row.x0, row.x1]]
    (x0, x1), (y0, y1) = (map_coordinates(x, ends, float, 1, "nearest") for x in places)
    return replace(row, x0=x0, y0=y0, x1=x1, y1=y1)


def inject(name, skies, options):
    """Each sky gets three crossing tracks: of S/N 8, of 10, and of one of the higher values."""
    tried, found, false, count = collections.Counter(), collections.Counter(), 0, 0
    vetted_away = 0
    for count, (image, fwhm_px, noise, spoil) in enumerate(skies, 1):
        number = options.seed + count - 1
        rng = np.random.default_rng(number)
        snrs = (*SNRS[:2], SNRS[2 + number % len(SNRS[2:])])
        tracks = [crossing_track(rng, image.shape, snr, fwhm_px) for snr in snrs]
        for track in tracks:
            add_track(image, track, noise)
        artefacts = spoil(image, rng) if spoil else []
        result = search_image(image, DetectionSettings())
        misses_px, extra = score(result.detections, tracks, 2 * fwhm_px)
        tried.update(snrs)
        found.update(snr for snr, px in zip(snrs, misses_px, strict=True) if px <= 2 * fwhm_px)
        false += len(extra)
        for track, px in zip(tracks, misses_px, strict=True):
            why = [brief(x) for x in result.rejected if track.distance_px(x) < 2 * fwhm_px]
            vetted_away += px > 2 * fwhm_px and bool(why)
            if px > 2 * fwhm_px and options.verbose:
                print(f"  sky {number} {artefacts}: missed S/N {track.snr}", *why, flush=True)
        for row in extra:
            print(f"  sky {number} {artefacts}: false", brief(row), flush=True)
    shares = (f"S/N {snr}: {found[snr]}/{tried[snr]};" for snr in SNRS)
    print(f"{name}:", *shares, f"{false} false in {count} frames")
    print(f"  of {found.total() + vetted_away} that the search found, {vetted_away} were rejected")


def brief(row):
    ends = f"({row.x0:.0f}, {row.y0:.0f}) {row.end0} to ({row.x1:.0f}, {row.y1:.0f}) {row.end1}"
    checks = " ".join(f"{name} {value:.1f}" for name, value in row.checks.items())
    figures = f"S/N {row.snr:.1f}, FWHM {row.fwhm_px:.1f}, reliability {row.reliability:.2f}"
    return f"{ends}, {figures}, {checks} {row.rejected or ''}"


def simulated(options):
    """Reduced frames with the faults that the ILMT's team reports, and no others."""
    seeds = range(options.seed, options.seed + options.frames)
    skies = ((simulate_sky(seed=10_000 + seed), FWHM_PX, NOISE_ADU, None) for seed in seeds)
    inject("simulated ILMT", skies, options)


def artefacts(options):
    """Raw and reduced frames in turn, with other cameras' artefacts too."""

    def sky(seed):
        spoil = functools.partial(add_artefacts, fwhm_px=FWHM_PX, noise=NOISE_ADU, raw=seed % 2 > 0)
        return simulate_sky(seed=10_000 + seed), FWHM_PX, NOISE_ADU, spoil

    seeds = range(options.seed, options.seed + 2 * options.frames)
    inject("simulated ILMT with artefacts", map(sky, seeds), options)


def kinds(options):
    """Each scene of `tests.detection.scenes`, at random sizes, seeing, angles and brightness."""
    for scene in SCENES:
        totals = collections.Counter()
        for seed in range(options.seed, options.seed + options.frames // 5):
            image, tracks = draw(scene, seed)
            misses_px, false = judge(detect(image), tracks)
            found = np.isfinite(misses_px).sum()
            totals.update(frames=1, tracks=len(tracks), found=found, false=len(false))
            if options.verbose and (false or found < len(tracks)):
                print(f"  seed {seed}: {found} of {len(tracks)}", *map(brief, false))
        print(f"{scene.__name__}: {totals['found']} of {totals['tracks']} tracks,", end=" ")
        print(f"{totals['false']} false in {totals['frames']} frames")


def cameras(options):
    """The cases of the samples' own simulator, at five seeds, and transposed too."""
    cases = load_cases(samples())
    for name in CASES:
        tries = [(seed, turned) for seed in range(1, 6) for turned in (False, True)]
        faults = [faults_in(cases, name, options.seed + seed, turned) for seed, turned in tries]
        print(f"{name}: {faults.count([])} of {len(tries)} right", *filter(None, faults))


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
        yield image.copy(), fwhm_px, noise, None


def sdss(options):
    inject("real SDSS", sdss_skies(False, options.frames), options)


def crowded(options):
    inject("real SDSS, crowded", sdss_skies(True, options.frames // 3), options)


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


def fluxes(options):
    """Crossing tracks of S/N 15 to 25 among 700 stars a Mpixel, which have the track's profile."""
    for beta in (None, 3.0):
        rows, wrong_ends = [], 0
        for seed in range(options.seed, options.seed + 2 * options.frames):
            rng = np.random.default_rng(seed)
            image = starry(rng, 1024, 5.0, beta, stars_per_mpx=700)
            track = replace(
                crossing_track(rng, image.shape, rng.uniform(15, 25), 5.0), moffat_beta=beta
            )
            flux = add_track(image, track, NOISE_ADU)
            for row in [x for x in detect(image) if track.distance_px(x) < 10][:1]:
                rows.append(
                    (row.flux / flux - 1, row.flux_err / flux, row.snr / track.snr - 1, row.fwhm_px)
                )
                wrong_ends += "inside" in (row.end0, row.end1)
        error, stated, snr, width = np.array(rows).T
        print(
            f"{'Moffat' if beta else 'Gaussian'}: {len(rows)} of {2 * options.frames} found;",
            end=" ",
        )
        print(f"flux {error.mean():+.1%} +- {error.std() / len(rows) ** 0.5:.1%};", end=" ")
        print(
            f"scatter / stated error {np.std(error / stated):.2f}; S/N {snr.mean():+.1%};", end=" "
        )
        print(f"FWHM {width.mean():.2f} px; {wrong_ends} with an end inside")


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


PARTS = {
    part.__name__: part
    for part in (
        real,
        turned,
        simulated,
        artefacts,
        kinds,
        cameras,
        sdss,
        crowded,
        noise,
        errors,
        fluxes,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument("--frames", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--verbose", action="store_true", help="list each miss and false row")
    arguments = parser.parse_args()
    for part in arguments.parts or PARTS:
        PARTS[part](arguments)
