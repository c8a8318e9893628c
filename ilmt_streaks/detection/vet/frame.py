"""The checks that need all the lines of a frame: echoes of bright tracks, and the stars' tails."""

import math
from collections.abc import Sequence

import numpy as np

from ilmt_streaks.detection.found import SHAPE_CHECKS
from ilmt_streaks.detection.measure.centre import MEDIAN_ERROR
from ilmt_streaks.detection.measure.track import Measurement, tracks_of
from ilmt_streaks.detection.vet.checks import with_checks
from ilmt_streaks.detection.vet.cuts import failed
from ilmt_streaks.detection.vet.stars import tail_chance
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.noise import clipped_rms
from ilmt_streaks.imaging.strip import straighten
from ilmt_streaks.imaging.vectors import median, medians, spaced

ECHO_SHARE = 0.01  # crosstalk is usually under a tenth of this
AMPLIFIER_SHARE = 1 / 20  # of the frame: no amplifier is narrower, so a nearer line is a companion
ECHO_ERROR_DEG = 0.05  # the least: a bow or a saturated crest moves the bright track's chord
TAIL_ERROR_DEG = 0.6  # tails turn a little across a wide field
TAIL_STARS = 7  # the brightest; fainter ones add more noise than tail
TAIL_SNR = 5.0  # the best two of blank sky give 1.5 +- 0.7
ONE_SIDED = 2.0  # a spike's two sides differ by less
MAX_TRIED = 4  # the strongest lines; a tail would be among them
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
    misses = [0.0] if _beside_a_bleed(line) else []
    for track in tracks:
        if line.profile.flux_per_px < ECHO_SHARE * track.profile.flux_per_px:
            misses.append(_apart_deg(_angle_deg(line), -_angle_deg(track)))
            across = track.line.coordinates(*line.line.points(line.line.length_px / 2))[1]
            if abs(across) > AMPLIFIER_SHARE * min(line.around.image.raster.shape):
                misses.append(_apart_deg(_angle_deg(line), _angle_deg(track)))
    return min(misses) / math.hypot(_error_deg(line), ECHO_ERROR_DEG) if misses else None


def _beside_a_bleed(track: Measurement) -> bool:
    """Whether the line runs along an axis, and another column (or row) is far brighter there."""
    line, raster = track.line, track.around.image.raster
    # One that failed only for its shape may yet be measured again, and pass.
    if set(failed(track.checks)) - SHAPE_CHECKS or line.drift_px > 2 * line.fwhm_px:
        return False
    steep = abs(line.y1 - line.y0) > abs(line.x1 - line.x0)
    values = raster.values if steep else raster.values.T
    places = line.points(spaced(0, line.length_px, 15))[steep]
    rows = np.clip(raster.index(places), 0, len(values) - 1).astype(int)
    brightest = max(medians(x[rows], 0).max() for x in (values, values[::-1]))
    return bool(track.height < ECHO_SHARE * brightest)


def not_tail(line: Measurement, tails_deg: float | None) -> float | None:
    """Also for a line with no star: that may be outside the frame, or too faint to be listed."""
    if tails_deg is None:
        return None
    return _apart_deg(_angle_deg(line), tails_deg) / math.hypot(_error_deg(line), TAIL_ERROR_DEG)


def _tails_deg(lines: Sequence[Measurement]) -> float | None:
    """The direction of a line that the bright stars all have, on one side.

    Spikes leave a star both ways, and so do bleeds.
    """
    suspects = [x for x in lines if not x.crosses and (not x.rejected or _may_be_tail(x))]
    for line in sorted(suspects, key=lambda x: (bool(x.rejected), -x.lit.snr))[:MAX_TRIED]:
        behind, ahead = sorted(_shared_snr(line, way) for way in (1, -1))
        if ahead > TAIL_SNR + ONE_SIDED * max(behind, 0):
            return _angle_deg(line)
    return None


def _may_be_tail(line: Measurement) -> bool:
    return failed(line.checks) == ["not_spike"] and tail_chance(line) is not None


def _shared_snr(track: Measurement, way: int) -> float:
    """Of the same line from the brightest stars that are not on it: the best two together."""
    image, line = track.around.image, track.line
    stars, snrs = image.stars, []
    aside = np.abs(line.coordinates(stars.x, stars.y)[1]) > stars.core_px + 3 * line.fwhm_px
    for star in np.flatnonzero(aside)[np.argsort(stars.rank[aside])][:TAIL_STARS]:
        x, y = stars.x[star], stars.y[star]
        far = (x + way * (line.x1 - line.x0), y + way * (line.y1 - line.y0))
        clear_px = min(3 * (stars.core_px[star] + line.fwhm_px), line.length_px / 2)
        own = Line(x, y, *far, line.fwhm_px)
        strip = straighten(
            image.raster, own, clear_px, line.length_px, 3 * line.fwhm_px, rough=True
        )
        rows = strip.values[strip.weight.min(axis=1) > 0]
        if len(rows) > len(strip.along) / 4:
            crest = np.exp(-0.5 * (strip.across / line.sigma_px) ** 2)
            heights = rows @ (crest - crest.mean())
            error = MEDIAN_ERROR * clipped_rms(heights - median(heights)) / math.sqrt(len(rows))
            snrs.append(median(heights) / max(error, 1e-30))
    return float(sum(sorted(snrs)[-2:]) / math.sqrt(2))


def _angle_deg(line: Measurement) -> float:
    return math.degrees(math.atan2(*line.line.direction[::-1]))


def _apart_deg(first: float, second: float) -> float:
    return abs((first - second + 90) % 180 - 90)


def _error_deg(line: Measurement) -> float:
    return math.degrees(2 * line.cross_err_px / line.line.length_px)
