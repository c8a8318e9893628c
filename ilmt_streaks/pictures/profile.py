"""A track's cross profile, beside a star's and the fitted pupil's."""

import cv2
import numpy as np

from ilmt_streaks.detection.masks import SEEING_BETA
from ilmt_streaks.detection.results import Detection
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Vector
from ilmt_streaks.imaging.pupil import track_profile
from ilmt_streaks.pictures.palette import MARK, WHITE, Canvas, png
from ilmt_streaks.pictures.track import Band

SIZE_PX = (480, 220)
REACH_FWHM = 4  # on each side; enough sky to show the noise
_LEFT, _BOTTOM, _TOP = 48, 22, 24  # margins, for the numbers and the key
_STAR, _RULE, _TEXT = WHITE // 2, WHITE // 5, WHITE - 3


def cross_profile(band: Band) -> tuple[Vector, Vector]:
    """Return distances across the track in pixels, and the mean counts there, without stars."""
    count = band.free.sum(axis=0)
    samples = np.arange(len(count)) - len(count) // 2
    kept = (np.abs(samples) <= REACH_FWHM * FWHM_PER_SIGMA * band.sigma) & (count > 0)
    total = (band.values * band.free).sum(axis=0, dtype=float)
    return samples[kept] * float(band.step_px), total[kept] / count[kept]


def profile_png(band: Band, found: Detection, star_fwhm_px: float | None) -> bytes:
    """Draw the profile, with a pupil of the flux that fits best and a star of the same height.

    Both have the wings of usual seeing, since those of the frame's stars are not kept.
    """
    offsets_px, counts = cross_profile(band)
    reach_px = REACH_FWHM * FWHM_PER_SIGMA * band.sigma * band.step_px
    fine_px = np.linspace(-reach_px, reach_px, 241)
    curves = {"track": (MARK, offsets_px, counts)}
    peak = float(counts.max(initial=0)) or 1.0
    if star_fwhm_px:
        star = track_profile(fine_px, star_fwhm_px, moffat_beta=SEEING_BETA)
        curves["star"] = _STAR, fine_px, star * peak / star.max()
    if star_fwhm_px and found.defocus_px and counts.size:
        pupil = track_profile(
            fine_px, star_fwhm_px, found.defocus_px, found.defocus_obstruction or 0, SEEING_BETA
        )
        model = np.interp(offsets_px, fine_px, pupil)
        curves["fitted pupil"] = WHITE, fine_px, pupil * (model @ counts) / (model @ model or 1)
    low, high = min(float(counts.min(initial=0)), -0.1 * peak), 1.1 * peak
    width, height = SIZE_PX

    def column(offset_px: Vector | float) -> Vector:
        return np.asarray(np.interp(offset_px, [-reach_px, reach_px], [_LEFT, width - 1]))

    def row(level: Vector | float) -> Vector:
        return np.asarray(np.interp(level, [low, high], [height - _BOTTOM, _TOP]))

    canvas: Canvas = np.zeros((height, width), np.uint8)
    for level in np.arange(0, high, float(f"{high / 3:.1g}")):
        cv2.line(canvas, (_LEFT, int(row(level))), (width, int(row(level))), _RULE)
        _write(canvas, f"{level:.3g}", 2, int(row(level)) + 4)
    for offset_px in float(f"{reach_px / 2:.1g}") * np.arange(-1, 2):
        _write(canvas, f"{offset_px:g} px", int(column(offset_px)) - 12, height - 5)
    _write(canvas, "counts a pixel", 2, 14)
    for place, (name, (colour, x, y)) in enumerate(curves.items()):
        points = np.rint(np.c_[column(x), row(y)]).astype(np.int32)
        cv2.polylines(canvas, [points], False, colour, 2 if colour == MARK else 1)
        _write(canvas, name, 180 + 100 * place, 14, colour)
    return png(canvas[::-1])


def _write(canvas: Canvas, text: str, x: int, y: int, colour: int = _TEXT) -> None:
    # Smoothed edges would blend the palette's numbers, and so turn the mark's colour grey.
    letters = np.zeros_like(canvas)
    cv2.putText(letters, text, (x, y), cv2.FONT_HERSHEY_SIMPLEX, 0.45, 255)
    canvas[letters > 100] = colour
