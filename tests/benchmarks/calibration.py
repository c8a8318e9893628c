"""Calibration on simulated raw ILMT frames, on real frames, and with a large star list.

python tests/benchmarks/calibration.py raw FRAMES [ROWS [COLUMNS]]
python tests/benchmarks/calibration.py real SAMPLES
python tests/benchmarks/calibration.py list STARS

No track is searched for: a position's error is the worst over the frame's edges and middle.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import cv2
import numpy as np
import scipy.fft
from astropy.coordinates import angular_separation
from astropy.io import fits

from ilmt_streaks.calibration.star_list import open_star_list
from ilmt_streaks.calibration.surface import grid
from ilmt_streaks.frames.frame import open_frame
from ilmt_streaks.pipeline.calibrate import calibrate
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.simulation.raw import RawScan


def timed(work):
    began = time.process_time()
    return work(), time.process_time() - began


def calibrated(path, stars):
    open_star_list(stars)  # once for a night, not once for a frame
    settings = PipelineSettings(stars={"file": stars})
    with open_frame(path, settings) as frame:
        return timed(lambda: calibrate(frame, settings))


def apart_arcsec(first, second):
    return np.degrees(angular_separation(*np.radians([*first, *second]))) * 3600


def random_scan(rng, shape):
    cloud = rng.choice([0, rng.uniform(0, 2)])
    return RawScan(
        start=datetime(2022, 10, 28, 14, tzinfo=UTC) + timedelta(days=rng.uniform(0, 1400)),
        shape=shape,
        fwhm_px=rng.uniform(5, 9),
        stars_per_mpx=np.exp(rng.uniform(np.log(30), np.log(4000))),
        clock_fast_s=rng.uniform(-60, 60),
        north_arcmin=rng.uniform(-10, 10),
        extinction_mag=(cloud, cloud * rng.uniform(0.7, 1.3)),
        skew_deg=rng.uniform(-0.3, 0.3),
    )


def raw(folder, count, rows=4096, columns=4096):
    shape, results, wrong = (int(rows), int(columns)), [], []
    image, points = np.ones(shape, np.float32), grid(shape)
    for seed in range(int(count)):
        scan = random_scan(np.random.default_rng([1, seed]), shape)
        path, listed, other = (folder / f"{seed}-{name}.fits" for name in ("raw", "list", "other"))
        stars, _ = scan.write(path, seed)
        stars.write(listed)
        frame, seconds = calibrated(path, listed)
        fft_s = timed(lambda: scipy.fft.rfft2(image))[1]
        # The wrong sky is as dense and in the same place, or its refusal would prove nothing.
        stars["ra"] = np.random.default_rng(seed).permutation(stars["ra"])
        stars.write(other)
        refused, refusal_s = calibrated(path, other)
        wrong.append((refused.calibration is not None, refusal_s / fft_s))
        for each in (path, listed, other):
            each.unlink()
        found = frame.calibration
        if not (found and found.zero_point):
            print(seed, scan, frame.observation.warnings)
            continue
        off = apart_arcsec(scan.to_sky(points), frame.observation.to_sky(*points.T))
        zero_points = found.zero_point.at(points), scan.zero_point(points)
        results.append(
            (
                off.max(),
                np.sqrt(np.mean((off / found.position_err_arcsec(points)) ** 2) / 2),
                found.zero_point.typical - np.median(zero_points[1]),
                np.abs(np.subtract(*zero_points)).max(),
                frame.observation.clock_offset_s + scan.clock_fast_s,
                seconds / fft_s,
            )
        )
        if off.max() > 0.3 or abs(results[-1][2]) > 0.05:
            print(seed, scan, found.n_stars, np.round(results[-1], 3))
    table, wrong = np.array(results), np.array(wrong)
    print(f"{len(table)} of {count} solved; with the wrong sky, {wrong[:, 0].sum():.0f}")
    print(f"within 0.3 arcsec everywhere: {(table[:, 0] <= 0.3).sum()}")
    print(f"zero point within 0.05: {(np.abs(table[:, 2]) <= 0.05).sum()}")
    names = (
        "worst arcsec",
        "error over stated",
        "zero point",
        "worst zero point",
        "clock s",
        "FFTs",
    )
    for name, values in [*zip(names, table.T, strict=True), ("FFTs to refuse", wrong[:, 1])]:
        print(
            f"{name:18} least, median, 95%, most:", np.percentile(values, [0, 50, 95, 100]).round(3)
        )


def real(folder, samples):
    samples = Path(samples)
    source = samples / "frames/trails/sdss_frame-r-004510-4-0030.fits.bz2"
    with open_frame(source, PipelineSettings()) as frame:
        points, true = grid(frame.image.shape), frame.observation.to_sky
    data, header = fits.getdata(source, header=True)
    moved, pointing = header.copy(), header.copy()
    moved["CRVAL2"] += 2 / 60
    for pattern in ("CD?_?", "CR*", "CTYPE?"):
        del pointing[pattern]
    pointing["PIXSCALE"] = 0.396  # its RA and DEC are the camera's centre, 39 arcmin away
    for name, cards in (("moved", moved), ("pointing", pointing)):
        fits.writeto(folder / f"{name}.fits", data, cards, output_verify="ignore")
        frame, _ = calibrated(folder / f"{name}.fits", samples / "stars/sdss_004510-4-0030.csv")
        off = apart_arcsec(true(*points.T), frame.observation.to_sky(*points.T))
        error = frame.calibration.zero_point.typical - 22.5 + 2.5 * np.log10(53.907456)
        print(
            f"SDSS, {name}: {np.median(off):.3f} arcsec, {off.max():.3f} at most; {error:+.3f} mag"
        )
    for path in sorted((samples / "frames/series/skycamt").iterdir()):
        found = calibrated(path, samples / "stars/skycamt_gaia_dr3.csv")[0].calibration
        print(path.name, found and f"{found.n_stars} stars, {found.rms_arcsec:.2f} arcsec")


def large_list(folder, count):
    rng, path = np.random.default_rng(0), folder / "stars.csv"
    with path.open("w") as file:
        file.write("ra,dec,pmra,pmdec,g,r,i\n")
        for _ in range(int(count) // 100_000):
            rows = rng.uniform(
                [0, 29, -9, -9, 12, 12, 12], [360, 29.8, 9, 9, 21, 21, 21], (100_000, 7)
            )
            file.write(
                "%.7f,%.7f,%.2f,%.2f,%.3f,%.3f,%.3f\n" * len(rows) % tuple(rows.ravel().tolist())
            )
    for who in ("first", "next"):
        subprocess.run([sys.executable, __file__, "open", path, who], check=True)


def open_list(_, path, who):
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    stars, opening_s = timed(lambda: open_star_list(Path(path)))
    found, circle_s = timed(lambda: stars.circle((0.1, 29.4), 0.7, band="r", year=2026, limit=4096))
    grown_mb = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1000
    print(f"{who} process: opened in {opening_s:.3f} s; {len(found.ra)} stars in {circle_s:.3f} s;")
    print(f"  {grown_mb:.0f} MB more at its peak")


if __name__ == "__main__":
    cv2.setNumThreads(1)
    with tempfile.TemporaryDirectory() as scratch:
        if sys.argv[1] != "open":
            os.environ["ILMT_STREAKS_CACHE_DIR"] = scratch
        runs = {"raw": raw, "real": real, "list": large_list, "open": open_list}
        runs[sys.argv[1]](Path(scratch), *sys.argv[2:])
