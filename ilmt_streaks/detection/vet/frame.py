"""The checks that need all the lines of a frame: echoes of bright tracks, and the stars' tails."""

import math
from collections.abc import Sequence

import numpy as np

from ilmt_streaks.detection.measure.track import Measurement, tracks_of
from ilmt_streaks.detection.vet.checks import with_checks
from ilmt_streaks.detection.vet.stars import tail_chance

ECHO_SHARE = 0.01  # crosstalk is usually under a tenth of this
AMPLIFIER_SHARE = 1 / 20  # of the frame: no amplifier is narrower, so a nearer line is a companion
ECHO_ERROR_DEG = 0.05  # the least: a bow or a saturated crest moves the bright track's chord
TAIL_ERROR_DEG = 0.6  # tails turn a little across a wide field
MIN_TAILS = 3  # two parallel tracks that both end on bright stars do not happen
TAILS = "the bright stars have tails: the telescope moved, and tracks in that direction are lost"


def vet_together(lines: Sequence[Measurement]) -> tuple[list[Measurement], bool]:
    """The lines with these checks added, and whether the stars have tails."""
    tracks, tails_deg = tracks_of(lines), _tails_deg(lines)
    vetted = [
        with_checks(x, not_echo=not_echo(x, tracks), not_tail=not_tail(x, tails_deg)) for x in lines
    ]
    return vetted, tails_deg is not None


def not_echo(line: Measurement, tracks: Sequence[Measurement]) -> float | None:
    """An amplifier reads its pixels in step with the others', mirrored or shifted."""
    misses = []
    for track in tracks:
        if line.profile.flux_per_px < ECHO_SHARE * track.profile.flux_per_px:
            misses.append(_apart_deg(_angle_deg(line), -_angle_deg(track)))
            across = track.line.coordinates(*line.line.points(line.line.length_px / 2))[1]
            if abs(across) > AMPLIFIER_SHARE * min(line.around.image.raster.shape):
                misses.append(_apart_deg(_angle_deg(line), _angle_deg(track)))
    return min(misses) / math.hypot(_error_deg(line), ECHO_ERROR_DEG) if misses else None


def not_tail(line: Measurement, tails_deg: float | None) -> float | None:
    """Also for a line with no star: that may be outside the frame, or too faint to be listed."""
    if tails_deg is None:
        return None
    return _apart_deg(_angle_deg(line), tails_deg) / math.hypot(_error_deg(line), TAIL_ERROR_DEG)


def _tails_deg(lines: Sequence[Measurement]) -> float | None:
    """The direction of the lines that start on bright stars, if most leave them the same way.

    Spikes leave a star both ways, and fade.
    """
    ways = []
    for line in lines:
        if line.checks["elongation"] > 20 and (tail := tail_chance(line)) is not None:
            ways.append((_angle_deg(line) + 180 * tail[1]) % 360)
    apart = np.abs((np.subtract.outer(ways, ways) + 180) % 360 - 180)
    same = apart < 3 * TAIL_ERROR_DEG
    counts = same.sum(axis=1) - 2 * (apart > 180 - 3 * TAIL_ERROR_DEG).sum(axis=1)
    if not ways or counts.max() < max(MIN_TAILS, len(ways) / 2):
        return None
    best = int(np.argmax(counts))
    return float(
        ways[best] + np.median((np.array(ways)[same[best]] - ways[best] + 180) % 360 - 180)
    )


def _angle_deg(line: Measurement) -> float:
    return math.degrees(math.atan2(*line.line.direction[::-1]))


def _apart_deg(first: float, second: float) -> float:
    return abs((first - second + 90) % 180 - 90)


def _error_deg(line: Measurement) -> float:
    return math.degrees(2 * line.cross_err_px / line.line.length_px)
