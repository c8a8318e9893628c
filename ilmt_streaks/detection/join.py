"""Pieces of one track, as a curved or flaring one may be found."""

import numpy as np

from ilmt_streaks.detection.line import Line
from ilmt_streaks.detection.measure import Measurement
from ilmt_streaks.detection.steer import MAX_BOW_SHARE

MAX_WIDTH_RATIO = 2.5


def joined(first: Measurement, second: Measurement) -> Line | None:
    """The one line or gentle arc that runs through both, if there is one."""
    pieces = (first, second)
    narrow_px, wide_px = sorted(piece.line.fwhm_px for piece in pieces)
    if wide_px > MAX_WIDTH_RATIO * narrow_px:
        return None
    x, y = np.hstack([p.line.points(np.linspace(0, p.line.length_px, 5)) for p in pieces])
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
        line = chord.part(0, chord.length_px, arc(np.linspace(0, chord.length_px, 3)))
        if np.all(np.abs(arc(along) - across) < slack_px):
            return line if abs(line.bow_px) < MAX_BOW_SHARE * line.length_px else None
    return None
