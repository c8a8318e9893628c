"""The pixels that tracks spoil, for other pipelines to leave out."""

import math
from collections.abc import Iterable

import cv2
import numpy as np
from scipy.special import betaincinv

from ilmt_streaks.detection.results import Detection
from ilmt_streaks.imaging.arrays import Mask
from ilmt_streaks.imaging.line import Line

# The wings are too faint to measure on one track, so they are taken to be a Moffat profile's.
SEEING_BETA = 3.0  # Kolmogorov seeing alone gives 4.8; real optics give 2.5 to 4
DEFOCUS_BETA = 6.0  # a wide track has a star's wings, which are narrow beside its own width
FLUX_ERRORS_LEFT = 0.5  # the light outside the mask, in standard errors of the track's flux
LEAST_SHARE_LEFT = 0.004  # as if the flux were known no better; it is 1% where beta is 2.5
SNR_LEFT = 4.0  # of both wings together: under any search's threshold
POSITION_ERRORS = 2.0  # the margin for where the track and its ends may truly lie
_VERTICES = 65  # on each side; a bow of 100 px then strays by 0.03 px
_FRACTION_BITS = 4  # of the polygon's coordinates


def track_mask(detections: Iterable[Detection], shape: tuple[int, int]) -> Mask:
    """Return a boolean array of `shape` (rows, columns) that is true on the tracks.

    Each band follows its track's bow, and is wider for a brighter track: what it leaves is under
    half the error of the track's flux, and too faint to be found again. An end that is not
    `inside` is continued to the image's edge. Raises `ValueError` if `shape` is not an image's.
    """
    if len(shape) != 2 or min(shape) < 1:
        raise ValueError(f"shape must be (rows, columns), not {shape}")
    mask = np.zeros(shape, np.uint8)
    for found in detections:
        outline = np.rint(_outline(found, shape) * 2**_FRACTION_BITS).astype(np.int32)
        cv2.fillPoly(mask, [outline], 1, shift=_FRACTION_BITS)
    return mask.astype(bool)


def half_width_px(found: Detection) -> float:
    """Return how far from its centre line a track's light matters against the noise."""
    beta = DEFOCUS_BETA if "wide" in found.flags else SEEING_BETA
    # Summed along a line, a Moffat star is (1 + (v / core)^2) to this negative power.
    power, snr = beta - 0.5, max(found.snr, SNR_LEFT)
    core_px = found.fwhm_px / 2 / math.sqrt(2 ** (1 / power) - 1)
    by_flux = _reach(power, max(FLUX_ERRORS_LEFT / snr, LEAST_SHARE_LEFT))
    by_snr = _reach(2 * power, (SNR_LEFT / snr) ** 2)  # S/N squared sums the profile's square.
    return core_px * max(by_flux, by_snr) + POSITION_ERRORS * (found.cross_err_px or 0)


def _reach(power: float, share: float) -> float:
    """Return the u beyond which, on both sides together, lies that share of (1 + u^2)^-power."""
    return math.sqrt(1 / betaincinv(power - 0.5, 0.5, share) - 1)


def _outline(found: Detection, shape: tuple[int, int]) -> np.ndarray:
    """Return the x and y of the polygon round a track, in the shape (vertices, 2)."""
    line = Line(found.x0, found.y0, found.x1, found.y1, found.fwhm_px, found.bow_px)
    half_px = half_width_px(found)
    # At a grazing angle the band stays in the image long after its centre line has left.
    before, after = (
        half_px + POSITION_ERRORS * (err_px or 0) if end == "inside" else math.hypot(*shape)
        for end, err_px in ((found.end0, found.end0_err_px), (found.end1, found.end1_err_px))
    )
    along = np.linspace(0, line.length_px, _VERTICES)
    # Beyond the ends it runs along the tangent: a parabola would curl back into the image.
    slope = 4 * found.bow_px / line.length_px
    sag = np.r_[-slope * before, slope * along * (1 - along / line.length_px), -slope * after]
    along = np.r_[-before, along, line.length_px + after]
    chord = Line(found.x0, found.y0, found.x1, found.y1, found.fwhm_px)
    sides = [np.column_stack(chord.points(along, sag + side * half_px)) for side in (1, -1)]
    return np.concatenate([sides[0], sides[1][::-1]])
