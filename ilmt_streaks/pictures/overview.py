"""A frame with its tracks, beside its Radon plane."""

import math
from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ilmt_streaks.detection.prepare.frame import prepare
from ilmt_streaks.detection.prepare.residual import residual_of
from ilmt_streaks.detection.results import Detection
from ilmt_streaks.detection.scan.views import bright_views, faint_views
from ilmt_streaks.imaging.arrays import Image
from ilmt_streaks.imaging.filters import shrink
from ilmt_streaks.imaging.inputs import as_image
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.noise import clipped_rms
from ilmt_streaks.imaging.strip import Raster
from ilmt_streaks.transform.radon import radon

MARK = "#ffb000"
SHOWN_PX = 700
PLANE_CELLS = 200
MAX_PLANE_SIDE_PX = 2048


def save_overview(
    image: Image, detections: Sequence[Detection], fwhm_px: float, path: Path, title: str
) -> None:
    frame = prepare(as_image(image), fwhm_px)
    figure = Figure(figsize=(12, 5.8), layout="constrained")
    figure.suptitle(title, parse_math=False)
    left, right = figure.subplots(1, 2)
    _draw_frame(left, frame.raster.values, image.shape, detections)
    views = (bright_views(frame)[0], faint_views(residual_of(frame, []))[0])
    _draw_plane(right, [view.raster for view in views], fwhm_px, detections)
    figure.savefig(path, dpi=100)


def _draw_frame(
    axes: Axes, values: Image, shape: tuple[int, ...], found: Sequence[Detection]
) -> None:
    shown = shrink(values, math.ceil(max(values.shape) / SHOWN_PX))
    noise = clipped_rms(shown) or 1.0
    extent = (-0.5, shape[1] - 0.5, -0.5, shape[0] - 0.5)
    axes.imshow(shown, cmap="gray", vmin=-2 * noise, vmax=8 * noise, origin="lower", extent=extent)
    for number, d in enumerate(found, 1):
        line = Line(d.x0, d.y0, d.x1, d.y1, d.fwhm_px, d.bow_px)
        axes.fill(
            *line.outline(max(2 * d.fwhm_px, max(shape) / 120)), fill=False, edgecolor=MARK, lw=0.8
        )
        x, y = line.points(line.length_px * (0.15 + 0.23 * number % 0.7))  # labels apart
        _label(axes, f"{number}: S/N {d.snr:.0f}", float(x), float(y))
    axes.set(xlim=extent[:2], ylim=extent[2:], xlabel="x (px)", ylabel="y (px)")
    axes.set_title("The frame, levelled")


def _draw_plane(
    axes: Axes, views: Sequence[Raster], fwhm_px: float, found: Sequence[Detection]
) -> None:
    """The higher of the planes of the bright and the faint view, each in units of its noise."""
    coarsest = max(views, key=lambda view: view.binning)  # The planes must share one grid.
    binning = coarsest.binning * math.ceil(max(coarsest.values.shape) / MAX_PLANE_SIDE_PX)
    peaks = []
    for view in views:
        values = shrink(view.values, binning // view.binning)
        plane = radon(values, fwhm_px=max(fwhm_px / binning, 2))
        noise = clipped_rms(plane.sums[::8, np.abs(plane.offsets_px) < min(values.shape) / 4]) or 1
        # Maxima, not means: a faint track's peak is far smaller than a pixel of the picture.
        down, right = (math.ceil(side / PLANE_CELLS) for side in plane.sums.shape)
        peaks.append(
            cv2.dilate(plane.sums, np.ones((down, right), np.uint8))[::down, ::right] / noise
        )
    angles_deg, offsets_px = plane.angles_deg[::down], plane.offsets_px[::right] * binning
    mesh = axes.pcolormesh(
        angles_deg, offsets_px, np.max(peaks, axis=0).T, vmin=0, vmax=8, cmap="bone"
    )
    centre = [(side * binning - 1) / 2 for side in values.shape[::-1]]
    for number, d in enumerate(found, 1):
        angle_deg, offset_px = _place(d, *centre)
        axes.plot(angle_deg, offset_px, "o", mfc="none", mec=MARK, ms=16)
        _label(axes, str(number), angle_deg, offset_px)
    axes.set(xlabel="angle (deg)", ylabel="offset from the centre (px)", title="Its Radon plane")
    axes.figure.colorbar(mesh, label="line sum / noise")


def _place(d: Detection, x: float, y: float) -> tuple[float, float]:
    """Where a track lies in the plane of `radon`, for an image centred on (x, y)."""
    if 45 < d.angle_deg <= 135:
        return d.angle_deg, d.x0 + (y - d.y0) * (d.x1 - d.x0) / (d.y1 - d.y0) - x
    return (d.angle_deg + 45) % 180 - 45, d.y0 + (x - d.x0) * (d.y1 - d.y0) / (d.x1 - d.x0) - y


def _label(axes: Axes, text: str, x: float, y: float) -> None:
    box = {"facecolor": "black", "alpha": 0.6, "linewidth": 0, "pad": 1.5}
    axes.annotate(text, (x, y), (10, 10), textcoords="offset points", color=MARK, bbox=box)
