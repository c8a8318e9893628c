"""How many lines of a frame are like each other, as spikes, tails and trailed stars are."""

import math
from collections.abc import Sequence

import numpy as np

from ilmt_streaks.imaging.arrays import Mask, Vector
from ilmt_streaks.imaging.line import Line

LEAST_TOLERANCE_RAD = math.radians(0.6)  # trails turn a little across a wide field
LENGTH_RATIO = 1.4  # faint trails seem shorter than bright ones


def parallel_to(line: Line, others: Sequence[Line], turn_rad: float = 0.0) -> tuple[Mask, Vector]:
    """Return which of `others` lie in a line's direction once it is turned, and their chances."""
    return _parallel(_shapes([line])[:, 0], _shapes(others), turn_rad)


def like_lines(lines: Sequence[Line], all_lines: Sequence[Line]) -> Vector:
    """Count for each line the others that are parallel, parallel and as long, and at right angles.

    Returns the shape (lines, 3). Twice the count that chance gives has been subtracted.
    """
    others, counts = _shapes(all_lines), []
    for own in _shapes(lines).T:
        parallel, chance = _parallel(own, others, 0)
        crossing, _ = _parallel(own, others, math.pi / 2)
        as_long = np.abs(np.log(others[1] / own[1])) < math.log(LENGTH_RATIO)
        beyond_chance = [
            parallel.sum() - 1 - 2 * chance.sum(),
            parallel[as_long].sum() - 1 - 2 * chance[as_long].sum(),
            crossing.sum() - 2 * chance.sum(),
        ]
        counts.append(beyond_chance)
    return np.maximum(counts, 0.0)


def _shapes(lines: Sequence[Line]) -> Vector:
    """Return rows of the lines' angles in radians, lengths and widths."""
    shapes = [(math.atan2(x.y1 - x.y0, x.x1 - x.x0), x.length_px, x.fwhm_px) for x in lines]
    return np.reshape(shapes, (-1, 3)).T


def _parallel(own: Vector, others: Vector, turn_rad: float) -> tuple[Mask, Vector]:
    apart_rad = np.abs((others[0] - own[0] - turn_rad + math.pi / 2) % math.pi - math.pi / 2)
    # A line's direction is known to about half its width over its length.
    tolerance_rad = np.hypot(own[2] / own[1], others[2] / others[1]) / 2 + LEAST_TOLERANCE_RAD
    return apart_rad < tolerance_rad, 2 * tolerance_rad / math.pi
