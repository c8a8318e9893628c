"""One Gauss-Newton step that moves a line onto the ridge of a strip."""

from dataclasses import dataclass

import numpy as np

from ilmt_streaks.imaging.arrays import Vector
from ilmt_streaks.imaging.line import Line

BOW_CHI2 = 12.0  # a straight track shows this much once in 2000
MIN_BOWED_LENGTH_FWHM = 20
MAX_BOW_SHARE = 0.03  # of the length; an orbit in a field of 20 degrees bows less

_IDENTITY = np.eye(3)
_AT_START_MIDDLE_STOP = np.array([[1.0, -1, 0], [1, 0, 1], [1, 1, 0]])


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
    """The part of `line` from `start` to `stop`, refitted.

    At each of `along`, the ridge lies `gradient / information` across the line, with a variance
    of `1 / information`.
    """
    chosen = slice(np.searchsorted(along, start), np.searchsorted(along, stop, side="right"))
    t = (2 * along[chosen] - start - stop) / (stop - start)
    basis = np.array([np.ones(len(t)), t, 1 - t**2])
    # A weak prior keeps the step small where the strip says little.
    normal = (basis * information[chosen]) @ basis.T + _IDENTITY / (2 * line.fwhm_px) ** 2
    force = basis @ gradient[chosen]
    covariance = np.linalg.inv(normal)
    change = covariance @ force
    old_bow_px = line.bow_px * ((stop - start) / line.length_px) ** 2
    bow_px = old_bow_px + change[2]
    straight = (
        not may_bow
        or bow_px**2 < BOW_CHI2 * covariance[2, 2]
        or abs(bow_px) > MAX_BOW_SHARE * (stop - start)
        or stop - start < MIN_BOWED_LENGTH_FWHM * line.fwhm_px
    )
    if straight:
        covariance = np.linalg.inv(normal[:2, :2])
        change = np.append(covariance @ (force[:2] + normal[:2, 2] * old_bow_px), -old_bow_px)
    shift = _AT_START_MIDDLE_STOP @ change
    moved_px = float(np.abs(shift).max())
    moved = line.part(start, stop, shift * min(1, line.fwhm_px / max(moved_px, 1e-9)))
    if straight:
        moved = Line(moved.x0, moved.y0, moved.x1, moved.y1, moved.fwhm_px)
    variance = covariance[0, 0] + covariance[1, 1] + 2 * abs(covariance[0, 1])
    return RidgeFit(moved, moved_px, float(np.sqrt(variance)))
