"""Pieces of one track, as a curved or flaring one may be found."""

import numpy as np

from ilmt_streaks.detection.measure.track import Measurement
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.ridge import MAX_BOW_SHARE
from ilmt_streaks.imaging.vectors import spaced

MAX_WIDTH_RATIO = 2.5  # a faint piece's width may be off by a scale of the search
MAX_TURN = 8 * MAX_BOW_SHARE  # radians: what the most bowed track turns from end to end


def joined(first: Measurement, second: Measurement) -> Line | None:
    """The one line or gentle arc that runs through both, if there is one."""
    pieces = (first, second)
    narrow_px, wide_px = sorted(piece.line.fwhm_px for piece in pieces)
    (cos, sin), (other_cos, other_sin) = (piece.line.direction for piece in pieces)
    if wide_px > MAX_WIDTH_RATIO * narrow_px or abs(cos * other_sin - sin * other_cos) > MAX_TURN:
        return None
    if not any(_points_at(a.line, b.line) for a, b in (pieces, pieces[::-1])):
        return None
    x, y = np.hstack([p.line.points(spaced(0, p.line.length_px, 5)) for p in pieces])
    gaps = np.hypot(x - x[:, None], y - y[:, None])
    i, j = np.unravel_index(np.argmax(gaps), gaps.shape)
    strongest = max(pieces, key=lambda piece: piece.lit.snr)
    chord = Line(float(x[i]), float(y[i]), float(x[j]), float(y[j]), strongest.line.fwhm_px)
    along, across = chord.coordinates(x, y)
    slack_px = np.repeat([0.4 * wide_px + 2 * piece.cross_err_px for piece in pieces], 5)
    # Two short pieces far apart fit some arc by chance; that needs them to fill much of it.
    filled = sum(piece.line.length_px for piece in pieces) > chord.length_px / 3
    for degree in (1, 2) if filled else (1,):
        arc = np.polynomial.Polynomial.fit(along, across, degree, w=1 / slack_px)
        line = chord.part(0, chord.length_px, arc(spaced(0, chord.length_px, 3)))
        if np.all(np.abs(arc(along) - across) < slack_px):
            return line if abs(line.bow_px) < MAX_BOW_SHARE * line.length_px else None
    return None


def _points_at(line: Line, other: Line) -> bool:
    """A cheap test that spares most pairs the fit."""
    along, across = line.coordinates(other.x0, other.y0)
    return bool(abs(across) < MAX_TURN * abs(along - line.length_px / 2) + 2 * other.fwhm_px)
