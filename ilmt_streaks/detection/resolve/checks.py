"""The checks that one picture cannot show: trails, echoes, fixed lines and the like."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ilmt_streaks.detection.lines import FoundLine
from ilmt_streaks.detection.resolve.cuts import CUTS, failed
from ilmt_streaks.detection.scan.thresholds import MIN_LENGTH_FWHM
from ilmt_streaks.detection.score.kinds import LineKind
from ilmt_streaks.detection.score.likeness import LEAST_TOLERANCE_RAD, parallel_to
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.strip import Raster, nearest_pixels, straighten
from ilmt_streaks.imaging.vectors import median, medians, quantile

TRAILED = "the stars are trailed or have tails, so tracks in that direction are lost"
MIN_TRAILS = 4  # beyond chance; fewer may be objects that fly together
TRAIN_SHARE = 0.15  # of the frame: lines that keep within so narrow a lane are a train of objects
TRIED_TRAILS = 30  # the strongest lines; trails would be among them
FIXED_SHARE = 0.5  # seeing and colour may treble a spike, and what is left is then twice its model
STEEPEST = 2.8  # times its height in a FWHM; a Gaussian has 1.4, and the seeing may be better
STEP_SIGMA = 5.0  # three errors of the median of a difference
ECHO_SHARE = 0.01  # crosstalk is usually under a tenth of this
ECHO_LENGTH_RATIO = 1.5  # an echo is no longer than its source, but the ends of both are uncertain
AMPLIFIER_SHARE = 1 / 20  # of the frame: no amplifier is narrower, so a nearer line is a companion
ECHO_ERROR_RAD = 1e-3  # the least: a bow or a saturated crest moves the bright line's chord


def without_trails(
    lines: Sequence[FoundLine], shape: tuple[int, ...]
) -> tuple[list[FoundLine], bool]:
    """Reject the lines that lie as the stars' trails do, and say whether the stars have trails."""
    trails_rad = _trails_rad(lines, shape)
    if trails_rad is None:
        return list(lines), False
    checked = []
    for found in lines:
        line = found.line
        error_rad = math.hypot(line.fwhm_px / line.length_px / 2, LEAST_TOLERANCE_RAD)
        not_tail = _apart_rad(_angle_rad(line), trails_rad) / error_rad
        checked.append(_with_check(found, "not_tail", not_tail))
    return checked, True


def without_echoes(lines: Sequence[FoundLine], shape: tuple[int, ...]) -> list[FoundLine]:
    """Reject the tracks that are the image of a far brighter line in another amplifier."""
    return [_with_check(line, "not_echo", _not_echo(line, lines, shape)) for line in lines]


def without_fixed_lines(lines: Sequence[FoundLine], subtracted: Raster | None) -> list[FoundLine]:
    """Reject what a subtraction has left of a line that the reference shows too."""
    if subtracted is None:
        return list(lines)
    return [_with_check(line, "not_fixed", _not_fixed(line, subtracted)) for line in lines]


def without_stubs(lines: Sequence[FoundLine]) -> list[FoundLine]:
    """Reject the tracks that their measurement shows to be hardly longer than wide."""
    return [_with_check(line, "elongation", _elongation(line)) for line in lines]


def without_hard_sides(lines: Sequence[FoundLine]) -> list[FoundLine]:
    """Reject what is too sharp to have come through the optics, which binning has hidden."""
    return [_with_check(line, "softness", _softness(line)) for line in lines]


def _with_check(found: FoundLine, name: str, value: float | None) -> FoundLine:
    if value is None:
        return found
    rejected = found.rejected or (CUTS[name].reason if failed({name: value}) else None)
    return replace(found, checks={**found.checks, name: value}, rejected=rejected)


def _trails_rad(lines: Sequence[FoundLine], shape: tuple[int, ...]) -> float | None:
    """Return the direction that many dashes all over the frame have in common, if there is one.

    Spikes are no trails: they have as many of their like at right angles.
    """
    starlike = [x.line for x in lines if x.kind in (LineKind.TRACK, LineKind.SPIKE)]
    dashes = [line for line in starlike if not _crosses(line, shape)]
    for dash in dashes[:TRIED_TRAILS]:
        parallel, chance = parallel_to(dash, dashes)
        crossing, _ = parallel_to(dash, dashes, math.pi / 2)
        trails = [line for line, chosen in zip(dashes, parallel, strict=True) if chosen]
        lanes_px = [dash.coordinates(line.x0, line.y0)[1] for line in trails]
        excess = len(trails) - 2 * chance.sum() - 2 * crossing.sum()
        if excess > MIN_TRAILS - 1 and np.ptp(lanes_px) > TRAIN_SHARE * min(shape):
            doubled = sum(x.length_px * np.exp(2j * _angle_rad(x)) for x in trails)
            return float(np.angle(doubled) / 2)
    return None


def _crosses(line: Line, shape: tuple[int, ...]) -> bool:
    low, high = line.span(shape)
    return max(-low, high - line.length_px) < 2 * line.fwhm_px


def _not_echo(found: FoundLine, lines: Sequence[FoundLine], shape: tuple[int, ...]) -> float | None:
    """Return the sigmas by which a track misses the direction of the nearest possible echo.

    An amplifier reads its pixels in step with the others', so an echo is mirrored or shifted.
    """
    if found.measurement is None:
        return None
    line, misses_rad = found.line, []
    for source in lines:
        is_brighter = found.measurement.height < ECHO_SHARE * source.candidate.height
        if not is_brighter or line.length_px > ECHO_LENGTH_RATIO * source.line.length_px:
            continue
        misses_rad.append(_apart_rad(_angle_rad(line), -_angle_rad(source.line)))
        across_px = source.line.coordinates(*line.points(line.length_px / 2))[1]
        if abs(across_px) > AMPLIFIER_SHARE * min(shape):
            misses_rad.append(_apart_rad(_angle_rad(line), _angle_rad(source.line)))
    error_rad = math.hypot(2 * found.measurement.cross_err_px / line.length_px, ECHO_ERROR_RAD)
    return min(misses_rad) / error_rad if misses_rad else None


def _not_fixed(found: FoundLine, subtracted: Raster) -> float | None:
    """Compare a track with the reference's median ridge on its line, which stars do not move."""
    if (track := found.measurement) is None:
        return None
    line = track.line
    strip = straighten(subtracted, line, 0, line.length_px, 1.5 * line.fwhm_px, rough=True)
    shape = track.profile(strip.across)
    ridge = shape - shape.mean()
    fluxes = strip.values[strip.weight.all(axis=1)] @ ridge / (ridge @ ridge)
    fluxes = fluxes[fluxes != 0]  # They are 0 where no reference covers the frame.
    places = len(fluxes) * strip.step_px / line.fwhm_px
    if places < MIN_LENGTH_FWHM:
        return None
    spread = quantile(fluxes, 0.75) - quantile(fluxes, 0.25)  # about the error of a median of one
    error = math.hypot(spread / math.sqrt(places), track.lit.mean_err)
    return (FIXED_SHARE * track.lit.mean - median(fluxes)) / error


def _elongation(found: FoundLine) -> float | None:
    return found.line.length_px / found.measurement.true_fwhm_px if found.measurement else None


def _softness(found: FoundLine) -> float | None:
    """Compare the steepest step from row to row of a track along a row with that of a star."""
    if found.measurement is None or found.line.drift_px > found.line.fwhm_px / 2:
        return None
    frame, line = found.measurement.around.frame, found.line
    x, y = line.points(np.arange(line.length_px))
    offsets = np.arange(-math.ceil(line.fwhm_px), math.ceil(line.fwhm_px) + 1)[:, None]
    if abs(line.x1 - line.x0) > abs(line.y1 - line.y0):
        rows = nearest_pixels(frame.pixels, x, np.rint(y.mean()) + offsets)
    else:
        rows = nearest_pixels(frame.pixels, np.rint(x.mean()) + offsets, y)
    steps = medians(np.nan_to_num(np.diff(rows, axis=0)), 1)
    allowed = STEEPEST * float(np.ptp(steps.cumsum())) / frame.fwhm_px
    noise = STEP_SIGMA * frame.pixel_noise / math.sqrt(len(x))
    return (allowed + noise) / max(float(np.abs(steps).max()), noise)


def _angle_rad(line: Line) -> float:
    return math.atan2(line.y1 - line.y0, line.x1 - line.x0)


def _apart_rad(first: float, second: float) -> float:
    return abs((first - second + math.pi / 2) % math.pi - math.pi / 2)
