"""Draw the manual's pictures, with the product, from simulated frames.

python -m tests.manual.pictures [stages] [drift-scan] [completeness] [meteor]
"""

import io
import sys
import tempfile
from pathlib import Path

import numpy as np
import PIL.Image
from astropy.io import fits
from matplotlib.figure import Figure
from scipy.stats import binomtest

from ilmt_streaks import detect, radon, track_mask
from ilmt_streaks.detection.prepare.frame import prepare
from ilmt_streaks.detection.prepare.residual import residual_of
from ilmt_streaks.detection.scan.views import faint_views
from ilmt_streaks.frames.settings import IlmtSettings
from ilmt_streaks.pictures.palette import binned, sky_and_noise
from ilmt_streaks.pipeline.process import process_frame
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.simulation.sky import FWHM_PX, NOISE_ADU, simulate_sky
from ilmt_streaks.simulation.tracks import Track, add_track, crossing_track
from ilmt_streaks.simulation.truth import write_simulated_frame
from ilmt_streaks.sky.clock import ScanClock

DOCS = Path(__file__).parents[2] / "docs"
SHAPE = (1024, 1024)
AMBER, BLUE = "#e69500", "#2b6cb0"
TRIALS = 20  # for each point of the completeness


def save_small(picture, path):
    """In few colours, chosen so as to keep those that few pixels have."""
    colours = picture.convert("RGB").quantize(64, PIL.Image.Quantize.MAXCOVERAGE, kmeans=2)
    colours.save(path, optimize=True)


def show(axes, image, title):
    shown = binned(image, image.shape[0] // 256)
    sky, noise = sky_and_noise(shown)
    axes.imshow(shown, "gray", vmin=sky - 2 * noise, vmax=sky + 8 * noise, origin="lower")
    axes.set(title=title, xticks=[], yticks=[])


def stages(figure):
    figure.set_size_inches(12, 2.75)
    frame, background, sources, plane, found = figure.subplots(1, 5)
    image = simulate_sky(SHAPE, seed=4)
    add_track(image, Track(-20, 250, 1040, 800, 20, FWHM_PX), NOISE_ADU)
    show(frame, image, "A frame; a track of S/N 20")
    prepared = prepare(image, FWHM_PX)
    show(background, prepared.raster.values, "Less its background")
    searched = faint_views(residual_of(prepared, []))[0].raster
    show(sources, np.where(searched.weight > 0, searched.values, np.nan), "Masked and whitened")
    sources.set_facecolor(BLUE)
    sums = radon(searched.values, fwhm_px=FWHM_PX / searched.binning)
    plane.pcolormesh(sums.angles_deg, sums.offsets_px, sums.sums.T, cmap="gray", vmin=0)
    angle, offset = np.unravel_index(sums.sums.argmax(), sums.sums.shape)
    plane.plot(sums.angles_deg[angle], sums.offsets_px[offset], "o", mfc="none", mec=AMBER, ms=22)
    plane.set(title="Summed along all lines", xlabel="angle", ylabel="offset", xticks=[], yticks=[])
    plane.set_box_aspect(1)
    [track] = detect(image)
    show(found, image, "Scored and measured")
    found.contour(track_mask([track], SHAPE)[::4, ::4], [0.5], colors=AMBER, linewidths=0.8)


def drift_scan(figure):
    figure.set_size_inches(9, 3.8)
    ilmt, (timing, strip) = IlmtSettings(), figure.subplots(1, 2, sharey=True, width_ratios=(3, 1))
    exposure_s = ilmt.ccd_rows * ilmt.row_period_s
    clock = ScanClock(row0_time=0, row_period_s=ilmt.row_period_s, exposure_s=exposure_s, err_s=0)
    rows = np.array([0, 3 * ilmt.ccd_rows])
    timing.fill_betweenx(rows, clock.entry(rows), clock.readout(rows), color=BLUE, alpha=0.15)
    timing.plot(clock.meridian(rows), rows, "--", color=BLUE, lw=1)
    timing.text(clock.entry(10_000) - 6, 10_000, "rows enter the CCD", ha="right")
    timing.text(clock.meridian(9000) + 6, 8900, "meridian", color=BLUE)
    timing.text(clock.readout(5000) + 12, 4900, f"rows are read, {exposure_s:.0f} s later")
    ends = np.array([2600, 2600 + ilmt.ccd_rows + 160])
    timing.plot([clock.readout(ends[0]), clock.entry(ends[1])], ends, "o-", color=AMBER, lw=2)
    timing.text(clock.readout(ends[0]) + 8, ends[0] - 150, "an object crosses in 4 s", color=AMBER)
    timing.set(
        xlabel="time (s)", ylabel="row of the strip", ylim=rows, title="When a row is exposed"
    )
    strip.plot([1200, 2900], ends, "o-", color=AMBER, lw=2)
    strip.hlines([ilmt.ccd_rows, 2 * ilmt.ccd_rows], 0, 4096, "grey", ":")
    strip.text(100, 2 * ilmt.ccd_rows + 150, "seam of two tiles", color="grey")
    strip.set(xlim=(0, 4096), xticks=[0, 4096], xlabel="column", title="Its track in the strip")


def completeness(figure):
    figure.set_size_inches(6, 3.4)
    axes, rng, snrs = figure.subplots(), np.random.default_rng(0), (5, 7, 8.5, 10, 12, 15)
    found = np.zeros(len(snrs), int)
    for seed in range(TRIALS):
        sky = simulate_sky(SHAPE, seed=seed)
        for index, snr in enumerate(snrs):
            image, track = sky.copy(), crossing_track(rng, SHAPE, snr, FWHM_PX)
            add_track(image, track, NOISE_ADU)
            found[index] += any(track.distance_px(each) < 3 * FWHM_PX for each in detect(image))
    limits = np.transpose([binomtest(each, TRIALS).proportion_ci(0.68) for each in found])
    axes.errorbar(snrs, found / TRIALS, np.abs(limits - found / TRIALS), fmt="o-", color=BLUE)
    axes.set(xlabel="S/N", ylabel="share found, with its 68% interval", ylim=(-0.03, 1.03))
    axes.set_title(f"Simulated sky of {SHAPE[0]} px, no reference, {TRIALS} tracks a point")
    axes.grid(alpha=0.3)


def meteor(figure):
    figure.set_size_inches(9.5, 4.7)
    panels = figure.subplot_mosaic([["frame", "meteor"], ["frame", "orbital"]])
    with tempfile.TemporaryDirectory() as folder:
        sky = {"seed": 0, "side_px": SHAPE[0], "fwhm_px": FWHM_PX}
        path = write_simulated_frame(Path(folder), 1, **sky, snrs=[500, 400], ranges_km=[90, 800])
        result = process_frame(path, PipelineSettings(), pictures=True)
        show(
            panels["frame"], fits.getdata(path), "Simulated: a meteor at 90 km, a satellite at 800"
        )
    assert sorted(track.kind for track in result.detections) == ["meteor", "orbital"]
    for track in result.detections:
        axes, km = panels[track.kind], track.defocus_range_km
        axes.imshow(PIL.Image.open(io.BytesIO(track.pictures["profile"])).convert("RGB"))
        measured = (
            f"at {km:.0f} km"
            if track.defocus_range_max_km
            else f"beyond {track.defocus_range_min_km:.0f} km"
        )
        axes.set(
            title=f"{track.kind}: {track.fwhm_px:.0f} px wide, {measured}", xticks=[], yticks=[]
        )


def main():
    pictures = {
        each.__name__.replace("_", "-"): each for each in (stages, drift_scan, completeness, meteor)
    }
    for name in sys.argv[1:] or pictures:
        figure, file = Figure(layout="constrained"), io.BytesIO()
        pictures[name](figure)
        figure.savefig(file, dpi=100)
        save_small(PIL.Image.open(file), DOCS / f"{name}.png")


if __name__ == "__main__":
    main()
