"""One Gauss-Newton step that moves a line onto the ridge of a strip."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ilmt_streaks.compiled import compiled
from ilmt_streaks.imaging.arrays import Vector
from ilmt_streaks.imaging.line import Line

BOW_CHI2 = 12.0  # a straight track shows this much once in 2000
MIN_BOWED_LENGTH_FWHM = 20
MAX_BOW_SHARE = 0.08  # of the length; a fisheye lens bends a track by about 0.05


@dataclass(frozen=True)
class RidgeFit:
    line: Line
    moved_px: float
    cross_err_px: float
    """At the worse end."""


def fit_ridge(
    line: Line,
    start: float,
    stop: float,
    along: Vector,
    gradient: Vector,
    information: Vector,
    *,
    may_bow: bool = True,
) -> RidgeFit:
    """Refit the part of `line` from `start` to `stop`.

    At each of `along`, the ridge lies `gradient / information` across the line, with a variance
    of `1 / information`.
    """
    length_px = stop - start
    old_bow_px = line.bow_px * (length_px / line.length_px) ** 2
    may_bow &= length_px >= MIN_BOWED_LENGTH_FWHM * line.fwhm_px
    # A weak prior keeps the step small where the strip says little.
    prior, most_bow_px = 1 / (2 * line.fwhm_px) ** 2, MAX_BOW_SHARE * length_px * may_bow
    bowed, offset, tilt, bow, variance = _step(
        along, gradient, information, float(start), float(stop), prior, old_bow_px, most_bow_px
    )
    shift = np.array([offset - tilt, offset + bow, offset + tilt])
    moved_px = max(abs(offset) + abs(tilt), abs(offset + bow))
    moved = line.part(start, stop, shift * min(1, line.fwhm_px / max(moved_px, 1e-9)))
    if not bowed:
        moved = replace(moved, bow_px=0.0)
    return RidgeFit(moved, moved_px, math.sqrt(variance))


@compiled
def _step(
    along: Vector,
    gradient: Vector,
    information: Vector,
    start: float,
    stop: float,
    prior: float,
    old_bow_px: float,
    most_bow_px: float,
) -> tuple[bool, float, float, float, float]:
    """Fit 1, t and, if it is significant, 1 - t^2 by least squares, for t from -1 to 1.

    Returns whether it is, the three changes, and the variance at the worse end.
    """
    aa = bb = cc = prior
    ab = ac = bc = a = b = c = 0.0
    for i in range(len(along)):
        t = (2 * along[i] - start - stop) / (stop - start)
        if abs(t) <= 1 + 1e-12:
            arch, weight = 1 - t * t, information[i]
            aa, bb, cc = aa + weight, bb + weight * t * t, cc + weight * arch * arch
            ab, ac, bc = ab + weight * t, ac + weight * arch, bc + weight * t * arch
            a, b, c = a + gradient[i], b + gradient[i] * t, c + gradient[i] * arch
    scale = 1 / max(aa * bb - ab * ab, prior * prior)
    # What a bow of 1 takes from the offset and from the tilt, and the weight that is left to it.
    p, q = (bb * ac - ab * bc) * scale, (aa * bc - ab * ac) * scale
    left = max(cc - p * ac - q * bc, prior)
    bow = (c - p * a - q * b) / left
    bowed = (old_bow_px + bow) ** 2 * left >= BOW_CHI2 and abs(old_bow_px + bow) < most_bow_px
    bow, doubt = (bow, 1 / left) if bowed else (-old_bow_px, 0.0)
    variance = (aa + bb) * scale + (p * p + q * q) * doubt + 2 * abs(p * q * doubt - ab * scale)
    offset, tilt = (bb * a - ab * b) * scale - p * bow, (aa * b - ab * a) * scale - q * bow
    return bowed, offset, tilt, bow, variance
